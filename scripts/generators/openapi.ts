import { openApi } from '../../src/web/api/openapi.ts';

export function generate(): Record<string, string> {
  return { 'deploy/openapi.json': `${JSON.stringify(openApi(), null, 2)}\n` };
}
