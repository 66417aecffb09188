import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Ajv2020 } from 'ajv/dist/2020.js';
import { expect } from 'vitest';
import { ROOT } from '../support/cli.ts';

export const OPENAPI = JSON.parse(readFileSync(join(ROOT, 'deploy/openapi.json'), 'utf8'));
const ajv = new Ajv2020({ strict: false, validateFormats: false }).addSchema(OPENAPI, 'api');

/** A server's `call`, with each JSON reply held to what openapi.json says of it. */
export function described(server) {
  return async (method, path, ...rest) => {
    const reply = await server.call(method, path, ...rest);
    const template = `/api/v1/${path.split('?')[0].replace(/\b[\da-f]{32}\b/, '{id}')}`;
    const own =
      OPENAPI.paths[template]?.[method.toLowerCase()].responses[reply.status]?.content?.['application/json']?.schema;
    const name = reply.status >= 400 ? '#/components/schemas/Problem' : own?.$ref;
    if (name) expect(ajv.validate(`api${name}`, reply.body) || ajv.errors, `${method} ${path}`).toBe(true);
    return reply;
  };
}

export async function finished(call, id, headers = {}) {
  const state = async () => (await call('GET', `batches/${id}`, undefined, headers)).body;
  await expect.poll(async () => (await state()).state, { timeout: 100_000, interval: 100 }).not.toBe('running');
  return state();
}
