import { HOUR_MS, MINUTE_MS } from '../../values/time/units.ts';
import type { CachedStore } from '../search/cached-store.ts';
import { all, atLeast, atMost, during, isExactly } from '../search/filter.ts';
import { clipped, overlap, rounded } from '../search/period.ts';
import type { ExporterAddress, Order, Period } from '../search/store.ts';
import type { Hole } from './hole.ts';

/** A period is probed in at most about this many slices, and at the time asked about. */
const SLICES = 16;
const NEIGHBOURS = 8;
/** A silence counts if it is this many times the usual step between records, or an hour whatever that is. */
const UNUSUAL_STEPS = 20;

/**
 * Where there are records but no coverage, only the records show that the exporter was logging. These are the times at
 * which they do not: exactly at `focus`, and elsewhere in `period` if they last for a slice of it.
 */
export async function silences(
  store: CachedStore,
  exporter: ExporterAddress,
  period: Period,
  focus: Period,
): Promise<Hole[]> {
  const size = MINUTE_MS * 2 ** Math.max(0, Math.ceil(Math.log2((period.to - period.from + 1) / SLICES / MINUTE_MS)));
  const whole = rounded(period, size);
  const slices = Array.from({ length: (whole.to + 1 - whole.from) / size }, (_, index) => ({
    from: whole.from + index * size,
    to: whole.from + (index + 1) * size - 1,
  }));
  const busy = await Promise.all(
    slices.map((slice) => store.holds('translation', isExactly('exporter', exporter), during(slice))),
  );
  // One probe for each row of empty slices.
  const empty = slices.filter((_, index) => !busy[index] && busy[index - 1] !== false).map(({ from }) => from);
  const ends = [period, ...(overlap(focus, period) ? [clipped(focus, period)] : [])].flatMap(({ from, to }) => [
    from,
    to,
  ]);
  const found = await Promise.all([...new Set([...empty, ...ends])].map((time) => silenceAt(store, exporter, time)));
  return [...new Map(found.flat().map((hole) => [hole.from, hole])).values()].filter((hole) => overlap(hole, period));
}

async function silenceAt(store: CachedStore, exporter: ExporterAddress, time: number): Promise<Hole[]> {
  const own = isExactly('exporter', exporter);
  // A record in the half minutes on both sides settles it cheaply, for all questions about that time.
  const near = [-1, 1].map((side) => rounded({ from: time + side * 30_000, to: time + side * 30_000 }, 30_000));
  if ((await Promise.all(near.map((side) => store.holds('translation', own, during(side))))).every(Boolean)) return [];

  const neighbours = async (order: Order): Promise<number[]> => {
    const filter = all(own, order === 'asc' ? atLeast('time', time) : atMost('time', time));
    return (await store.find({ streams: ['translation'], filter }, NEIGHBOURS, order)).map((record) => record.time);
  };
  const [before, after] = await Promise.all([neighbours('desc'), neighbours('asc')]);
  const [from = -Infinity, to = Infinity] = [before[0], after[0]];
  const steps = [before, after]
    .filter(({ length }) => length > 1)
    .map((times) => Math.abs((times.at(-1) as number) - (times[0] as number)) / (times.length - 1));
  const usual = Math.max(MINUTE_MS, ...(steps.length > 0 ? steps : [Infinity]).map((step) => step * UNUSUAL_STEPS));
  if (to - from <= Math.min(HOUR_MS, usual)) return [];
  const cause = from === -Infinity ? 'before-log' : to === Infinity ? 'after-log' : 'no-records';
  return [{ from: from + 1, to: to - 1, exporter, cause }];
}
