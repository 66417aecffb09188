import type { Arrival } from '../../decode/wire/handler.ts';
import type { Gap } from '../../decode/wire/holes.ts';
import type { Header, Message } from '../../decode/wire/message.ts';
import { nextNumber, type SequenceState } from '../../decode/wire/sequence.ts';
import { addWaiting, awaits, breakAt, isUndecided, resolve, spoil } from './chain.ts';
import { conclude, isOnProbation, MAX_BUFFERING_MS } from './clock.ts';
import { exportLag, recordLag, seeLag } from './lag.ts';
import { LastRecord } from './last-record.ts';
import { type Period, takePeriods } from './periods.ts';
import { append, EARLIEST, endLag, insert, latestOf } from './placing.ts';
import { beginning, reach, type SequenceRange } from './sequence-range.ts';
import type { StreamCoverageState } from './state.ts';
import { addTotals, type Tally } from './tally.ts';

const PERIOD_MS = 20_000;
/** A stream's first period waits only for messages that the first one overtook. */
const FIRST_PERIOD_MS = 2000;
/** After this long, no message is about to follow with the last one's time. */
const QUIET_MS = 1000;

/** Turns one stream's messages into periods. It reads no clock, so a replay gives the same. */
export class StreamCoverage {
  readonly state: StreamCoverageState;
  readonly #emit: (period: Period) => void;
  readonly #lastRecord = new LastRecord();

  constructor(state: StreamCoverageState, emit: (period: Period) => void) {
    this.state = state;
    this.#emit = emit;
  }

  snapshot(): StreamCoverageState {
    this.#lastRecord.deposit();
    return structuredClone(this.state);
  }

  /** `rebooted` is whether the exporter has restarted just before this message. */
  add(arrival: Arrival, tally: Tally, sequence: SequenceState, rebooted: boolean): void {
    const { state } = this;
    const { message, header, placement, waiting, damaged } = arrival;
    const { receivedAt } = message;
    const { place } = placement;
    if (place === 'stuck' && !state.counting) for (const each of state.ranges) spoil(each);
    this.tick(receivedAt);
    state.longestPause = Math.max(state.longestPause, receivedAt - state.lastSeen);
    state.lastSeen = receivedAt;
    state.looseTemplates = sequence.unit === 'messages' && sequence.numbersTemplates === false;
    if (place === 'repeat') return;

    const latest = latestOf(tally, header, receivedAt);
    const exported = header.exportTime < EARLIEST && latest > 0 ? latest : header.exportTime;
    const inOrder = place !== 'late' && place !== 'earlier';
    const range = inOrder
      ? append(state, arrival, exported, latest, rebooted)
      : insert(state, arrival, exported, latest);
    if (!range) return;
    if (inOrder) range.nextSequence = nextNumber(sequence);
    if (place !== 'late') range.firstSequence ??= header.sequence;
    // A late message of several numbers that cannot be read yet may not be all that is missing.
    if (damaged || (place === 'late' && waiting > 0 && sequence.unit !== 'messages')) this.#damage(range, latest);
    else if (waiting > 0) addWaiting(range, waiting, header.sequence, receivedAt);
    this.#count(range, message, tally, exported, latest, place !== 'late');
    if (state.ranges.length === 1) return;
    // Holes are dropped, neither filled nor reported, when their unit was misjudged.
    if (sequence.holes.length === 0) for (const each of state.ranges) if (each.hole !== undefined) breakAt(each);
    this.#review(sequence);
  }

  /** A set has stopped waiting, with `tally` for its records. */
  settle(message: Message, header: Header, tally: Tally, sequence: SequenceState, sound: boolean): void {
    const { ranges } = this.state;
    const found = ranges.filter((each) => awaits(each, header.sequence, message.receivedAt));
    const [range] = found;
    if (!sound) for (const each of found) spoil(each);
    else if (range?.waiting) {
      range.waiting.sets--;
      const latest = latestOf(tally, header, message.receivedAt);
      if (header.sequence === range.sequence) range.clear = Math.max(range.clear, latest + 1);
      this.#count(range, message, tally, Math.min(header.exportTime, range.exported), latest, false);
    }
    if (sequence.waitingSets === 0 || !sound) this.#review(sequence);
  }

  /** Returns the times between which the lost records lie. */
  lose(gap: Gap, sequence: SequenceState): { start: number; end: number } {
    const { ranges, lag, looseTemplates } = this.state;
    const range = ranges.find(({ hole }) => hole !== undefined && hole === gap.before);
    const before = range && ranges[ranges.indexOf(range) - 1];
    const start = before ? reach(before, lag, true) : gap.start - exportLag(lag);
    const end = range ? beginning(range, lag, looseTemplates).start : gap.end + recordLag(lag);
    if (range) {
      const alone = range.follows === undefined;
      breakAt(range);
      if (alone) range.gapBefore = { gap: gap.before as number, filled: false };
      this.#review(sequence);
    }
    return { start: Math.min(gap.start, start), end: Math.max(gap.end, end) };
  }

