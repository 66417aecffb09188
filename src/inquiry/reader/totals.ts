import { CATALOGUE } from '../../ecs/catalogue/catalogue.ts';
import { canonicalAddress } from '../../values/address/address.ts';
import { groupBy } from '../../values/group-by.ts';
import type { Reply, SearchBody } from './cluster/multi-search.ts';
import { type LogRecord, valueAt } from './record.ts';

/** A document field's most frequent values, or steps of time that begin at multiples of their length. */
export type Split = readonly [field: string, top: number] | { readonly stepMs: number };

/** The cluster estimates `cardinality`, closely up to about 3,000. */
type Figure = readonly [how: 'sum' | 'min' | 'max' | 'cardinality', field: string];

export interface Totalling<Name extends string = string> {
  readonly by: readonly Split[];
  readonly figures?: Readonly<Record<Name, Figure>>;
}

export type Key = string | number | undefined;

export interface Total<Name extends string = string> {
  /** One for each split. There are fewer for the rest of the documents, beyond a split's top values. */
  readonly keys: readonly Key[];
  readonly count: number;
  readonly figures: Readonly<Partial<Record<Name, number>>>;
}

/** What stands for an absent value, which must be of the field's type. */
const ABSENT: Readonly<Record<string, Key>> = { ip: '::', keyword: '\0', long: -1, integer: -1 };
const TYPES = new Map(CATALOGUE.map(({ name, type }) => [name, type]));
/** Each shard gives more than its own top values, so that the sums of the winners are whole. */
const SHARD_SIZE = 1000;

interface Bucket {
  readonly key: string | number;
  readonly doc_count: number;
  readonly by?: { readonly buckets: readonly Bucket[]; readonly sum_other_doc_count?: number };
}

export async function aggregatedTotals(
  { by, figures = {} }: Totalling,
  search: (body: SearchBody) => Promise<Reply | undefined>,
): Promise<Total[]> {
  const metrics = Object.entries(figures).map(([name, [how, field]]) => [name, { [how]: { field } }]);
  const aggs = by.reduceRight<object>((inner, split) => {
    const own =
      'stepMs' in split
        ? { date_histogram: { field: '@timestamp', fixed_interval: `${split.stepMs}ms`, min_doc_count: 1 } }
        : { terms: { field: split[0], size: split[1], shard_size: SHARD_SIZE, missing: absentIn(split[0]) } };
    return { by: { ...own, aggs: inner } };
  }, Object.fromEntries(metrics));
  const reply = await search({ size: 0, aggs: { found: { filter: { match_all: {} }, aggs } } });

  function* totalsIn(bucket: Bucket, keys: readonly Key[]): Generator<Total> {
    const split = by[keys.length];
    if (!split) {
      const values = bucket as unknown as Record<string, { value: number | null }>;
      const own = Object.keys(figures).map((name) => [name, values[name]?.value ?? undefined]);
      yield { keys, count: bucket.doc_count, figures: Object.fromEntries(own) };
      return;
    }
    for (const each of bucket.by?.buckets ?? []) yield* totalsIn(each, [...keys, keyOf(each.key, split)]);
    if (bucket.by?.sum_other_doc_count) yield { keys, count: bucket.by.sum_other_doc_count, figures: {} };
  }
  const whole = reply?.aggregations?.found as Bucket | undefined;
  return whole?.doc_count ? [...totalsIn(whole, [])] : [];
}

/** What the aggregation gives, for documents in memory. */
export function totalsOf(records: readonly LogRecord[], totalling: Totalling, keys: readonly Key[] = []): Total[] {
  const split = totalling.by[keys.length];
  if (records.length === 0) return [];
  if (!split) {
    const figures = Object.entries(totalling.figures ?? {}).map(([name, figure]) => [name, figureOf(records, figure)]);
    return [{ keys, count: records.length, figures: Object.fromEntries(figures) }];
  }
  if ('stepMs' in split) {
    const steps = groupBy(records, ({ time }) => time - (time % split.stepMs));
    return [...steps].flatMap(([key, own]) => totalsOf(own, totalling, [...keys, key]));
  }
  const groups = [...groupBy(records, (record) => valueAt(record, split[0]))].sort((a, b) => b[1].length - a[1].length);
  const rest = groups.splice(split[1]).reduce((sum, [, own]) => sum + own.length, 0);
  const top = groups.flatMap(([key, own]) => totalsOf(own, totalling, [...keys, key]));
  return rest > 0 ? [...top, { keys, count: rest, figures: {} }] : top;
}

export function countOf(totals: readonly { readonly count: number }[]): number {
  return totals.reduce((sum, { count }) => sum + count, 0);
}

export function sumOf<Name extends string>(totals: readonly Total<Name>[], name: Name): number {
  return totals.reduce((sum, { figures }) => sum + (figures[name] ?? 0), 0);
}

function absentIn(field: string): Key {
  return ABSENT[TYPES.get(field) ?? ''];
}

function keyOf(key: string | number, split: Split): Key {
  if ('stepMs' in split) return key;
  if (key === absentIn(split[0])) return undefined;
  return TYPES.get(split[0]) === 'ip' ? canonicalAddress(String(key)) : key;
}

export function figureOf(records: readonly LogRecord[], [how, field]: Figure): number | undefined {
  const values = records.flatMap((record) => valueAt(record, field) ?? []);
  if (how === 'cardinality') return new Set(values).size;
  const numbers = values.map((value) => (typeof value === 'string' ? Date.parse(value) : value));
  if (how === 'sum') return numbers.reduce((a, b) => a + b, 0);
  return numbers.length > 0 ? numbers.reduce((a, b) => Math[how](a, b)) : undefined;
}
