import { FIELDS, type FieldName } from '../fields.ts';
import type { Chart, Metric, Split } from '../model.ts';

interface Aggregation {
  readonly type: string;
  readonly params: object;
}

/** An order keeps an estimate for every value, so these get 2 kB and not 16. They are about 2% out. */
const COARSE = JSON.stringify({ precision_threshold: 200 });

/** What each type of chart calls its first and second split. A table's are all `bucket`. */
const SCHEMAS = { metric: ['group'], histogram: ['segment', 'group'], pie: ['segment'], table: [] };

/** A visualization's `aggs`: its metrics, numbered from 1, then its splits. */
export function aggregations({ type, metrics, splits = [], order }: Chart): object[] {
  const idAt = (index: number): string => String(index + 1);
  const orderBy = idAt(order ? metrics.indexOf(order) : 0);
  return [
    ...metrics.map((metric, index) => ({ ...measure(metric, idAt(index), metric === order), schema: 'metric' })),
    ...splits.map((split, index) => ({ ...divide(split, orderBy), schema: SCHEMAS[type][index] ?? 'bucket' })),
  ].map((aggregation, index) => ({ id: idAt(index), enabled: true, ...aggregation }));
}

export function sizeOf(field: FieldName): number {
  return FIELDS[field].top ?? 50;
}

function measure(metric: Metric, id: string, orders: boolean): Aggregation {
  const { type, label: customLabel } = metric;
  if (type === 'count') return { type, params: { customLabel } };
  const { field } = metric;
  if (type === 'cardinality' && orders) return { type, params: { field, json: COARSE, customLabel } };
  if (type !== 'sum_bucket') return { type, params: { field, customLabel } };
  const customBucket = { id: `${id}-bucket`, enabled: true, ...divide(metric.over, '_key') };
  const customMetric = { id: `${id}-metric`, enabled: true, type: 'cardinality', params: { field } };
  return { type, params: { customBucket, customMetric, customLabel } };
}

function divide(split: Split, orderBy: string): Aggregation {
  if (typeof split === 'string') return terms(split, orderBy);
  if ('queries' in split) {
    const filters = Object.entries(split.queries).map(([label, query]) => ({
      input: { query, language: 'kuery' },
      label,
    }));
    return { type: 'filters', params: { filters, customLabel: split.label } };
  }
  return {
    type: 'date_histogram',
    params: {
      field: '@timestamp',
      interval: split.per,
      // Over a long range the products widen the bars; this has them scale each count back to the unit.
      scaleMetricValues: split.per !== 'auto',
      drop_partials: false,
      min_doc_count: 1,
      extended_bounds: {},
      json: split.offset && JSON.stringify({ offset: split.offset }),
      customLabel: 'Time',
    },
  };
}

function terms(field: FieldName, orderBy: string): Aggregation {
  const { label, absent, standIn } = FIELDS[field];
  return {
    type: 'terms',
    params: {
      field,
      orderBy,
      order: 'desc',
      size: sizeOf(field),
      otherBucket: false,
      otherBucketLabel: 'Other',
      missingBucket: absent !== undefined && standIn === undefined,
      missingBucketLabel: absent ?? 'Missing',
      json: standIn === undefined ? undefined : JSON.stringify({ missing: standIn }),
      customLabel: label,
    },
  };
}
