import { groupBy } from '../../values/group-by.ts';
import { atLeast, during, type Filter, has, is, isExactly, meeting } from '../reader/filter.ts';
import { ALWAYS, clipped, instant, joined, overlap, type Period, widened, without } from '../reader/period.ts';
import type { Reader } from '../reader/reader.ts';
import type { LogRecord, Order } from '../reader/record.ts';
import type { Run } from '../reader/runs.ts';
import type { Hole } from './holes.ts';
import { coverageOf } from './summary.ts';

/** Around a rollover, a period's records are in two indices, and its coverage names one. */
const ROLLOVER_MS = 30_000;

type Sampled = (order: Order, ...more: Filter[]) => Promise<LogRecord | undefined>;

/**
 * Coverage says that records were stored, not that they still are. Indices go whole, so for each that took records of
 * `period`, the first and the last sample in `days`, a rounder period around it, are looked for.
 */
export async function goneRecords(reader: Reader, runs: readonly Run[], period: Period, days: Period): Promise<Hole[]> {
  const stored = runs.filter((run) => run.lastTranslation !== undefined && overlap(run, days));
  const exporter = runs[0]?.exporter;
  const found = [...groupBy(stored, ({ index }) => index)].map(async ([index, own]) => {
    if (!own.some((run) => overlap(widened(run, ROLLOVER_MS), period))) return [];
    const sampled: Sampled = (order, ...more) =>
      reader.first(
        'collector',
        coverageOf(exporter, isExactly('index', index), has('sampleId'), meeting(days), ...more),
        order,
      );
    const gone = await gonePart(reader, sampled);
    if (!gone) return [];
    const lost = own.filter((run) => overlap(run, gone)).map((run) => clipped(run, gone));
    return joined(
      lost.map((part): Hole => ({ ...widened(part, ROLLOVER_MS), exporter, cause: 'records-gone', where: index })),
    );
  });
  const holes = (await Promise.all(found)).flat();
  const kept = reader.copies?.kept(exporter) ?? [];
  if (kept.length === 0) return holes;
  // What is left beside a run is only the allowance for a rollover.
  return holes.flatMap((hole) => without(hole, kept)).filter((part) => runs.some((run) => overlap(run, part)));
}

async function gonePart(reader: Reader, sampled: Sampled): Promise<Period | undefined> {
  let [first, last] = await Promise.all([sampled('asc'), sampled('desc')]);
  if (!first || !last) return undefined;
  const [hasFirst, hasLast] = await Promise.all([isThere(reader, first), isThere(reader, last)]);
  if (hasFirst === hasLast) return hasFirst ? undefined : ALWAYS;
  // One end is in a neighbouring index. Halving finds where the two meet.
  for (let limit = last.time; limit - first.time > 1; ) {
    const middle = Math.floor((first.time + limit) / 2);
    const next: LogRecord = (await sampled('asc', atLeast('time', middle))) ?? last;
    if (next.time < last.time && (await isThere(reader, next)) === hasFirst) first = next;
    else [last, limit] = [next, middle];
    limit = Math.max(limit, first.time);
  }
  return hasFirst ? { from: first.time, to: Infinity } : { from: -Infinity, to: last.end ?? last.time };
}

/** A hold's copy of a sample says nothing of the records around it. */
function isThere({ originals }: Reader, { document }: LogRecord): Promise<boolean> {
  const { id, time_ms: time = 0, ip } = document.cgnat?.coverage?.witness ?? {};
  return originals.has('translation', is('publicIp', ip), during(instant(time)), is('id', id));
}
