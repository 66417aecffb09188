import type { Action } from '../../decode/nat/event.ts';
import type { FieldName } from '../fields.ts';
import type { Controls, Metric, View } from '../model.ts';

export function actions(...names: readonly string[]): string {
  return `event.action:(${names.map((name) => `"${name}"`).join(' or ')})`;
}

const FAILURES: readonly Action[] = ['translation-failed', 'addresses-exhausted', 'ports-exhausted'];
const QUOTAS: readonly Action[] = ['session-quota-exceeded', 'port-quota-exceeded', 'quota-exceeded'];

export const IS_FAILURE = actions(...FAILURES);
export const IS_QUOTA = actions(...QUOTAS);
export const IS_THRESHOLD = actions('threshold-reached');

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

export function filters(view: View, ...more: FieldName[]): Controls {
  return {
    type: 'controls',
    view,
    fields: [...more, 'observer.ip', 'cgnat.pool.name', 'cgnat.type', 'cgnat.subscriber.vrf'],
  };
}

export const POOL_CAVEAT =
  'Choosing a pool hides every record that names none: F5 sends no name with sessions, or over NetFlow v9.';
