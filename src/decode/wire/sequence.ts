import { type Filling, fill, type Holes, holeOf, REORDER_WINDOW_MS, type SequenceUnit } from './holes.ts';
import { type Header, NETFLOW_V9 } from './message.ts';

/** A counter that wraps to below this, after skipping more than this, started again. */
const RESTART_MARGIN = 65_536;
/** A message that is older than the newest by more than this is no repeat: the exporter's clock was reset. */
const REPEAT_REACH_MS = 600_000;

/** What a message held. */
export interface Content {
  records: number;
  /** Those of them that are options records, which some exporters leave out of their count. */
  options: number;
  /** Whether part of it waits for a template or was discarded, so that `records` is too low. */
  partial: boolean;
  /** Tells it from another message of the same number. */
  mark: number;
}

interface Head extends Content {
  sequence: number;
  exportTime: number;
  receivedAt: number;
}

/** Sequence numbers used up while record counts were unknown, less the records decoded since. */
interface Unverified {
  missing: number;
  /** Whether messages are missing, if it is those that are numbered. */
  skipped?: boolean;
  firstSequence: number;
  start: number;
  end: number;
}

/** One stream's numbering. Plain data, so that a checkpoint can hold it. */
export interface SequenceState extends Holes {
  /** RFC 7011 counts records and RFC 3954 messages, but some IPFIX exporters (VPP) count messages too. */
  unit?: SequenceUnit;
  /** How many steps in a row were the last message's number of records. */
  likeRecords?: number;
  /** Whether it was seen more than once to count messages. */
  firm?: boolean;
  /** Whether a message of templates alone uses up a number. VPP's carry that of the next message. */
  numbersTemplates?: boolean;
  /** The lowest number since it began, and when that was. */
  first?: { sequence: number; receivedAt: number };
  head?: Head | undefined;
  /** Messages with old numbers that have come since the head. */
  behind?: { since: number; count: number } | undefined;
  waitingSets: number;
  unverified?: Unverified | undefined;
  /** A waiting set was given up uncounted, so `unverified` cannot tell loss from that set. */
  blind: boolean;
}

/** Where a message stands in the numbering. */
export type Placement =
  | { readonly place: 'first' | 'next' | 'after-hole' | 'repeat' }
  /** It may follow a loss that cannot be counted; or its number is the last one's, which proves nothing. */
  | { readonly place: 'doubtful' | 'stuck' }
  /** It was overtaken by the first that came, whose number is `before`. */
  | { readonly place: 'earlier'; readonly before: number; readonly hole: boolean }
  | ({ readonly place: 'late' } & Filling);

export function newSequence(): SequenceState {
  return { holes: [], waitingSets: 0, blind: false };
}

/** Whether the exporter has started its numbering again. It is asked before the message is read. */
export function startsAgain(state: SequenceState, { sequence, exportTime }: Header, receivedAt: number): boolean {
  const { head, behind } = state;
  if (!head) return false;
  const step = (sequence - head.sequence) | 0;
  if (step >= 0) return sequence < head.sequence && sequence < RESTART_MARGIN && step > RESTART_MARGIN;
  if (holeOf(state, sequence, exportTime)) return false;
  // A late or repeated message was exported before the newest one; a restarted exporter's, after it.
  if (exportTime > head.exportTime) return true;
  if (receivedAt - head.receivedAt <= REORDER_WINDOW_MS / 2) return false;
  // Unless its clock went back too: then old numbers are all that comes.
  const persists = behind !== undefined && behind.count >= 2 && receivedAt - behind.since > REORDER_WINDOW_MS / 2;
  return persists || head.exportTime - exportTime > REPEAT_REACH_MS;
}

/** The next message begins a new numbering. Take the gaps first. */
export function forgetNumbers(state: SequenceState): void {
  state.head = state.reported = state.unverified = undefined;
}

/** The number that follows the newest message, as far as is known. */
export function nextNumber(state: SequenceState): number | undefined {
  const { head, unit } = state;
  if (!head || (unit !== 'messages' && head.partial) || (unit === undefined && head.records > 1)) return undefined;
  return (head.sequence + numbersUsed(state, head)) >>> 0;
}

/** Whether nothing lies between the newest message and this one. It is asked before the message is observed. */
export function follows(state: SequenceState, { sequence }: Header): boolean {
  const { head } = state;
  return head !== undefined && !head.partial && sequence === (head.sequence + numbersUsed(state, head)) >>> 0;
}

/** Takes one message into account. */
export function observe(state: SequenceState, header: Header, receivedAt: number, content: Content): Placement {
  const { head } = state;
  const { sequence, exportTime } = header;
  const { records, options, partial, mark } = content;
  if (header.version === NETFLOW_V9) state.unit = 'messages';
  let place: 'first' | 'next' | 'after-hole' | 'doubtful' | 'stuck' = 'first';
  if (head) {
    const step = (sequence - head.sequence) | 0;
    if (step < 0) return placeOld(state, header, receivedAt, content);
    if (step > 0) {
      if (header.version !== NETFLOW_V9) learnUnit(state, head, step);
      place = advance(state, head, header, receivedAt);
    } else if (mark === head.mark || (isEmpty(content) && !isEmpty(head))) {
      state.blind ||= partial;
      return { place: 'repeat' };
    } else {
      if (isEmpty(head)) state.numbersTemplates = false;
      place = head.records > head.options || head.partial ? 'stuck' : 'next';
    }
  } else {
    state.first = { sequence, receivedAt };
  }
  state.head = { sequence, records, options, partial, mark, exportTime, receivedAt };
  state.behind = undefined;
  return { place };
}

