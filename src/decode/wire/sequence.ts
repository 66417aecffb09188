import { type Header, NETFLOW_V9 } from './message.ts';

/** How long a missing message may take to turn up before it counts as lost. */
const REORDER_WINDOW_MS = 5000;
const MAX_HOLES = 256;
/** A counter that wraps to below this, after skipping more than this, started again. */
const RESTART_MARGIN = 65_536;

export type SequenceUnit = 'records' | 'messages';

export interface Gap {
  readonly unit: SequenceUnit;
  readonly missing: number;
  readonly firstSequence: number;
  /** The export times around the gap. */
  readonly start: number;
  readonly end: number;
}

interface Hole extends Gap {
  readonly dueAt: number;
}

interface Head {
  sequence: number;
  records: number;
  /** Whether part of the message waits for a template, so that `records` is too low. */
  partial: boolean;
  exportTime: number;
  receivedAt: number;
}

/** Sequence numbers used up while record counts were unknown, less the records decoded since. */
interface Unverified {
  missing: number;
  firstSequence: number;
  start: number;
  end: number;
}

/** One stream's numbering. Plain data, so that a checkpoint can hold it. */
export interface SequenceState {
  /** RFC 7011 counts records and RFC 3954 messages, but some IPFIX exporters (VPP) count messages too. */
  unit?: SequenceUnit;
  /** Whether the last step was the last message's number of records. */
  likeRecords?: boolean;
  head?: Head;
  holes: Hole[];
  waitingSets: number;
  unverified?: Unverified;
  /** A waiting set was given up uncounted, so `unverified` cannot tell loss from that set. */
  blind: boolean;
}

export function newSequence(): SequenceState {
  return { holes: [], waitingSets: 0, blind: false };
}

/** Takes one message into account. Returns true if the exporter has started its numbering again. */
export function observe(
  state: SequenceState,
  header: Header,
  receivedAt: number,
  records: number,
  partial: boolean,
): boolean {
  const { head } = state;
  const { sequence, exportTime } = header;
  if (header.version === NETFLOW_V9) state.unit = 'messages';
  let restarted = false;
  if (head) {
    const step = (sequence - head.sequence) | 0;
    if (step === 0 && (state.unit === 'messages' || head.records > 0)) {
      // A repeat; or the exporter left the last message's options records out of its count.
      if (records === 0 && !partial) return false;
    } else if (step < 0) {
      if (fill(state, sequence, records, partial)) return false;
      // A late or repeated message was exported before the newest one; a restarted exporter's, after it.
      if (exportTime <= head.exportTime && receivedAt - head.receivedAt <= REORDER_WINDOW_MS) return false;
      restarted = true;
    } else if (sequence < head.sequence && sequence < RESTART_MARGIN && step > RESTART_MARGIN) {
      restarted = true;
    } else {
      if (header.version !== NETFLOW_V9) learnUnit(state, head, step);
      advance(state, head, step, exportTime, receivedAt);
    }
  }
  state.head = { sequence, records, partial, exportTime, receivedAt };
  return restarted;
}

function learnUnit(state: SequenceState, head: Head, step: number): void {
  const likeRecords = !head.partial && step === head.records && step !== 1;
  if (step === 1 && head.records > 1) state.unit = 'messages';
  else if (step < head.records) state.unit ??= 'messages';
  else if (likeRecords && state.unit === 'messages' && state.likeRecords) {
    // Twice in a row is no coincidence, so the unit was misjudged, and with it the gaps.
    state.unit = 'records';
    state.holes = [];
  } else if (likeRecords) state.unit ??= 'records';
  state.likeRecords = likeRecords;
}

function advance(state: SequenceState, head: Head, step: number, exportTime: number, receivedAt: number): void {
  const unit = state.unit ?? 'records';
  const used = unit === 'messages' || (state.unit === undefined && step === 1) ? 1 : head.records;
  const missing = step - used;
  const firstSequence = (head.sequence + used) >>> 0;
  const end = exportTime + 1000;
  if (unit === 'records' && head.partial) {
    state.unverified ??= { missing: 0, firstSequence, start: head.exportTime, end };
    state.unverified.missing += step - head.records;
    state.unverified.end = end;
  } else if (missing > 0) {
    const start = Math.min(head.exportTime, exportTime);
    state.holes.push({ unit, missing, firstSequence, start, end, dueAt: receivedAt + REORDER_WINDOW_MS });
  }
}

/** Takes a late message out of the hole that it belongs in, if any. */
function fill(state: SequenceState, sequence: number, records: number, partial: boolean): boolean {
  const index = state.holes.findIndex((hole) => (sequence - hole.firstSequence) >>> 0 < hole.missing);
  const hole = state.holes[index];
  if (!hole) {
    if (state.unverified && ((sequence - state.unverified.firstSequence) | 0) >= 0) state.unverified.missing -= records;
    return false;
  }
  const before = (sequence - hole.firstSequence) >>> 0;
  const size = hole.unit === 'messages' ? 1 : partial ? hole.missing - before : records;
  const rest = [
    { ...hole, missing: before },
    { ...hole, missing: hole.missing - before - size, firstSequence: (sequence + size) >>> 0 },
  ];
  state.holes.splice(index, 1, ...rest.filter((part) => part.missing > 0));
  return true;
}

/** A set of the message with `header` has stopped waiting: decoded into `records`, or given up. */
export function settle(state: SequenceState, header: Header, records: number | undefined): void {
  state.waitingSets = Math.max(0, state.waitingSets - 1);
  const { head, unverified } = state;
  if (records === undefined) state.blind = true;
  else if (head?.partial && head.sequence === header.sequence) head.records += records;
  else if (unverified) unverified.missing -= records;
}

/** Removes and returns the gaps that are certain by `now`. */
export function takeGaps(state: SequenceState, now: number): Gap[] {
  const { unverified, holes } = state;
  if (state.waitingSets === 0 && unverified) {
    if (unverified.missing > 0 && !state.blind && state.unit !== 'messages') {
      holes.push({ ...unverified, unit: 'records', dueAt: now });
    }
    state.unverified = undefined;
  }
  if (state.waitingSets === 0 && !state.head?.partial) state.blind = false;
  const kept = holes.findIndex((hole, index) => hole.dueAt > now && holes.length - index <= MAX_HOLES);
  return holes.splice(0, kept < 0 ? holes.length : kept);
}
