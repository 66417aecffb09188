import type { Coverage, RunStart } from '../../ecs/coverage.ts';
import { exportLag, type Lag, recordLag } from './lag.ts';
import { addTotals, NEVER, noTotals, type Totals } from './tally.ts';

/**
 * Messages of one stream with consecutive sequence numbers. One begins wherever a break is known or suspected, and
 * joins the one before when the suspicion ends. Plain data.
 */
export interface SequenceRange extends Totals {
  /** Set if a break lies before it. */
  follows: RunStart | undefined;
  /** Tells its first message from all others. */
  seed: string;
  /** That message's number, its export time, and the time after which no record of an earlier message can lie. */
  sequence: number;
  opened: number;
  clear: number;
  /** Whether that message had no record. */
  bare: boolean;
  /** Whether it is the first of a numbering. */
  initial: boolean;
  /** Why it may not join the one before yet: a hole, known by the number that revealed it; a clock that lags. */
  hole: number | undefined;
  lagging: boolean;
  /** Its sets that wait for a template, and between which numbers and times of arrival their messages lie. */
  waiting: { sets: number; from: number; to: number; first: number; last: number } | undefined;
  /** Some record of it is missing, so it proves nothing. */
  spoilt: boolean;
  /** Its records' earliest and latest time, and its latest export time. */
  earliest: number;
  latest: number;
  exported: number;
  skewMs: number | undefined;
  bootTime: number | undefined;
  lastSeen: number;
  /** The totals and these are of what has not been written yet. */
  firstSequence: number | undefined;
  nextSequence: number | undefined;
  lastRecord: Coverage['lastRecord'];
  dueAt: number | undefined;
  /** Once a period of it has been written. */
  run: { id: string; runStart: RunStart; start: number; end: number; nextSequence: number | undefined } | undefined;
  /** The run before it, if nothing but a reported gap lies between. `filled` once all of that has come after all. */
  gapBefore: { gap: number; filled: boolean; from?: SequenceRange['run'] } | undefined;
}

export function newRange(seed: string, sequence: number, opened: number, latest: number): SequenceRange {
  return {
    follows: undefined,
    seed,
    sequence,
    opened,
    clear: Math.max(opened + 1000, latest + 1),
    bare: latest === 0,
    initial: false,
    hole: undefined,
    lagging: false,
    waiting: undefined,
    spoilt: false,
    earliest: NEVER,
    latest: 0,
    exported: 0,
    skewMs: undefined,
    bootTime: undefined,
    lastSeen: 0,
    firstSequence: undefined,
    nextSequence: undefined,
    lastRecord: undefined,
    dueAt: undefined,
    run: undefined,
    gapBefore: undefined,
    // Last, as an object that begins with a spread gets a hidden class of its own.
    ...noTotals(),
  };
}

export function join(range: SequenceRange, next: SequenceRange): void {
  addTotals(range, next);
  range.earliest = Math.min(range.earliest, next.earliest);
  range.latest = Math.max(range.latest, next.latest);
  range.exported = Math.max(range.exported, next.exported);
  range.skewMs = next.skewMs ?? range.skewMs;
  range.bootTime = next.bootTime ?? range.bootTime;
  range.lastSeen = Math.max(range.lastSeen, next.lastSeen);
  range.dueAt = range.firstSequence === undefined ? next.dueAt : range.dueAt;
  range.firstSequence ??= next.firstSequence;
  range.nextSequence = next.nextSequence;
  range.lastRecord = next.lastRecord ?? range.lastRecord;
}

/** VPP's templates carry the number of its next message, and a header up to 1.5 s old. */
const STALE_HEADER_MS = 2000;

/** Where a run that begins with this range starts. `looseTemplates` is whether templates stand outside the numbering. */
export function beginning(
  range: SequenceRange,
  lag: Lag,
  looseTemplates: boolean,
): { runStart: RunStart; start: number } {
  const { follows = 'unknown', initial, sequence, opened, clear, bare, earliest } = range;
  const loose = bare && looseTemplates;
  const afterLoss = clear + (loose ? STALE_HEADER_MS : 0) + recordLag(lag);
  if (!initial || sequence > (loose ? 0 : 1)) return { runStart: follows, start: afterLoss };
  if (follows === 'unknown') return { runStart: 'first-message', start: Math.min(opened, earliest) };
  // What the exporter had not sent when it stopped may lie in the very second that it started again.
  return { runStart: follows, start: sequence === 0 ? Math.min(opened + 1000, earliest) : afterLoss };
}

/** Up to when the exporter has sent every record. `more` is whether a message may follow at once, with that time. */
export function reach({ latest, exported }: SequenceRange, lag: Lag, more: boolean): number {
  const least = more ? 1 : 0;
  return Math.max(latest - Math.max(recordLag(lag), least), exported - Math.max(exportLag(lag), least));
}
