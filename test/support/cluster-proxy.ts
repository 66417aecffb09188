import { once } from 'node:events';
import { createServer } from 'node:http';
import { createServer as createTlsServer } from 'node:https';
import { buffer } from 'node:stream/consumers';
import { gunzipSync } from 'node:zlib';

/**
 * A proxy on loopback. `handle(request, forward, text)` gives a reply as `{ status, body, headers }`, or nothing to let the
 * request through. `forward(changes)` asks the real node.
 */
export async function startProxy(target: string, handle = (_request, _forward, _text) => undefined, tls?) {
  const requests = [];
  async function serve(incoming, response) {
    const url = new URL(incoming.url, 'http://proxy');
    const raw = await buffer(incoming);
    const text = (incoming.headers['content-encoding'] === 'gzip' ? gunzipSync(raw) : raw).toString();
    const { method, headers } = incoming;
    const body = text && headers['content-type'] === 'application/json' ? JSON.parse(text) : undefined;
    const request = { method, path: decodeURIComponent(url.pathname), query: url.search, headers, body };
    requests.push(request);
    const forward = (changes = {}) => relay(target, { ...request, body: raw.length > 0 ? raw : undefined, ...changes });
    const reply = (await handle(request, forward, text)) ?? (await forward());
    response.writeHead(reply.status ?? 200, { 'content-type': 'application/json', ...reply.headers });
    response.end(typeof reply.body === 'string' ? reply.body : JSON.stringify(reply.body));
  }
  const listener = (incoming, response) => serve(incoming, response).catch(() => response.destroy());
  const server = (tls ? createTlsServer(tls, listener) : createServer(listener)).listen(0, '127.0.0.1');
  server.keepAliveTimeout = 60_000;
  await once(server, 'listening');
  return {
    url: `${tls ? 'https' : 'http'}://127.0.0.1:${server.address().port}`,
    requests,
    close() {
      server.close().closeAllConnections();
    },
  };
}

const pick = (entries, pattern) => Object.fromEntries([...entries].filter(([name]) => pattern.test(name)));

async function relay(target, { method, path, query, headers, body }) {
  const reply = await fetch(target + path + query, {
    method,
    headers: {
      'content-type': 'application/json',
      ...pick(Object.entries(headers), /^(content-type|content-encoding|accept|authorization)$/),
    },
    body: body && !Buffer.isBuffer(body) ? JSON.stringify(body) : body,
  });
  const text = await reply.text();
  const json = text && reply.headers.get('content-type')?.includes('json');
  return {
    status: reply.status,
    headers: pick(reply.headers, /^x-elastic-product$/),
    body: json ? JSON.parse(text) : text,
  };
}
