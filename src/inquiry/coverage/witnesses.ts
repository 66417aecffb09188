import { groupBy } from '../../values/group-by.ts';
import type { CachedStore } from '../search/cached-store.ts';
import { all, among, atLeast, between, type Filter, has, is, meeting } from '../search/filter.ts';
import { clipped, joined, overlap, widened, without } from '../search/period.ts';
import type { LogRecord } from '../search/record.ts';
import type { Run } from '../search/runs.ts';
import type { ExporterAddress, Order, Period } from '../search/store.ts';
import { outermost } from './documents.ts';
import type { Hole } from './hole.ts';

/** Around a rollover, a period's records are in two indices, and its coverage names one. */
const ROLLOVER_MS = 30_000;

/**
 * Coverage says that records were stored, not that they still are. Indices go whole, so for each that took records of
 * `period`, the first and the last witness in `view`, a rounder period around it, are looked for.
 */
export async function goneRecords(
  store: CachedStore,
  exporter: ExporterAddress,
  runs: readonly Run[],
  period: Period,
  view: Period,
): Promise<Hole[]> {
  const stored = runs.filter((run) => run.index !== undefined && run.witnessed !== undefined && overlap(run, view));
  const found = [...groupBy(stored, ({ index }) => index as string)].map(async ([index, own]) => {
    if (!own.some((run) => overlap(widened(run, ROLLOVER_MS), period))) return [];
    const witnessed = (order: Order, ...more: Filter[]): Promise<LogRecord | undefined> =>
      outermost(store, exporter, order, among('index', [index]), has('witness'), meeting(view), ...more);
    const gone = await gonePart(store, witnessed);
    if (!gone) return [];
    const lost = own.filter((run) => overlap(run, gone)).map((run) => clipped(run, gone));
    return joined(
      lost.map((part): Hole => ({ ...widened(part, ROLLOVER_MS), exporter, cause: 'records-gone', index })),
    );
  });
  const holes = (await Promise.all(found)).flat();
  if (!store.held?.isWhole) return holes;
  const kept = store.held.kept(exporter);
  // What is left beside a run is only the allowance for a rollover.
  return holes.flatMap((hole) => without(hole, kept)).filter((part) => runs.some((run) => overlap(run, part)));
}

type Witnessed = (order: Order, ...more: Filter[]) => Promise<LogRecord | undefined>;

async function gonePart(store: CachedStore, witnessed: Witnessed): Promise<Period | undefined> {
  let [early, late] = await Promise.all([witnessed('asc'), witnessed('desc')]);
  if (!early || !late) return undefined;
  const [hasEarly, hasLate] = await Promise.all([isThere(store, early), isThere(store, late)]);
  if (hasEarly === hasLate) return hasEarly ? undefined : { from: -Infinity, to: Infinity };
  // One end is in a neighbouring index. Halving finds where the two meet.
  for (let limit = late.time; limit - early.time > 1; ) {
    const middle = Math.floor((early.time + limit) / 2);
    const next: LogRecord = (await witnessed('asc', atLeast('time', middle))) ?? late;
    if (next.time < late.time && (await isThere(store, next)) === hasEarly) early = next;
    else [late, limit] = [next, middle];
    limit = Math.max(limit, early.time);
  }
  return hasEarly ? { from: early.time, to: Infinity } : { from: -Infinity, to: late.end ?? late.time };
}

function isThere(store: CachedStore, { document }: LogRecord): Promise<boolean> {
  const { id, time_ms: time = 0, ip } = document.cgnat?.coverage?.witness ?? {};
  // A hold's copy of a witness says nothing of the records around it.
  return (store.held?.originals ?? store).holds(
    'translation',
    all(is('publicIp', ip), between('time', time, time), is('id', id)),
  );
}
