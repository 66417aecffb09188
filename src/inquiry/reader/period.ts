import { DAY_MS, HOUR_MS, WEEK_MS } from '../../values/time/units.ts';

/** Epoch ms, both included. Either end may be infinite. */
export interface Period {
  readonly from: number;
  readonly to: number;
}

export const ALWAYS: Period = { from: -Infinity, to: Infinity };

export function instant(time: number): Period {
  return { from: time, to: time };
}

/** In ms. It is finite even for an endless one, so that two can be compared by their difference. */
export function lengthOf({ from, to }: Period): number {
  return Math.min(to + 1 - from, Number.MAX_SAFE_INTEGER);
}

export function overlap(a: Period, b: Period): boolean {
  return a.from <= b.to && b.from <= a.to;
}

export function includes(outer: Period, inner: Period): boolean {
  return outer.from <= inner.from && inner.to <= outer.to;
}

export function widened({ from, to }: Period, ms: number): Period {
  return { from: from - ms, to: to + ms };
}

/** Out to whole units, so that questions about nearby times make the same search, which is then made once. */
export function rounded({ from, to }: Period, unitMs: number): Period {
  return { from: Math.floor(from / unitMs) * unitMs, to: (Math.floor(to / unitMs) + 1) * unitMs - 1 };
}

/** In to whole units. It may come out empty. */
export function inward({ from, to }: Period, unitMs: number): Period {
  return { from: Math.ceil(from / unitMs) * unitMs, to: Math.floor((to + 1) / unitMs) * unitMs - 1 };
}

export function hoursAround(period: Period): Period {
  return widened(rounded(period, HOUR_MS), HOUR_MS);
}

export function weeksAround(period: Period): Period {
  return widened(rounded(period, DAY_MS), WEEK_MS);
}

export function clipped<Part extends Period>(part: Part, { from, to }: Period): Part {
  return { ...part, from: Math.max(part.from, from), to: Math.min(part.to, to) };
}

/** From the start of the earliest to the end of the latest. */
export function spanOf(periods: readonly Period[]): Period {
  return periods.reduce((a, b) => ({ from: Math.min(a.from, b.from), to: Math.max(a.to, b.to) }), {
    from: Infinity,
    to: -Infinity,
  });
}

/** The parts of a period that none of the others has, in order. */
export function without<Part extends Period>(whole: Part, others: readonly Period[]): Part[] {
  const parts: Part[] = [];
  let { from } = whole;
  for (const other of others.filter((each) => overlap(each, whole)).sort(byStart)) {
    if (other.from > from) parts.push({ ...whole, from, to: other.from - 1 });
    from = Math.max(from, other.to + 1);
  }
  return from <= whole.to && from < Infinity ? [...parts, { ...whole, from }] : parts;
}

/** Those that overlap, or lie within `slackMs` of each other, become the first of them, lengthened. */
export function joined<Part extends Period>(parts: readonly Part[], slackMs = 0): Part[] {
  const whole: Part[] = [];
  for (const part of parts.toSorted(byStart)) {
    const last = whole.at(-1);
    if (last && part.from <= last.to + slackMs) whole[whole.length - 1] = { ...last, to: Math.max(last.to, part.to) };
    else whole.push(part);
  }
  return whole;
}

/** 0 if they overlap. */
export function distance(a: Period, b: Period): number {
  return Math.max(0, a.from - b.to, b.from - a.to);
}

export function byStart(a: Period, b: Period): number {
  return a.from === b.from ? Number(a.to > b.to) - Number(a.to < b.to) : a.from - b.from;
}

/** The least and the most that an exporter's clock may be ahead, in ms. 0 lies between, since it may be the right one. */
export interface Skew {
  readonly least: number;
  readonly most: number;
}

/** The times that an exporter may have given to what happened in the period. */
export function stamped({ from, to }: Period, skew: Skew | undefined): Period {
  return { from: from + (skew?.least ?? 0), to: to + (skew?.most ?? 0) };
}

/** When that may have happened to which an exporter gave these times. */
export function unstamped({ from, to }: Period, { least, most }: Skew): Period {
  return { from: from - most, to: to - least };
}

/** Whole seconds and the time in transit make a right clock read up to this far behind. */
export const CLOCK_NOISE_MS = 1500;

/** Without what a right clock would read too. */
export function measurable({ least, most }: Skew): Skew {
  return { least: least > -CLOCK_NOISE_MS ? 0 : least, most };
}

export interface Timed {
  readonly time: number;
}

/** The index of the first that is at that time or later. They are in order. */
export function firstFrom(items: readonly Timed[], time: number): number {
  let [low, high] = [0, items.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if ((items[middle] as Timed).time >= time) high = middle;
    else low = middle + 1;
  }
  return low;
}
