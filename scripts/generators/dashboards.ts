import { exportNdjson } from '../../src/dashboards/objects/export.ts';
import { FLAVOURS } from '../../src/dashboards/objects/object.ts';

export function generate(): Record<string, string> {
  return Object.fromEntries(
    FLAVOURS.map((flavour) => [`dashboards/${flavour}.ndjson`, exportNdjson({ flavour, namespace: 'default' })]),
  );
}
