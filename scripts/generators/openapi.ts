import { openApi } from '../../src/web/api/openapi.ts';
import { ROUTES } from '../../src/web/api/routes.ts';

export function generate(): Record<string, string> {
  return { 'deploy/openapi.json': `${JSON.stringify(openApi(ROUTES), null, 2)}\n` };
}
