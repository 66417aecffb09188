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

/** A step is part of a surge if it has this much of the highest one. */
export const SURGE_SHARE = 0.1;

/** The first and the last step of the surge around the highest count. One calm step does not end it. */
export function surgeIn(counts: readonly number[]): [first: number, last: number] {
  const most = Math.max(...counts);
  const isHigh = (at: number): boolean => (counts[at] ?? 0) >= most * SURGE_SHARE;
  const edge = (from: number, way: 1 | -1): number =>
    isHigh(from + way) ? edge(from + way, way) : isHigh(from + 2 * way) ? edge(from + 2 * way, way) : from;
  const peak = counts.lastIndexOf(most);
  return [edge(peak, -1), edge(peak, 1)];
}