function isEmpty({ records, partial }: Content): boolean {
  return records === 0 && !partial;
}

function numbersUsed({ unit, numbersTemplates }: SequenceState, content: Content): number {
  if (unit !== 'messages') return content.records;
  return isEmpty(content) && numbersTemplates === false ? 0 : 1;
}

function learnUnit(state: SequenceState, head: Head, step: number): void {
  const likeRecords = !head.partial && step === head.records && step !== 1;
  state.likeRecords = likeRecords ? Number(state.likeRecords ?? 0) + 1 : 0;
  if (step === 1 && head.records > 1 && head.options < head.records - 1) {
    state.firm ||= state.unit === 'messages';
    state.unit = 'messages';
  } else if (step < head.records) state.unit ??= 'messages';
  else if (state.unit === 'messages' && state.likeRecords >= (state.firm ? 8 : 2)) {
    // So often in a row is no coincidence, so the unit was misjudged, and with it the gaps.
    [state.unit, state.firm, state.holes] = ['records', false, []];
  } else if (likeRecords) state.unit ??= 'records';
}

function advance(state: SequenceState, head: Head, header: Header, now: number): 'next' | 'after-hole' | 'doubtful' {
  const { sequence, exportTime } = header;
  const step = (sequence - head.sequence) | 0;
  const unit = state.unit ?? 'records';
  if (state.unit === undefined && step === 1 && isEmpty(head) && state.numbersTemplates !== false) {
    // Either one record is lost, or templates are numbered.
    const known = state.numbersTemplates;
    state.numbersTemplates = true;
    return known ? 'next' : 'doubtful';
  }
  const used = numbersUsed(state, head);
  const firstSequence = (head.sequence + used) >>> 0;
  const end = exportTime + 1000;
  if (unit === 'records' && head.partial) {
    state.unverified ??= { missing: 0, firstSequence, start: head.exportTime, end };
    state.unverified.missing += step - used;
    state.unverified.skipped ||= step > 1;
    state.unverified.end = end;
    return 'next';
  }
  if (step <= used) return 'next';
  const start = Math.min(head.exportTime, exportTime);
  const dueAt = now + REORDER_WINDOW_MS;
  state.holes.push({ unit, missing: step - used, firstSequence, before: sequence, start, end, dueAt });
  return 'after-hole';
}

function placeOld(state: SequenceState, header: Header, receivedAt: number, content: Content): Placement {
  const { sequence, exportTime } = header;
  const { first, unverified } = state;
  const hole = holeOf(state, sequence, exportTime);
  if (hole) {
    const byMessage = hole.unit === 'messages' || state.unit === 'messages';
    const size = byMessage ? numbersUsed({ ...state, unit: 'messages' }, content) : content.records;
    return { place: 'late', ...fill(state, hole, sequence, content.partial && !byMessage ? Infinity : size) };
  }
  const ahead = first ? (first.sequence - sequence) | 0 : 0;
  if (first && ahead > 0 && ahead < RESTART_MARGIN && receivedAt - first.receivedAt <= REORDER_WINDOW_MS) {
    if (ahead < content.records) state.unit ??= 'messages';
    const before = first.sequence;
    const used = numbersUsed(state, content);
    const unit = state.unit ?? 'records';
    const uncounted = content.partial && unit === 'records';
    const window = { start: exportTime, end: (state.head?.exportTime ?? exportTime) + 1000 };
    const rest = { unit, missing: ahead - used, firstSequence: (sequence + used) >>> 0, before, ...window };
    if (rest.missing > 0 && !uncounted) state.holes.push({ ...rest, dueAt: receivedAt + REORDER_WINDOW_MS });
    first.sequence = sequence;
    return { place: 'earlier', before, hole: rest.missing > 0 && !(uncounted && ahead === 1) };
  }
  if (unverified && ((sequence - unverified.firstSequence) | 0) >= 0) unverified.missing -= content.records;
  state.behind ??= { since: receivedAt, count: 0 };
  state.behind.count++;
  return { place: 'repeat' };
}

/** A set of the message with `header` has stopped waiting: decoded into `records`, or given up. */
export function settle(state: SequenceState, header: Header, records: number | undefined): void {
  state.waitingSets = Math.max(0, state.waitingSets - 1);
  const { head, unverified } = state;
  if (records === undefined) state.blind = true;
  else if (head?.partial && head.sequence === header.sequence) head.records += records;
  else if (unverified) unverified.missing -= records;
  if (head && state.waitingSets === 0 && !state.blind) head.partial = false;
}

/** Once no set waits, judges the numbers that those used. False if a message among them may be missing. */
export function verify(state: SequenceState, now: number): boolean {
  const { unverified, unit, blind } = state;
  if (state.waitingSets > 0) return true;
  state.unverified = undefined;
  if (!state.head?.partial) state.blind = false;
  if (!unverified) return true;
  const { skipped, ...gap } = unverified;
  if (gap.missing > 0 && !blind && unit !== 'messages') state.holes.push({ ...gap, unit: 'records', dueAt: now });
  return !skipped || (unit !== 'messages' && !blind && gap.missing === 0);
}
