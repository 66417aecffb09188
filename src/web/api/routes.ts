import { json } from '../http/reply.ts';
import { BATCH_ROUTES } from './batches.ts';
import { HEALTH_ROUTES } from './health.ts';
import { noInput } from './inputs.ts';
import { LOOKUP_ROUTES } from './lookups.ts';
import { openApi } from './openapi.ts';
import { PERIOD_ROUTES } from './periods.ts';
import { type Route, route } from './route.ts';
import { SESSION_ROUTES } from './session.ts';

let described: object | undefined;

export const ROUTES: readonly Route[] = [
  ...LOOKUP_ROUTES,
  ...BATCH_ROUTES,
  ...PERIOD_ROUTES,
  ...HEALTH_ROUTES,
  ...SESSION_ROUTES,
  route({
    method: 'GET',
    path: '/openapi.json',
    name: 'openApi',
    summary: 'Describe this API',
    kind: 'public',
    input: noInput,
    output: ['application/json'],
    handle: () => {
      described ??= openApi(ROUTES);
      return json(described);
    },
  }),
];
