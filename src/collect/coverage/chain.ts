import type { Lag } from './lag.ts';
import { seeLag } from './lag.ts';
import { join, type Stretch } from './stretch.ts';
import { NEVER } from './tally.ts';

/** Beyond this many, the oldest doubt is taken for a loss. */
const MAX_STRETCHES = 300;

/**
 * Joins the stretches between which no doubt is left, and removes and returns those that a break has ended, oldest
 * first. Afterwards only the first can be written.
 */
export function resolve(stretches: Stretch[], lag: Lag): Stretch[] {
  if (stretches.length > MAX_STRETCHES) spoil(stretches[isHeld(stretches[0] as Stretch) ? 0 : 1] as Stretch);
  for (let index = 1; index < stretches.length; index++) {
    const [before, stretch] = [stretches[index - 1] as Stretch, stretches[index] as Stretch];
    if (before.spoilt) breakAt(stretch);
    if (stretch.follows || stretch.spoilt || stretch.hole !== undefined || isHeld(stretch) || before.waiting) continue;
    if (stretch.earliest < NEVER) seeLag(lag, stretch.earliest, before.latest, before.exported, stretch.lastSeen);
    join(before, stretch);
    stretches.splice(index--, 1);
  }
  const ended: Stretch[] = [];
  while ((stretches[1]?.follows || stretches[1]?.spoilt) && !isHeld(stretches[0] as Stretch)) {
    ended.push(stretches.shift() as Stretch);
  }
  return ended;
}

export function isHeld({ waiting, lagging }: Stretch): boolean {
  return waiting !== undefined || lagging;
}

export function breakAt(stretch: Stretch): void {
  stretch.follows ??= 'loss';
  stretch.hole = stretch.bridge = undefined;
}

export function spoil(stretch: Stretch): void {
  stretch.spoilt = true;
  stretch.lagging = false;
  stretch.waiting = undefined;
}

/** Notes that sets of a message wait for their template. */
export function addWaiting(stretch: Stretch, sets: number, sequence: number, receivedAt: number): void {
  stretch.waiting ??= { sets: 0, from: receivedAt, to: receivedAt, first: sequence, last: sequence };
  const { waiting } = stretch;
  waiting.sets += sets;
  [waiting.from, waiting.to] = [Math.min(waiting.from, receivedAt), Math.max(waiting.to, receivedAt)];
  if (((sequence - waiting.first) | 0) < 0) waiting.first = sequence;
  if (((sequence - waiting.last) | 0) > 0) waiting.last = sequence;
}

export function awaits({ waiting }: Stretch, sequence: number, receivedAt: number): boolean {
  if (!waiting || waiting.sets === 0 || receivedAt < waiting.from || receivedAt > waiting.to) return false;
  return (sequence - waiting.first) >>> 0 <= (waiting.last - waiting.first) >>> 0;
}
