import { iso } from '../../values/time/parse.ts';
import { DAY_MS, MINUTE_MS } from '../../values/time/units.ts';
import type { Period } from '../reader/period.ts';

/** A period in round steps. The first and the last may reach beyond it. */
export interface Steps {
  readonly stepMs: number;
  readonly starts: readonly number[];
}

/** What a reply says of its period. Each of its series has a value for each step. */
export interface Timeline {
  readonly from: string;
  readonly to: string;
  readonly first_step: string;
  readonly step_ms: number;
}

const MOST_STEPS = 100;
const MOST_GRAINS = 20_000;
const STEPS_MS = [1, 2, 5, 10, 15, 30, 60, 120, 360, 720].map((minutes) => minutes * MINUTE_MS);

export function stepsOf({ from, to }: Period): Steps {
  const least = (to - from) / MOST_STEPS;
  const stepMs = STEPS_MS.find((each) => each >= least) ?? Math.ceil(least / DAY_MS) * DAY_MS;
  const first = from - (from % stepMs);
  return {
    stepMs,
    starts: Array.from({ length: Math.floor((to - first) / stepMs) + 1 }, (_, at) => first + at * stepMs),
  };
}

export function timelineOf({ from, to }: Period, { stepMs, starts }: Steps): Timeline {
  return { from: iso(from), to: iso(to), first_step: iso(starts[0] ?? from), step_ms: stepMs };
}

/** Surges are looked for by the minute, however long the steps are. Only over weeks is that too fine. */
export function grainOf({ from, to }: Period, { stepMs }: Steps): number {
  return STEPS_MS.find((each) => (to - from) / each <= MOST_GRAINS && stepMs % each === 0) ?? stepMs;
}

/** What is under this share of a surge's peak, or of the largest surge, does not count beside it. */
export const SURGE_SHARE = 0.1;
/** Fewer than this in a minute are never a surge. */
const LEAST_RISE = 5;

/** Places in a series, both included. */
export interface Run {
  readonly first: number;
  readonly last: number;
  readonly count: number;
}

/** The runs that stand out from `base` and its chance ups and downs. One calm place does not end a run. */
export function surgesIn(counts: readonly number[], base: number): Run[] {
  const runsOver = (least: number, from: number, to: number): Run[] => {
    const runs: [number, number][] = [];
    for (let at = from; at <= to; at++) {
      if ((counts[at] as number) < least) continue;
      const run = runs.at(-1);
      if (run && at - run[1] <= 2) run[1] = at;
      else runs.push([at, at]);
    }
    return runs.map(([first, last]) => ({ first, last, count: counts.slice(first, last + 1).reduce((a, b) => a + b) }));
  };
  return runsOver(leastSurge(base), 0, counts.length - 1).flatMap(({ first, last }) => {
    const own = counts.slice(first, last + 1).sort((a, b) => a - b);
    // By its median, so that one spike does not cut a long surge short.
    const high = base + ((own[own.length >> 1] as number) - base) * SURGE_SHARE;
    return runsOver(Math.max(high, leastSurge(base)), first, last);
  });
}

export const leastSurge = (base: number): number => 2 * base + 3 * Math.sqrt(base) + LEAST_RISE;

/** The largest that is still going on, unless it is small beside the largest of all. */
export function mostPressing<Item extends { readonly count: number }>(
  items: readonly Item[],
  goesOn: (item: Item) => boolean,
): Item | undefined {
  const bySize = items.toSorted((a, b) => b.count - a.count);
  return bySize.find((each) => goesOn(each) && each.count >= (bySize[0]?.count ?? 0) * SURGE_SHARE) ?? bySize[0];
}
