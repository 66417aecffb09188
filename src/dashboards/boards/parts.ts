import { FAILED_ACTIONS, QUOTA_ACTIONS } from '../../decode/nat/event.ts';
import { COVERAGE } from '../../ecs/coverage.ts';
import type { FieldName } from '../fields.ts';
import type { Controls, Metric } from '../model.ts';

export function actions(...names: readonly string[]): string {
  return `event.action:(${names.map((name) => `"${name}"`).join(' or ')})`;
}

export const IS_FAILURE = actions(...FAILED_ACTIONS);
export const IS_QUOTA = actions(...QUOTA_ACTIONS);
export const IS_THRESHOLD = actions('threshold-reached');

export const IS_COVERAGE = actions(COVERAGE);
/** What a dashboard of translations is saved with. One look into an index settles it, however many there are. */
export const MATCHES_NOTHING = 'user.name:"type an account here, or click a link below"';

/** The sum of one of coverage's counts. */
export function counted(what: 'records' | 'started' | 'deleted' | 'failures', label: string): Metric {
  return { type: 'sum', field: `cgnat.coverage.${what}`, label };
}

export function count(label: string): Metric {
  return { type: 'count', label };
}

/** The engines estimate counts of distinct values, closely up to about 3,000, and the label says so. */
export function distinct(field: FieldName, label: string): Metric {
  return { type: 'cardinality', field, label: `${label} (approx.)` };
}

/** Counted per VRF, since one address in two VRFs is two subscribers. */
export function subscribers(label: string): Metric {
  return {
    type: 'sum_bucket',
    field: 'cgnat.subscriber.ip',
    over: 'cgnat.subscriber.vrf',
    label: `${label} (approx.)`,
  };
}

export const FIRST: Metric = { type: 'min', field: '@timestamp', label: 'First' };
export const LATEST: Metric = { type: 'max', field: '@timestamp', label: 'Latest' };

export const SUBSCRIBER: readonly FieldName[] = [
  'cgnat.subscriber.ip',
  'cgnat.subscriber.vrf',
  'cgnat.subscriber.realm',
  'user.name',
];
export const EXPORTER: readonly FieldName[] = ['observer.ip', 'observer.name'];
export const POOL: readonly FieldName[] = ['cgnat.pool.name', 'cgnat.pool.id'];
export const LIMIT: readonly FieldName[] = ['cgnat.limit.kind', 'cgnat.limit.value'];

export const REFUSAL_COLUMNS: readonly FieldName[] = [
  'event.action',
  'cgnat.subscriber.ip',
  'cgnat.subscriber.vrf',
  'user.name',
  ...POOL,
  ...LIMIT,
  'observer.ip',
];

// A list offers only the values of the first 100,000 documents in each shard, and ignores the dashboard's query. So it
// suits only a field with few values, and never reads translations.
export const EXPORTER_FILTER: Controls = { type: 'controls', view: 'collector', fields: ['observer.ip'] };
export const REFUSAL_FILTERS: Controls = {
  type: 'controls',
  view: 'failure',
  fields: ['observer.ip', 'cgnat.pool.name', 'cgnat.type'],
};

export const POOL_CAVEAT = 'Choosing a pool hides every record that names none: F5 sends no name over NetFlow v9.';
