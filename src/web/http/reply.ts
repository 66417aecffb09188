import type { ServerResponse } from 'node:http';
import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';

export interface Reply {
  readonly status?: number;
  readonly headers?: Readonly<Record<string, string>>;
  readonly body?: string | Uint8Array | Readable;
}

/** On every reply, unless it says otherwise. */
const HEADERS = {
  'cache-control': 'no-store',
  'content-security-policy': "default-src 'none'; frame-ancestors 'none'",
  'cross-origin-opener-policy': 'same-origin',
  'cross-origin-resource-policy': 'same-origin',
  'referrer-policy': 'same-origin',
  'x-content-type-options': 'nosniff',
  'x-frame-options': 'DENY',
};

export function json(value: unknown, status = 200, headers: Reply['headers'] = {}): Reply {
  const body = `${JSON.stringify(value)}\n`;
  return { status, headers: { 'content-type': 'application/json; charset=utf-8', ...headers }, body };
}

/** `name` is the server's own, and never a caller's text. */
export function attachment(name: string, type: string, body: Uint8Array | Readable): Reply {
  return { headers: { 'content-type': type, 'content-disposition': `attachment; filename="${name}"` }, body };
}

export async function send(response: ServerResponse, { status = 200, headers, body }: Reply): Promise<void> {
  response.statusCode = status;
  for (const [name, value] of Object.entries({ ...HEADERS, ...headers })) response.setHeader(name, value);
  if (!(body instanceof Readable)) return void response.end(body);
  // A download that breaks off shows as broken, as its last chunk is missing.
  await pipeline(body, response).catch(() => {});
}
