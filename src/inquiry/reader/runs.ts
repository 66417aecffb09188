import type { RunStart } from '../../ecs/coverage.ts';
import { canonicalAddress } from '../../values/address/address.ts';
import { groupBy } from '../../values/group-by.ts';
import { bucketsOf, type Reply, type SearchBody } from './cluster/multi-search.ts';
import { type ExporterAddress, type LogRecord, valueAt } from './record.ts';
import { figureOf } from './totals.ts';

/** Well under the engines' limit on buckets. */
export const MAX_RUNS = 5000;

/** How each figure comes from those of the coverage documents. */
const FIGURES = {
  from: ['min', '@timestamp'],
  to: ['max', 'event.end'],
  lowestSequence: ['min', 'cgnat.coverage.first_sequence'],
  highestSequence: ['max', 'cgnat.coverage.next_sequence'],
  records: ['sum', 'cgnat.coverage.records'],
  created: ['sum', 'cgnat.coverage.created'],
  deleted: ['sum', 'cgnat.coverage.deleted'],
  lastTranslation: ['max', 'cgnat.coverage.witness.time_ms'],
  longestSessionMs: ['max', 'cgnat.coverage.longest_session_ms'],
  leastSkewMs: ['min', 'cgnat.coverage.skew_ms'],
  mostSkewMs: ['max', 'cgnat.coverage.skew_ms'],
} as const;
type Figure = keyof typeof FIGURES;

const STREAM = { exporter: 'observer.ip', port: 'cgnat.exporter.port', domain: 'cgnat.exporter.domain' };
const RUN = { id: 'cgnat.coverage.run', index: 'cgnat.coverage.index', follows: 'cgnat.coverage.run_start' };
/** A run is also split by the index that holds its coverage, or it would span one that is gone. */
const KEYS = { stream: { ...STREAM, name: 'observer.name' }, run: { ...STREAM, ...RUN, part: '_index' } };

export type Grouping = keyof typeof KEYS;

/** The unbroken coverage of one stream, as far as its records went to one index. By stream: all of it, breaks included. */
export interface Run extends Readonly<Record<Figure, number | undefined>> {
  readonly exporter: ExporterAddress;
  readonly port: number | undefined;
  readonly domain: number | undefined;
  readonly name?: string;
  readonly id?: string;
  readonly index?: string;
  readonly follows?: RunStart;
  readonly from: number;
  readonly to: number;
}

type Key = Readonly<Record<string, string | number | null>>;
type Bucket = Readonly<Record<Figure, { readonly value: number | null }>> & { readonly key: Key };

/** `search` is of the coverage documents. */
export async function aggregatedRuns(
  by: Grouping,
  search: (body: SearchBody) => Promise<Reply | undefined>,
): Promise<Run[]> {
  const sources = Object.entries(KEYS[by]).map(([name, field]) => ({
    [name]: { terms: { field, missing_bucket: true } },
  }));
  const aggs = Object.fromEntries(Object.entries(FIGURES).map(([name, [how, field]]) => [name, { [how]: { field } }]));
  const buckets: Bucket[] = [];
  for (let more = true; more; ) {
    const found = { composite: { size: MAX_RUNS + 1, sources, after: buckets.at(-1)?.key }, aggs };
    const page = bucketsOf<Bucket>(await search({ size: 0, aggs: { found } }));
    buckets.push(...page);
    more = by === 'stream' && page.length > MAX_RUNS;
  }
  return buckets.map((bucket) => {
    const keys = Object.entries(bucket.key).map(([name, value]) => [name, value ?? undefined]);
    const figures = Object.keys(FIGURES).map((name) => [name, bucket[name as Figure].value ?? undefined]);
    const run: Run = Object.fromEntries([...keys, ...figures]);
    return { ...run, exporter: run.exporter && canonicalAddress(run.exporter) };
  });
}

/** What the aggregation gives, for documents in memory. */
export function runsOf(coverage: readonly LogRecord[], by: Grouping): Run[] {
  const keysOf = (record: LogRecord): unknown[][] =>
    Object.entries(KEYS[by]).map(([name, field]) => [name, valueAt(record, field)]);
  return [...groupBy(coverage, (record) => keysOf(record).join()).values()].map((own) => {
    const figures = Object.entries(FIGURES).map(([name, figure]) => [name, figureOf(own, figure)]);
    return Object.fromEntries([...keysOf(own[0]), ...figures]);
  });
}
