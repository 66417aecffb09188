import { once } from 'node:events';
import { createServer } from 'node:http';
import { createServer as createTlsServer } from 'node:https';
import { buffer } from 'node:stream/consumers';
import { onTestFinished } from 'vitest';
import { savedObjects } from './shipped.ts';

/**
 * The routes of Kibana, or below version 7 of OpenSearch Dashboards, that an import uses, as their source has them.
 * `answer` can replace the reply to any request with `[status, body, headers]`.
 */
export async function fakeServer({
  version = '8.19.0',
  basePath = '',
  spaces = [],
  tenants = undefined,
  tls = undefined,
  answer = undefined,
} = {}) {
  const isKibana = !(Number.parseInt(version, 10) < 7);
  const requests = [];
  const imports = [];
  /** Since Kibana 8, an id belongs to the first space that has it. */
  const owners = new Map();

  async function importFile({ headers }, body, space) {
    if (!headers[isKibana ? 'kbn-xsrf' : 'osd-xsrf']) return [400, { message: 'Request must contain an xsrf header.' }];
    const file = (await new Response(body, { headers }).formData()).get('file');
    if (!file.name.endsWith('.ndjson')) return [400, { message: 'Invalid file extension' }];
    const ndjson = await file.text();
    imports.push({ ndjson, space, tenant: headers.securitytenant });
    const successResults = savedObjects(ndjson).map(({ type, id }) => {
      if (!owners.has(id)) owners.set(id, space);
      return { type, id, destinationId: owners.get(id) === space ? undefined : `copy-of-${id}` };
    });
    return [200, { success: true, successCount: successResults.length, successResults }];
  }

  function route(request, body) {
    const [, space = 'default', path] = new RegExp(`^${basePath}(?:/s/([^/]+))?(/.*)`).exec(request.url) ?? [];
    const call = `${request.method} ${path}`;
    if (call === 'GET /api/status')
      return [200, { version: version ? { number: version } : undefined, status: { overall: {} } }];
    if (call === 'GET /api/v1/auth/authinfo' && tenants) return [200, { tenants }];
    if (spaces.some((id) => call === `GET /api/spaces/space/${id}`)) return [200, {}];
    if (call === 'POST /api/saved_objects/_import?overwrite=true') return importFile(request, body, space);
    return [404, { message: 'Not Found' }];
  }

  async function serve(request, response) {
    requests.push({ url: request.url, authorization: request.headers.authorization });
    const body = await buffer(request);
    const [status, reply, headers] = await (answer?.(request) ?? route(request, body));
    response.writeHead(status, headers).end(typeof reply === 'string' ? reply : JSON.stringify(reply));
  }

  const server = (tls ? createTlsServer(tls, serve) : createServer(serve)).listen(0, '127.0.0.1');
  await once(server, 'listening');
  const close = () => new Promise((resolve) => server.close(resolve).closeAllConnections());
  onTestFinished(close);
  return { url: `http${tls ? 's' : ''}://127.0.0.1:${server.address().port}${basePath}`, requests, imports, close };
}
