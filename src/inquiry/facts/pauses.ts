import { MINUTE_MS } from '../../values/time/units.ts';
import { all, during, type Filter } from '../reader/filter.ts';
import { clipped, joined, lengthOf, type Period, rounded, widened } from '../reader/period.ts';
import type { Reader } from '../reader/reader.ts';

// Where records stop for longer than their own rhythm explains. It goes by whole minutes, as a capture is sampled by them.

/** With a record in the minute before and the minute after, there is no pause. */
const BRIEF_MS = 3 * MINUTE_MS;
/** A silence is compared with those within so many times its length on each side. */
const CONTEXT = 16;
const MOST_SLICES = 512;
/** A silence is unusual if records that came at random would leave one less often than this. */
const CHANCE = 0.02;
/** Or, among so many slices with records, if it is so many times as long as the next. */
const [MANY, FAR_LONGER] = [30, 3];
/** Fewer slices with records than this show no rhythm. */
const RHYTHM = 4;

/**
 * The unusual silences of `records` that bear on `focus`, as far as `known` reaches. Undefined if there is a silence, and
 * too few records to judge it by.
 */
export async function pausesIn(
  reader: Reader,
  records: Filter,
  focus: Period,
  known: Period,
): Promise<Period[] | undefined> {
  const [inner, outer] = [rounded(focus, MINUTE_MS), rounded(known, MINUTE_MS)];
  const [before, after] = await Promise.all([
    reader.first('translation', all(records, during({ from: outer.from, to: inner.from - 1 })), 'desc'),
    reader.first('translation', all(records, during({ from: inner.to + 1, to: outer.to })), 'asc'),
  ]);
  const span = rounded({ from: before?.time ?? outer.from, to: after?.time ?? outer.to }, MINUTE_MS);
  if (span.to - span.from < BRIEF_MS) return [];
  const silent = span.to - span.from - (inner.to - inner.from);
  const slices = slicesOf(clipped(widened(span, CONTEXT * Math.max(silent, BRIEF_MS)), outer));
  const logged = await Promise.all(slices.map((slice) => reader.has('translation', records, during(slice))));
  const silences = joined(
    slices.filter((_, at) => !logged[at]),
    1,
  );
  const [size, count] = [lengthOf(slices[0] as Period), logged.filter(Boolean).length];
  if (count < RHYTHM && silences.length > 0) return undefined;
  // The longest first, as one real pause would make the next look usual.
  const unusual: Period[] = [];
  let left = slices.length;
  for (const [at, silence] of silences.sort((a, b) => lengthOf(b) - lengthOf(a)).entries()) {
    const run = lengthOf(silence) / size;
    const next = silences[at + 1];
    const outlasts = count >= MANY && run > 1 && (!next || lengthOf(silence) >= FAR_LONGER * lengthOf(next));
    if (!outlasts && chanceOf(run, count, left) >= CHANCE) break;
    unusual.push(silence);
    left -= run;
  }
  return unusual.map((each) => widened(each, size));
}

/** About how often `run` slices in a row stay empty, if `logged` of `slices` are picked at random. */
function chanceOf(run: number, logged: number, slices: number): number {
  let chance = logged + 1;
  for (let at = 0; at < run; at++) chance *= (slices - logged - at) / (slices - at);
  return chance;
}

/** Of a size and on a grid that other questions share. */
function slicesOf(period: Period): Period[] {
  const size = MINUTE_MS * 2 ** Math.max(0, Math.ceil(Math.log2((period.to - period.from) / MINUTE_MS / MOST_SLICES)));
  const { from, to } = rounded(period, size);
  return Array.from({ length: (to + 1 - from) / size }, (_, at) => ({
    from: from + at * size,
    to: from + (at + 1) * size - 1,
  }));
}