  /** One of the messages that waited may be missing. */
  doubtWaiting(): void {
    for (const each of this.state.ranges) if (each.waiting) spoil(each);
  }

  /** From when its last range accounts for its records, unless that begins a numbering. */
  get clear(): number | undefined {
    const { ranges, lag, looseTemplates } = this.state;
    const last = ranges.at(-1);
    return last && beginning({ ...last, initial: false }, lag, looseTemplates).start;
  }

  /** The times that the records of a message may have, for one that cannot be read. */
  windowOf(exportTime: number, receivedAt: number): { start: number; end: number } {
    const { lag, clock } = this.state;
    const sent = Math.min(receivedAt + (clock?.skewMs ?? 0) + 1000, exportTime + MAX_BUFFERING_MS);
    return { start: exportTime - exportLag(lag), end: Math.max(exportTime + 1000, sent) };
  }

  /** Up to when its messages account for its records. */
  get reach(): number | undefined {
    const last = this.state.ranges.at(-1);
    return last && reach(last, this.state.lag, true);
  }

  tick(now: number): void {
    const { ranges, clock, counting, joined, firstSeen } = this.state;
    const first = ranges[0];
    if (first?.dueAt === undefined || isUndecided(first)) return;
    // The second case is a receiver's clock that was set back.
    if (first.dueAt > now && first.dueAt - now <= 2 * PERIOD_MS) return;
    if ((clock && isOnProbation(clock, now)) || ((joined || !counting) && Math.abs(now - firstSeen) < PERIOD_MS))
      return;
    const busy = Math.abs(now - first.lastSeen) < QUIET_MS;
    this.#write(first, busy || ranges.length > 1);
    first.dueAt = busy && first.run ? now + 2 * QUIET_MS : undefined;
  }

  /** Writes all that is proved. If `final`, no message will follow to end a doubt. */
  flush(final: boolean, more = false): void {
    const { ranges, clock, origin } = this.state;
    if (final) {
      endLag(this.state, clock && conclude(clock, origin.transport === 'tcp') ? 'fell' : 'caught-up');
      for (const each of ranges) {
        if (each.waiting) spoil(each);
        if (each.hole !== undefined) breakAt(each);
      }
      this.#resolve();
    }
    const first = ranges[0];
    if (first && !isUndecided(first)) this.#write(first, more || ranges.length > 1);
  }

  /** Part of a message is lost. If that came late, what was written of the range still holds. */
  #damage(range: SequenceRange, latest: number): void {
    if (range.run) range.gapBefore = undefined;
    else spoil(range);
    range.clear = Math.max(range.clear, latest + 1);
  }

  #count(
    range: SequenceRange,
    message: Message,
    tally: Tally,
    exported: number,
    latest: number,
    inOrder: boolean,
  ): void {
    const { receivedAt } = message;
    if (tally.latest > 0) {
      const newest = inOrder ? Math.max(range.exported, exported) : exported;
      seeLag(this.state.lag, tally.earliest, inOrder ? range.latest : 0, newest, this.state.lastSeen);
    }
    addTotals(range, tally);
    if (tally.earliest < range.earliest) range.earliest = tally.earliest;
    if (latest > range.latest) range.latest = latest;
    if (exported > range.exported) range.exported = exported;
    // Until now only the end of its last period may have been due.
    if (range.dueAt === undefined || (range.run && range.dueAt % PERIOD_MS !== 0)) {
      const isNew = range.initial && !range.run;
      range.dueAt = isNew ? receivedAt + FIRST_PERIOD_MS : receivedAt - (receivedAt % PERIOD_MS) + PERIOD_MS;
    }
    range.lastSeen = this.state.lastSeen;
    this.#lastRecord.offer(range, message, tally);
  }

  #review(sequence: SequenceState): void {
    const { ranges } = this.state;
    for (const each of ranges) {
      // Only when no set waits can the numbers of those that did be checked.
      if (each.waiting && sequence.waitingSets === 0) {
        if (each.waiting.sets > 0) spoil(each);
        each.waiting = undefined;
        if (each === ranges.at(-1)) each.nextSequence = nextNumber(sequence);
      }
    }
    this.#resolve();
  }

  #resolve(): void {
    const { ranges, lag } = this.state;
    this.#lastRecord.deposit();
    const ended = resolve(ranges, lag);
    for (const [index, range] of ended.entries()) {
      this.#write(range, true);
      const gapBefore = (ended[index + 1] ?? ranges[0])?.gapBefore;
      if (gapBefore && !range.spoilt) gapBefore.from = range.run;
    }
  }

  #write(range: SequenceRange, more: boolean): void {
    if (range.spoilt) return;
    const { lag, looseTemplates, clock } = this.state;
    this.#lastRecord.deposit();
    for (const period of takePeriods(range, lag, looseTemplates, more)) this.#emit(period);
    if (clock && range.run) clock.probation = undefined;
  }
}
