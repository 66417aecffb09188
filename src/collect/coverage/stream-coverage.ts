import type { Arrival } from '../../decode/wire/handler.ts';
import type { Gap } from '../../decode/wire/holes.ts';
import type { Header, Message } from '../../decode/wire/message.ts';
import { nextNumber, type SequenceState } from '../../decode/wire/sequence.ts';
import { addWaiting, awaits, breakAt, isHeld, resolve, spoil } from './chain.ts';
import { conclude, isOnProbation, MAX_BUFFERING_MS } from './clock.ts';
import { exportLag, recordLag, seeLag } from './lag.ts';
import { type Period, takePeriods } from './periods.ts';
import { append, EARLIEST, endLag, insert, latestOf } from './placing.ts';
import type { StreamCoverageState } from './state.ts';
import { beginning, reach, type Stretch } from './stretch.ts';
import { addTotals, type Tally } from './tally.ts';
import { Witness } from './witness.ts';

const PERIOD_MS = 20_000;
/** A stream's first period waits only for messages that the first one overtook. */
const FIRST_PERIOD_MS = 2000;
/** After this long, no message is about to follow with the last one's time. */
const QUIET_MS = 1000;

/** Turns one stream's messages into periods. It reads no clock, so a replay gives the same. */
export class StreamCoverage {
  readonly state: StreamCoverageState;
  readonly #emit: (period: Period) => void;
  readonly #witness = new Witness();

  constructor(state: StreamCoverageState, emit: (period: Period) => void) {
    this.state = state;
    this.#emit = emit;
  }

  snapshot(): StreamCoverageState {
    this.#witness.deposit();
    return structuredClone(this.state);
  }

  /** `rebooted` is whether the exporter has restarted just before this message. */
  add(arrival: Arrival, tally: Tally, sequence: SequenceState, rebooted: boolean): void {
    const { state } = this;
    const { message, header, placement, waiting, damaged } = arrival;
    const { receivedAt } = message;
    const { place } = placement;
    if (place === 'stuck' && !state.counting) for (const each of state.stretches) spoil(each);
    this.tick(receivedAt);
    state.longestPause = Math.max(state.longestPause, receivedAt - state.lastSeen);
    state.lastSeen = receivedAt;
    state.looseTemplates = sequence.unit === 'messages' && sequence.numbersTemplates === false;
    if (place === 'repeat') return;

    const latest = latestOf(tally, header, receivedAt);
    const exported = header.exportTime < EARLIEST && latest > 0 ? latest : header.exportTime;
    const inOrder = place !== 'late' && place !== 'earlier';
    const stretch = inOrder
      ? append(state, arrival, exported, latest, rebooted)
      : insert(state, arrival, exported, latest);
    if (!stretch) return;
    if (inOrder) stretch.nextSequence = nextNumber(sequence);
    if (place !== 'late') stretch.firstSequence ??= header.sequence;
    // A late message of several numbers that cannot be read yet may not be all that is missing.
    if (damaged || (place === 'late' && waiting > 0 && sequence.unit !== 'messages')) this.#damage(stretch, latest);
    else if (waiting > 0) addWaiting(stretch, waiting, header.sequence, receivedAt);
    this.#count(stretch, message, tally, exported, latest, place !== 'late');
    if (state.stretches.length === 1) return;
    // Holes are dropped, neither filled nor reported, when their unit was misjudged.
    if (sequence.holes.length === 0) for (const each of state.stretches) if (each.hole !== undefined) breakAt(each);
    this.#review(sequence);
  }

  /** A set has stopped waiting, with `tally` for its records. */
  settle(message: Message, header: Header, tally: Tally, sequence: SequenceState, sound: boolean): void {
    const { stretches } = this.state;
    const found = stretches.filter((each) => awaits(each, header.sequence, message.receivedAt));
    const [stretch] = found;
    if (!sound) for (const each of found) spoil(each);
    else if (stretch?.waiting) {
      stretch.waiting.sets--;
      const latest = latestOf(tally, header, message.receivedAt);
      if (header.sequence === stretch.sequence) stretch.clear = Math.max(stretch.clear, latest + 1);
      this.#count(stretch, message, tally, Math.min(header.exportTime, stretch.exported), latest, false);
    }
    if (sequence.waitingSets === 0 || !sound) this.#review(sequence);
  }

  /** Returns the times between which the lost records lie. */
  lose(gap: Gap, sequence: SequenceState): { start: number; end: number } {
    const { stretches, lag, looseTemplates } = this.state;
    const stretch = stretches.find(({ hole }) => hole !== undefined && hole === gap.before);
    const before = stretch && stretches[stretches.indexOf(stretch) - 1];
    const start = before ? reach(before, lag, true) : gap.start - exportLag(lag);
    const end = stretch ? beginning(stretch, lag, looseTemplates).start : gap.end + recordLag(lag);
    if (stretch) {
      const alone = stretch.follows === undefined;
      breakAt(stretch);
      if (alone) stretch.bridge = { gap: gap.before as number, filled: false };
      this.#review(sequence);
    }
    return { start: Math.min(gap.start, start), end: Math.max(gap.end, end) };
  }

