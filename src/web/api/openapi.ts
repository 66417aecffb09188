import { OpenAPIHono } from '@hono/zod-openapi';
import { z } from 'zod';
import { VERSION } from '../../version.ts';
import { BATCH_ROUTES } from './batches.ts';
import { HEALTH_ROUTES } from './health.ts';
import { noInput } from './inputs.ts';
import { LOOKUP_ROUTES } from './lookups.ts';
import { problem } from './outputs.ts';
import { PERIOD_ROUTES } from './periods.ts';
import { BASE, bodyTypesOf, JSON_TYPE, type Route, route } from './route.ts';
import { SESSION_ROUTES } from './session.ts';

let described: object | undefined;

export const ROUTES: readonly Route[] = [
  ...[LOOKUP_ROUTES, BATCH_ROUTES, PERIOD_ROUTES, HEALTH_ROUTES, SESSION_ROUTES].flat(),
  route('get', '/openapi.json', 'openApi', {
    summary: 'Describe this API',
    kind: 'public',
    input: noInput,
    output: [JSON_TYPE],
    handle: () => (described ??= openApi()),
  }),
];

const REFUSALS = {
  400: 'Wrong input. `field` names the member, and `message` the remedy.',
  401: 'No credentials, or wrong ones.',
  403: 'The role may not read the records, or the Host or Origin is foreign.',
  413: 'Too large.',
  429: 'Too much work at once, or too many failed sign-ins. See Retry-After.',
  default: 'Any other refusal, such as 502 if the cluster failed or 504 if the time ran out.',
};

/** From the schemas that check each request. */
export function openApi(): object {
  const app = new OpenAPIHono();
  const registry = app.openAPIRegistry;
  const contentOf = (types: readonly string[], schema?: z.ZodType) =>
    Object.fromEntries(types.map((type) => [type, { schema }]));
  const refusals = Object.entries(REFUSALS).map(([status, description]) => [
    status,
    { description, content: contentOf([JSON_TYPE], problem) },
  ]);
  registry.registerComponent('securitySchemes', 'basic', { type: 'http', scheme: 'basic' });
  const description = '"ApiKey" and the encoded key.';
  registry.registerComponent('securitySchemes', 'apiKey', {
    type: 'apiKey',
    in: 'header',
    name: 'Authorization',
    description,
  });
  for (const each of ROUTES) {
    const { method, path, name, summary, description, kind, status = 200, input, output } = each;
    const content = output instanceof z.ZodType ? contentOf([JSON_TYPE], output) : output && contentOf(output);
    registry.registerPath({
      ...{ method, path: BASE + path, operationId: name, summary, description },
      security: kind === 'public' ? [] : undefined,
      request: {
        params: path.includes('{id}') ? z.object({ id: z.string() }) : undefined,
        ...(method === 'post'
          ? { body: { required: true, content: contentOf(bodyTypesOf(each), input) } }
          : { query: input }),
      },
      responses: { [status]: { description: 'Done.', content }, ...Object.fromEntries(refusals) },
    });
  }
  return app.getOpenAPI31Document({
    openapi: '3.1.0',
    info: {
      title: 'cgnat',
      version: VERSION,
      description: 'Who had this public address and port at that time? Callers use their own cluster credentials.',
    },
    servers: [{ url: '../..' }],
    security: [{ basic: [] }, { apiKey: [] }],
  });
}
