import { ALL_STREAMS, type StreamKind, streamName } from '../../ecs/streams.ts';
import { UsageError } from '../../errors.ts';
import { counted } from '../../values/counted.ts';
import { DAY_MS, HOUR_MS } from '../../values/time/units.ts';
import type { Cluster } from '../connect.ts';
import { noneOn } from '../error.ts';
import { readMeta } from '../streams.ts';
import { FOREVER, inWords, latestDeletion, ownRollover, parseTimeValue, scheduleOf } from './schedule.ts';

// The latest time by which every record must be gone, where the law sets one.

/** Setup keeps it in the `_meta` of the translation stream's mapping. Infinite if there is none. */
export async function readMaximum(cluster: Cluster, namespace: string): Promise<number> {
  return parseTimeValue((await readMeta(cluster, streamName('translation', namespace)))?.retention_max) || FOREVER;
}

interface Limits {
  readonly retention: number;
  readonly maximum: number;
  readonly longestLease: number;
}

/** The longest rollover with which every stream is gone in time. `fixed` is the engine's, if it chooses its own. */
export function rolloverWithin(limits: Limits, fixed?: (retention: number) => number): (retention: number) => number {
  const { retention, maximum, longestLease } = limits;
  const refusal = (cause: string): UsageError =>
    new UsageError(`cannot delete everything within ${inWords(maximum)}: ${cause}; nothing was changed`);
  if (retention === FOREVER) throw refusal('give --retention too, the least time for which records are kept');
  if (longestLease === FOREVER)
    throw refusal(
      'leases are never deleted, unless --longest-lease says how long one goes with no new record or import',
    );
  const latestWith = (rolloverFor: (retention: number) => number): number =>
    Math.max(...ALL_STREAMS.map((kind) => latestDeletion(scheduleOf(kind, retention, longestLease, rolloverFor))));
  // The figures are in whole days or hours, of which the lifecycle's own jobs take an hour.
  const [own, unit] = [ownRollover(retention), retention < DAY_MS ? HOUR_MS : DAY_MS];
  const shorter = Array.from(
    { length: Math.floor(own / unit) },
    (_, at) => (Math.floor(own / unit) - at) * unit - HOUR_MS,
  );
  const choices = fixed
    ? [fixed]
    : [own, ...shorter.filter((ms) => ms > 0)].map((most) => (kept: number) => Math.min(most, ownRollover(kept)));
  const chosen = choices.find((each) => latestWith(each) <= maximum);
  if (chosen) return chosen;
  throw refusal(
    `with a retention of ${inWords(retention)} that takes ${inWords(Math.min(...choices.map(latestWith)))}, since indices go whole, ` +
      `and reports of loss and leases (${inWords(longestLease)} at most) must outlast the translations. ` +
      'Lower --retention or --longest-lease',
  );
}

export interface Overdue {
  readonly stream: StreamKind;
  readonly records: number;
  readonly oldest: number;
}

/** In the streams that the role may read, by their own times and not by when they were indexed. A period counts from its end. */
export async function overdueRecords(cluster: Cluster, namespace: string, maximum: number): Promise<Overdue[]> {
  const limit = Date.now() - maximum;
  const since = (field: string): object => ({ range: { [field]: { gte: limit, format: 'epoch_millis' } } });
  type Reply = { aggregations?: { old: { doc_count: number; oldest: { value: number } } } };
  const found = await Promise.all(
    ALL_STREAMS.map(async (stream) => {
      const old = {
        filter: { bool: { must_not: since('event.end') } },
        aggs: { oldest: { min: { field: '@timestamp' } } },
      };
      const search = cluster.request<Reply>({
        method: 'POST',
        path: `/${streamName(stream, namespace)}/_search`,
        query: { ignore_unavailable: true, allow_partial_search_results: false },
        body: { size: 0, query: { range: { '@timestamp': { lt: limit, format: 'epoch_millis' } } }, aggs: { old } },
      });
      const { doc_count: records = 0, oldest } = (await search.catch(noneOn(403)))?.aggregations?.old ?? {};
      return records > 0 && oldest ? { stream, records, oldest: oldest.value } : [];
    }),
  );
  return found.flat();
}

export function overdueText({ stream, records, oldest }: Overdue, maximum: number): string {
  const day = new Date(oldest).toISOString().slice(0, 10);
  return `the ${stream} stream has ${counted(records, 'record')} older than the maximum of ${inWords(maximum)}, the oldest of ${day}`;
}
