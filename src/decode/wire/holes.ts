/** How long a missing message may take to turn up before it counts as lost. */
export const REORDER_WINDOW_MS = 10_000;
/** How long after that it is still known for the one that was missed, and not taken for a repeat. */
const RECALL_MS = 600_000;
const MAX_HOLES = 256;
const MAX_REPORTED = 32;

export type SequenceUnit = 'records' | 'messages';

export interface Gap {
  readonly unit: SequenceUnit;
  readonly missing: number;
  readonly firstSequence: number;
  /** The number of the message that revealed it. */
  readonly before?: number | undefined;
  /** The export times around the gap. */
  readonly start: number;
  readonly end: number;
}

export interface Hole extends Gap {
  readonly dueAt: number;
}

/** The numbers of one stream that have not come. Plain data, so that a checkpoint can hold it. */
export interface Holes {
  holes: Hole[];
  /** The latest of those that count as lost. */
  reported?: Hole[] | undefined;
}

/** What a late message made good. */
export interface Filling {
  /** The part of the hole that it took. */
  readonly gap: Gap;
  readonly wasReported: boolean;
  /** Whether none of that hole is left. */
  readonly whole: boolean;
}

/** The hole that a message belongs in. One that was exported after the hole's end is of a new numbering. */
export function holeOf({ holes, reported }: Holes, sequence: number, exportTime: number): Hole | undefined {
  const holds = (hole: Hole): boolean => (sequence - hole.firstSequence) >>> 0 < hole.missing && exportTime <= hole.end;
  return holes.find(holds) ?? reported?.find(holds);
}

/** Takes `size` numbers from `sequence` on out of the hole, or as many as it has. */
export function fill(state: Holes, hole: Hole, sequence: number, size: number): Filling {
  const wasReported = !state.holes.includes(hole);
  const list = wasReported ? (state.reported ?? []) : state.holes;
  const before = (sequence - hole.firstSequence) >>> 0;
  const taken = Math.min(size, hole.missing - before);
  const rest = [
    { ...hole, missing: before },
    { ...hole, missing: hole.missing - before - taken, firstSequence: (sequence + taken) >>> 0 },
  ];
  if (taken > 0) list.splice(list.indexOf(hole), 1, ...rest.filter((part) => part.missing > 0));
  const whole = ![...state.holes, ...(state.reported ?? [])].some((other) => other.before === hole.before);
  return { gap: { ...hole, missing: taken, firstSequence: sequence }, wasReported, whole };
}

/** Removes and returns those that count as lost by `now`. */
export function takeDue(state: Holes, now: number): Gap[] {
  const { holes } = state;
  const kept = holes.findIndex((hole, index) => hole.dueAt > now && holes.length - index <= MAX_HOLES);
  const due = holes.splice(0, kept < 0 ? holes.length : kept);
  const oldest = state.reported?.[0];
  if (due.length > 0 || (oldest && now - oldest.dueAt > RECALL_MS)) {
    // Whole holes are forgotten, never parts, or the last part that is left would pass for all of it.
    const all = [...(state.reported ?? []), ...due];
    const old = all.filter((hole, index) => all.length - index > MAX_REPORTED || now - hole.dueAt > RECALL_MS);
    const forgotten = new Set(old.map(({ before }) => before));
    state.reported = all.filter(({ before }) => !forgotten.has(before));
  }
  return due;
}
