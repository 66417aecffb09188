import type { RunStart } from '../../ecs/coverage.ts';
import { canonicalAddress } from '../../values/address/address.ts';
import { groupBy } from '../../values/group-by.ts';
import type { LogRecord } from './record.ts';
import type { ExporterAddress } from './store.ts';

/** Well under the engines' limit on buckets. */
export const MAX_RUNS = 5000;

/** How each figure of a run comes from those of its coverage documents. */
const FIGURES = {
  from: ['min', '@timestamp'],
  to: ['max', 'event.end'],
  port: ['max', 'cgnat.exporter.port'],
  domain: ['max', 'cgnat.exporter.domain'],
  records: ['sum', 'cgnat.coverage.records'],
  lowestSequence: ['min', 'cgnat.coverage.first_sequence'],
  highestSequence: ['max', 'cgnat.coverage.next_sequence'],
  created: ['sum', 'cgnat.coverage.created'],
  deleted: ['sum', 'cgnat.coverage.deleted'],
  witnessed: ['max', 'cgnat.coverage.witness.time_ms'],
  longestSessionMs: ['max', 'cgnat.coverage.longest_session_ms'],
  leastSkewMs: ['min', 'cgnat.coverage.skew_ms'],
  mostSkewMs: ['max', 'cgnat.coverage.skew_ms'],
} as const;
type Figure = keyof typeof FIGURES;

/** The unbroken coverage of one stream, as far as its records went to one backing index. */
export interface Run extends Readonly<Record<Figure, number | undefined>> {
  readonly id: string;
  readonly index: string | undefined;
  readonly follows: RunStart;
  readonly from: number;
  readonly to: number;
}

const source = (name: string, field: string): object => ({ [name]: { terms: { field, missing_bucket: true } } });

export const RUNS_AGGREGATION = {
  composite: {
    size: MAX_RUNS + 1,
    sources: [
      source('id', 'cgnat.coverage.run'),
      source('index', 'cgnat.coverage.index'),
      source('follows', 'cgnat.coverage.run_start'),
    ],
  },
  aggs: Object.fromEntries(Object.entries(FIGURES).map(([name, [how, field]]) => [name, { [how]: { field } }])),
};

export type RunBucket = Readonly<Record<Figure, { readonly value: number | null }>> & {
  readonly key: { readonly id: string; readonly index: string | null; readonly follows: RunStart };
};

export function runOfBucket(bucket: RunBucket): Run {
  const figures = Object.keys(FIGURES).map((name) => [name, bucket[name as Figure].value ?? undefined]);
  return { ...bucket.key, index: bucket.key.index ?? undefined, ...Object.fromEntries(figures) };
}

/** Where two places hold parts of a run. They may hold the same documents, so a sum is the larger of the two. */
export function mergedRuns(some: readonly Run[], others: readonly Run[]): Run[] {
  return [...groupBy([...some, ...others], ({ id, index, follows }) => `${id} ${index} ${follows}`).values()].map(
    (own) => {
      const figures = Object.entries(FIGURES).map(([name, [how]]) => {
        const values = own.flatMap((run) => run[name as Figure] ?? []);
        return [name, values.length > 0 ? Math[how === 'min' ? how : 'max'](...values) : undefined];
      });
      return { ...own[0], ...Object.fromEntries(figures) };
    },
  );
}

export const EXPORTERS_AGGREGATION = { composite: { size: 10_000, sources: [source('ip', 'observer.ip')] } };

export type ExporterBucket = { readonly key: { readonly ip: string | null } };

export function exporterOfBucket({ key }: ExporterBucket): ExporterAddress {
  return key.ip === null ? undefined : canonicalAddress(key.ip);
}

/** What the aggregation gives, for documents in memory. */
export function runsOf(coverage: readonly LogRecord[]): Run[] {
  const combine = { min: Math.min, max: Math.max, sum: (a: number, b: number): number => a + b };
  return [...groupBy(coverage, ({ run, index }) => `${run} ${index}`).values()].map((own) => {
    const figures = Object.entries(FIGURES).map(([name, [how, field]]) => {
      const values = own.flatMap((record) => numberAt(record, field) ?? []);
      return [name, values.length > 0 ? values.reduce((a, b) => combine[how](a, b)) : undefined];
    });
    const [{ run: id, index, document }] = own;
    return { id, index, follows: document.cgnat?.coverage?.run_start, ...Object.fromEntries(figures) };
  });
}

function numberAt({ document }: LogRecord, field: string): number | undefined {
  let value: unknown = document;
  for (const part of field.split('.')) value = (value as Record<string, unknown> | undefined)?.[part];
  return typeof value === 'string' ? Date.parse(value) : (value as number | undefined);
}
