import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { request as httpRequest } from 'node:http';
import { request as httpsRequest } from 'node:https';
import { CLI, cleanEnv } from './cli.ts';

export const basic = (name, password) => ({ authorization: `Basic ${btoa(`${name}:${password}`)}` });

/** Runs `cgnat serve` on a free port of loopback. The caller stops it. */
export async function serve(args: string[], { env = {}, cli = CLI, ca = undefined } = {}) {
  const child = spawn(process.execPath, [cli, 'serve', '--http', '127.0.0.1:0', ...args], { env: cleanEnv(env) });
  let log = '';
  child.stderr.on('data', (chunk) => {
    log += chunk;
  });
  const closed = once(child, 'close');
  const url: string = await new Promise((resolve, reject) => {
    child.stdout.once('data', (chunk) => resolve(/https?:\S+/.exec(chunk)[0]));
    closed.then(([code]) => reject(new Error(`serve exited with ${code}: ${log}`)));
  });

  /** Not `fetch`, which will not send a Host of our choice. An object is sent as JSON, and FormData as a form. */
  async function call(method, path, content?, headers = {}) {
    const encoded =
      content === undefined
        ? undefined
        : content.constructor === Object
          ? Response.json(content)
          : new Response(content);
    const body = encoded && Buffer.from(await encoded.arrayBuffer());
    const type = encoded?.headers.get('content-type');
    const options = { method, ca, headers: { ...(type && { 'content-type': type }), ...headers } };
    const request = (url.startsWith('https') ? httpsRequest : httpRequest)(new URL(path, `${url}api/v1/`), options);
    const [response] = await once(request.end(body), 'response');
    const bytes = Buffer.concat(await response.toArray());
    const isJson = method !== 'HEAD' && response.headers['content-type']?.startsWith('application/json;');
    return {
      status: response.statusCode,
      headers: response.headers,
      bytes,
      body: isJson ? JSON.parse(bytes) : String(bytes),
    };
  }

  async function stop() {
    child.kill('SIGTERM');
    return (await closed)[0];
  }
  return { url, call, stop, signal: (name) => child.kill(name), log: () => log };
}

export function formOf(files: Record<string, string | Uint8Array>, members = {}) {
  const form = new FormData();
  for (const [name, content] of Object.entries(files)) form.append('file', new Blob([content]), name);
  for (const [name, value] of Object.entries(members)) form.append(name, value);
  return form;
}

/** Asks what the demo's link asks. */
export async function askLinked(output: string) {
  const [, url, query] = /(http:\S+)#lookup\?(\S+)/.exec(output);
  return (await fetch(`${url}api/v1/resolve?${query}`)).json();
}
