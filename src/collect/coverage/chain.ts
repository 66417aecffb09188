import { type Lag, seeLag } from './lag.ts';
import { join, type SequenceRange } from './sequence-range.ts';
import { NEVER } from './tally.ts';

/** Beyond this many, the oldest doubt is taken for a loss. */
const MAX_RANGES = 300;

/**
 * Joins the ranges between which no doubt is left, and removes and returns those that a break has ended, oldest
 * first. Afterwards only the first can be written.
 */
export function resolve(ranges: SequenceRange[], lag: Lag): SequenceRange[] {
  if (ranges.length > MAX_RANGES) spoil(ranges[isUndecided(ranges[0] as SequenceRange) ? 0 : 1] as SequenceRange);
  for (let index = 1; index < ranges.length; index++) {
    const [before, range] = [ranges[index - 1] as SequenceRange, ranges[index] as SequenceRange];
    if (before.spoilt) breakAt(range);
    if (range.follows || range.spoilt || range.hole !== undefined || isUndecided(range) || before.waiting) continue;
    if (range.earliest < NEVER) seeLag(lag, range.earliest, before.latest, before.exported, range.lastSeen);
    join(before, range);
    ranges.splice(index--, 1);
  }
  const ended: SequenceRange[] = [];
  while ((ranges[1]?.follows || ranges[1]?.spoilt) && !isUndecided(ranges[0] as SequenceRange)) {
    ended.push(ranges.shift() as SequenceRange);
  }
  return ended;
}

/** Whether it waits for a template, or to see what a lagging clock means. */
export function isUndecided({ waiting, lagging }: SequenceRange): boolean {
  return waiting !== undefined || lagging;
}

export function breakAt(range: SequenceRange): void {
  range.follows ??= 'loss';
  range.hole = range.gapBefore = undefined;
}

export function spoil(range: SequenceRange): void {
  range.spoilt = true;
  range.lagging = false;
  range.waiting = undefined;
}

/** Notes that sets of a message wait for their template. */
export function addWaiting(range: SequenceRange, sets: number, sequence: number, receivedAt: number): void {
  range.waiting ??= { sets: 0, from: receivedAt, to: receivedAt, first: sequence, last: sequence };
  const { waiting } = range;
  waiting.sets += sets;
  [waiting.from, waiting.to] = [Math.min(waiting.from, receivedAt), Math.max(waiting.to, receivedAt)];
  if (((sequence - waiting.first) | 0) < 0) waiting.first = sequence;
  if (((sequence - waiting.last) | 0) > 0) waiting.last = sequence;
}

export function awaits({ waiting }: SequenceRange, sequence: number, receivedAt: number): boolean {
  if (!waiting || waiting.sets === 0 || receivedAt < waiting.from || receivedAt > waiting.to) return false;
  return (sequence - waiting.first) >>> 0 <= (waiting.last - waiting.first) >>> 0;
}