  /** One of the messages that waited may be missing. */
  doubtWaiting(): void {
    for (const each of this.state.stretches) if (each.waiting) spoil(each);
  }

  /** From when its last stretch accounts for its records, unless that begins a numbering. */
  get clear(): number | undefined {
    const { stretches, lag, looseTemplates } = this.state;
    const last = stretches.at(-1);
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
    const last = this.state.stretches.at(-1);
    return last && reach(last, this.state.lag, true);
  }

  tick(now: number): void {
    const { stretches, clock, counting, joined, firstSeen } = this.state;
    const first = stretches[0];
    if (first?.dueAt === undefined || isHeld(first)) return;
    // The second case is a receiver's clock that was set back.
    if (first.dueAt > now && first.dueAt - now <= 2 * PERIOD_MS) return;
    if ((clock && isOnProbation(clock, now)) || ((joined || !counting) && Math.abs(now - firstSeen) < PERIOD_MS))
      return;
    const busy = Math.abs(now - first.lastSeen) < QUIET_MS;
    this.#write(first, busy || stretches.length > 1);
    first.dueAt = busy && first.run ? now + 2 * QUIET_MS : undefined;
  }

  /** Writes all that is proved. If `final`, no message will follow to end a doubt. */
  flush(final: boolean, more = false): void {
    const { stretches, clock, origin } = this.state;
    if (final) {
      endLag(this.state, clock && conclude(clock, origin.transport === 'tcp') ? 'fell' : 'caught-up');
      for (const each of stretches) {
        if (each.waiting) spoil(each);
        if (each.hole !== undefined) breakAt(each);
      }
      this.#resolve();
    }
    const first = stretches[0];
    if (first && !isHeld(first)) this.#write(first, more || stretches.length > 1);
  }

  /** Part of a message is lost. If that came late, what was written of the stretch still holds. */
  #damage(stretch: Stretch, latest: number): void {
    if (stretch.run) stretch.bridge = undefined;
    else spoil(stretch);
    stretch.clear = Math.max(stretch.clear, latest + 1);
  }

  #count(stretch: Stretch, message: Message, tally: Tally, exported: number, latest: number, inOrder: boolean): void {
    const { receivedAt } = message;
    if (tally.latest > 0) {
      const newest = inOrder ? Math.max(stretch.exported, exported) : exported;
      seeLag(this.state.lag, tally.earliest, inOrder ? stretch.latest : 0, newest, this.state.lastSeen);
    }
    addTotals(stretch, tally);
    if (tally.earliest < stretch.earliest) stretch.earliest = tally.earliest;
    if (latest > stretch.latest) stretch.latest = latest;
    if (exported > stretch.exported) stretch.exported = exported;
    // Until now only the end of its last period may have been due.
    if (stretch.dueAt === undefined || (stretch.run && stretch.dueAt % PERIOD_MS !== 0)) {
      const isNew = stretch.initial && !stretch.run;
      stretch.dueAt = isNew ? receivedAt + FIRST_PERIOD_MS : receivedAt - (receivedAt % PERIOD_MS) + PERIOD_MS;
    }
    stretch.lastSeen = this.state.lastSeen;
    this.#witness.offer(stretch, message, tally);
  }

  #review(sequence: SequenceState): void {
    const { stretches } = this.state;
    for (const each of stretches) {
      // Only when no set waits can the numbers of those that did be checked.
      if (each.waiting && sequence.waitingSets === 0) {
        if (each.waiting.sets > 0) spoil(each);
        each.waiting = undefined;
        if (each === stretches.at(-1)) each.nextSequence = nextNumber(sequence);
      }
    }
    this.#resolve();
  }

  #resolve(): void {
    const { stretches, lag } = this.state;
    this.#witness.deposit();
    const ended = resolve(stretches, lag);
    for (const [index, stretch] of ended.entries()) {
      this.#write(stretch, true);
      const bridge = (ended[index + 1] ?? stretches[0])?.bridge;
      if (bridge && !stretch.spoilt) bridge.from = stretch.run;
    }
  }

  #write(stretch: Stretch, more: boolean): void {
    if (stretch.spoilt) return;
    const { lag, looseTemplates, clock } = this.state;
    this.#witness.deposit();
    for (const period of takePeriods(stretch, lag, looseTemplates, more)) this.#emit(period);
    if (clock && stretch.run) clock.probation = undefined;
  }
}
