import type { IncomingMessage } from 'node:http';
import { Problem } from './problem.ts';

export const JSON_TYPE = 'application/json';
export const FORM_TYPE = 'multipart/form-data';

/** A JSON object, or a form whose repeated members are lists. */
export async function readBody(request: IncomingMessage, types: readonly string[], maxBytes: number): Promise<object> {
  const header = request.headers['content-type'] ?? '';
  const type = header.split(';')[0]?.trim().toLowerCase() ?? '';
  if (!types.includes(type) || request.headers['content-encoding']) {
    const message = `send the body uncompressed, with the header "Content-Type: ${types.join('" or "')}"`;
    throw new Problem(415, { code: 'wrong-type', message });
  }
  const bytes = await bytesOf(request, maxBytes);
  try {
    if (type === FORM_TYPE)
      return membersOf(await new Response(bytes, { headers: { 'content-type': header } }).formData());
    const value: unknown = JSON.parse(new TextDecoder().decode(bytes));
    if (typeof value === 'object' && value !== null && !Array.isArray(value)) return value;
  } catch {
    // The parser's message quotes the body, which may hold a password.
  }
  const remedy = type === FORM_TYPE ? 'a whole form, as "curl -F file=@NAME" does' : 'one JSON object';
  throw new Problem(400, { code: 'unreadable', field: 'body', message: `the body cannot be read; send ${remedy}` });
}

export function membersOf(entries: Iterable<[string, unknown]>): object {
  const members = new Map<string, unknown[]>();
  for (const [name, value] of entries) {
    const values = members.get(name) ?? [];
    members.set(name, values);
    values.push(value);
  }
  return Object.fromEntries(Array.from(members, ([name, values]) => [name, values.length > 1 ? values : values[0]]));
}

/** What is over the limit is read and dropped, since a client that is still sending would not see the refusal. */
function bytesOf(request: IncomingMessage, maxBytes: number): Promise<Buffer<ArrayBuffer>> {
  return new Promise((resolve, reject) => {
    const refuse = (): void => {
      const limit = maxBytes < 2 ** 20 ? `${Math.floor(maxBytes / 1024)} KiB` : `${Math.floor(maxBytes / 2 ** 20)} MiB`;
      const message = `the request is larger than ${limit}; split it, or use "cgnat lookup --batch"`;
      reject(new Problem(413, { code: 'too-large', field: 'body', message }));
    };
    const broken = (): void =>
      reject(new Problem(400, { code: 'unreadable', field: 'body', message: 'the body broke off; send it again' }));
    if (Number(request.headers['content-length']) > maxBytes) return refuse();
    if (request.destroyed) return broken();
    const chunks: Buffer[] = [];
    let size = 0;
    request.on('data', (chunk: Buffer) => {
      size += chunk.length;
      if (size <= maxBytes) chunks.push(chunk);
      else if (size - chunk.length <= maxBytes) refuse();
    });
    request.on('end', () => resolve(Buffer.concat(chunks.splice(0))));
    request.on('error', broken);
  });
}
