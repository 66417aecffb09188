import type { Arrival } from '../../decode/wire/decoder.ts';
import type { Gap } from '../../decode/wire/holes.ts';
import { type Header, type Message, readHeader, sameOrigin } from '../../decode/wire/message.ts';
import { type Stream, streamKey } from '../../decode/wire/streams.ts';
import type { Coverage } from '../../ecs/coverage.ts';
import type { Notice } from '../../ecs/notice.ts';
import type { Counters } from '../pipeline/counters.ts';
import type { Exporters } from '../pipeline/exporters.ts';
import { isOnProbation, MAX_BUFFERING_MS } from './clock.ts';
import { newLag } from './lag.ts';
import { gapNotice, lateNotice, restartNotices } from './notices.ts';
import { type SkewReport, skewNoticeFor } from './skew-reports.ts';
import { StreamCoverage, type StreamCoverageState } from './stream-coverage.ts';
import { isNewBoot, type Newcomer, type Trail, takeoverOf, waitFor } from './succession.ts';
import { Tally } from './tally.ts';

/** Of each exporter, how many closed connections are remembered, and for how long. */
const MAX_CLOSED = 256;
const CLOSED_MS = 24 * 3_600_000;

interface Entry {
  readonly coverage: StreamCoverage;
  /** The number that should follow its last message, and what that counts. */
  next: number;
  unit: Trail['unit'];
  /** Until it is known whether it took over from another port. */
  newcomer: Newcomer | undefined;
  /** Another port has taken over from it. */
  succeeded: boolean;
}

interface Account {
  readonly streams: Map<number, Entry>;
  closed: (Trail & { readonly domain: number })[];
  skew: SkewReport | undefined;
}

/** Plain data, so that a checkpoint can hold it. */
export type LedgerState = readonly (Omit<Account, 'streams'> & {
  readonly address: string;
  readonly streams: readonly (Omit<Entry, 'coverage'> & { readonly state: StreamCoverageState })[];
})[];

interface LedgerSink {
  notice(notice: Notice): void;
  coverage(coverage: Coverage): void;
  /** An exporter's boot time, which its numbering did not give away. */
  rebooted(stream: Stream, bootTime: number): void;
}

/** What every stream's numbering proves, as coverage, and what it shows to be missing, as notices. */
export class Ledger {
  /** The records of the message or set in hand. */
  readonly tally = new Tally();
  readonly #accounts = new Map<string, Account>();
  readonly #exporters: Exporters;
  readonly #counters: Counters;
  readonly #sink: LedgerSink;
  #last: { stream: Stream; entry: Entry } | undefined;

  constructor(exporters: Exporters, counters: Counters, sink: LedgerSink) {
    this.#exporters = exporters;
    this.#counters = counters;
    this.#sink = sink;
  }

  placed(stream: Stream, arrival: Arrival): void {
    const { message, header, placement, restarted } = arrival;
    const { sequence } = stream;
    const entry = this.#find(stream) ?? this.#add(stream, arrival);
    const { coverage } = entry;
    const { state } = coverage;
    const { bootTime } = this.tally;
    if (entry.newcomer && entry.newcomer.dueAt <= message.receivedAt) this.#judge(entry, message.receivedAt);
    // A boot time that moves with the clock, and lies before messages of this very numbering, is no restart.
    const booted = isNewBoot(state.bootTime, bootTime) && (bootTime as number) >= (coverage.reach ?? 0);
    const rebooted = (restarted || booted) && placement.place !== 'repeat';
    const reached = rebooted ? coverage.reach : undefined;
    state.bootTime = bootTime ?? (restarted ? undefined : state.bootTime);
    coverage.add(arrival, this.tally, sequence, rebooted);
    entry.unit = sequence.unit ?? 'records';
    if (sequence.head) {
      const used = entry.unit === 'messages' ? 1 : sequence.head.records;
      entry.next = state.stretches.at(-1)?.nextSequence ?? (sequence.head.sequence + used) >>> 0;
    }
    entry.succeeded = false;
    if (rebooted) {
      const end = Math.max(header.exportTime + 1000, coverage.clear ?? 0);
      this.#restart(state, header.exportTime, header.sequence, reached ?? header.exportTime, end);
      if (!restarted) this.#sink.rebooted(stream, bootTime as number);
    } else if (placement.place === 'late' && placement.wasReported && placement.gap.missing > 0) {
      this.#counters.missing[placement.gap.unit] -= placement.gap.missing;
      this.#counters.late[placement.gap.unit] += placement.gap.missing;
      this.#sink.notice(lateNotice(this.#name(state), placement));
    } else if (placement.place === 'earlier' && entry.newcomer) entry.newcomer.sequence = header.sequence;
  }

  settled(stream: Stream, message: Message, header: Header, sound: boolean): void {
    this.#find(stream)?.coverage.settle(message, header, this.tally, stream.sequence, sound);
  }

  gap(stream: Stream, gap: Gap): void {
    const window = this.#find(stream)?.coverage.lose(gap, stream.sequence) ?? { start: gap.start, end: gap.end };
    this.#counters.missing[gap.unit] += gap.missing;
    this.#sink.notice(gapNotice(this.#name(stream), gap, window));
  }

  /** The times that a discarded message's records may have: on the exporter's clock, where that can be read. */
  windowOf({ origin, bytes, receivedAt }: Message): { start: number; end: number } {
    const header = readHeader(bytes);
    if (!header) return { start: receivedAt, end: receivedAt + 1000 };
    const { exportTime } = header;
    const entry = this.#accounts.get(origin.address)?.streams.get(streamKey(origin, header));
    // VPP's header has the time at which the message was begun.
    const end = Math.max(exportTime + 1000, Math.min(receivedAt + 1000, exportTime + MAX_BUFFERING_MS));
    return entry?.coverage.windowOf(exportTime, receivedAt) ?? { start: exportTime - MAX_BUFFERING_MS, end };
  }

  unverified(stream: Stream): void {
    this.#find(stream)?.coverage.doubtWaiting();
  }

  ended(stream: Stream): void {
    const entry = this.#find(stream);
    const account = this.#accounts.get(stream.origin.address);
    if (!entry || !account) return;
    this.#judge(entry);
    entry.coverage.flush(true);
    this.#reportSkew(entry.coverage);
    account.streams.delete(streamKey(stream.origin, stream));
    this.#last = undefined;
    if (!entry.succeeded && stream.origin.transport === 'tcp') {
      account.closed = [
        ...account.closed.slice(1 - MAX_CLOSED),
        { ...trailOf(entry), closed: true, domain: stream.domain },
      ];
    }
    if (account.streams.size === 0 && account.closed.length === 0) this.#accounts.delete(stream.origin.address);
  }

  tick(now: number): void {
    for (const [address, account] of this.#accounts) {
      for (const entry of account.streams.values()) {
        const { coverage, newcomer } = entry;
        if (newcomer && newcomer.dueAt <= now) this.#judge(entry);
        coverage.tick(now);
        // A stream whose numbering proves nothing has no periods to tell of its clock.
        const { clock, counting, stretches } = coverage.state;
        if (clock && !counting && stretches[0]?.spoilt && !isOnProbation(clock, now)) this.#reportSkew(coverage);
      }
      while (account.closed[0] && now - account.closed[0].lastSeen > CLOSED_MS) account.closed.shift();
      if (account.streams.size === 0 && account.closed.length === 0) this.#accounts.delete(address);
    }
  }

  /** Writes all that is proved so far. If `final`, no more input will come. */
  flush(final: boolean): void {
    for (const { streams } of this.#accounts.values()) {
      for (const entry of streams.values()) {
        this.#judge(entry);
        entry.coverage.flush(final);
        this.#reportSkew(entry.coverage);
      }
    }
  }

  /** For each exporter, the skew of the stream that was heard last. */
  *clocks(): Generator<[address: string, skewMs: number]> {
    for (const [address, { streams }] of this.#accounts) {
      const states = Array.from(streams.values(), ({ coverage }) => coverage.state);
      const clock = states.sort((a, b) => b.lastSeen - a.lastSeen)[0]?.clock;
      if (clock) yield [address, clock.skewMs];
    }
  }

  snapshot(): LedgerState {
    return Array.from(this.#accounts, ([address, { streams, closed, skew }]) => ({
      address,
      closed: [...closed],
      skew,
      streams: Array.from(streams.values(), ({ coverage, newcomer, ...rest }) => ({
        ...rest,
        newcomer: newcomer && { ...newcomer },
        state: coverage.snapshot(),
      })),
    }));
  }

  restore(accounts: LedgerState): void {
    for (const { address, streams, closed, skew } of structuredClone(accounts)) {
      const entries = streams.map(({ state, ...rest }): [number, Entry] => [
        streamKey(state.origin, state),
        { ...rest, coverage: this.#track(state) },
      ]);
      this.#accounts.set(address, { streams: new Map(entries), closed, skew });
    }
  }

  #find(stream: Stream): Entry | undefined {
    if (this.#last?.stream === stream) return this.#last.entry;
    const entry = this.#accounts.get(stream.origin.address)?.streams.get(streamKey(stream.origin, stream));
    if (entry) this.#last = { stream, entry };
    return entry;
  }

  #add(stream: Stream, { message: { receivedAt }, header, placement }: Arrival): Entry {
    const { origin, domain, version } = stream;
    const account = this.#accounts.get(origin.address) ?? { streams: new Map(), closed: [], skew: undefined };
    this.#accounts.set(origin.address, account);
    const coverage = this.#track({
      ...{ origin, domain, version, stretches: [], lag: newLag(), clock: undefined, bootTime: undefined },
      ...{
        counting: false,
        looseTemplates: false,
        joined: false,
        firstSeen: receivedAt,
        lastSeen: receivedAt,
        longestPause: 0,
      },
    });
    const entry: Entry = { coverage, next: 0, unit: 'records', newcomer: undefined, succeeded: false };
    const others = placement.place === 'first' ? this.#others(entry) : [];
    if (others.length > 0) {
      const { sequence, exportTime } = header;
      const clear = Math.max(exportTime + 1000, Math.min(this.tally.latest, exportTime + MAX_BUFFERING_MS));
      entry.newcomer = { sequence, exportTime, receivedAt, clear, dueAt: receivedAt + waitFor(others) };
      coverage.state.joined = sequence <= 1 && others.some(({ next }) => next > 0);
    }
    account.streams.set(streamKey(origin, stream), entry);
    return entry;
  }

  #track(state: StreamCoverageState): StreamCoverage {
    return new StreamCoverage(state, (period) => {
      const coverage = { ...period, exporter: this.#name(state) };
      this.#sink.coverage(coverage);
      this.#noteSkew(coverage);
    });
  }

  /** The other streams of its domain that no port has taken over from. */
  #others(entry: Entry): Trail[] {
    const { origin, domain, version } = entry.coverage.state;
    const account = this.#accounts.get(origin.address);
    const open = [...(account?.streams.values() ?? [])].filter(
      (other) =>
        other !== entry &&
        !other.succeeded &&
        other.coverage.state.domain === domain &&
        other.coverage.state.version === version,
    );
    return [...open.map(trailOf), ...(account?.closed.filter((trail) => trail.domain === domain) ?? [])];
  }

  #judge(entry: Entry, heardAt = entry.coverage.state.lastSeen): void {
    const { newcomer } = entry;
    const { state } = entry.coverage;
    state.joined = false;
    const account = this.#accounts.get(state.origin.address);
    entry.newcomer = undefined;
    const takeover = newcomer && takeoverOf(newcomer, this.#others(entry), heardAt, state.bootTime);
    if (!newcomer || !takeover || !account) return;
    const { from, missing } = takeover;
    account.closed = account.closed.filter((trail) => trail !== from);
    for (const other of account.streams.values())
      if (sameOrigin(other.coverage.state.origin, from.origin) && other.coverage.state.domain === state.domain)
        other.succeeded = true;
    const [first] = state.stretches;
    if (missing === undefined) {
      if (first?.initial) first.follows = 'restart';
      this.#restart(state, newcomer.exportTime, newcomer.sequence, from.reach, newcomer.clear);
    } else if (missing > 0) {
      const window = { start: Math.min(from.reach, newcomer.clear), end: newcomer.clear };
      const gap = { unit: from.unit, missing, firstSequence: from.next, ...window };
      this.#counters.missing[gap.unit] += missing;
      this.#sink.notice(gapNotice(this.#name(state), gap, window, 'new-port'));
    }
  }

  #restart(state: StreamCoverageState, time: number, sequence: number, start: number, end: number): void {
    this.#counters.restarts++;
    for (const notice of restartNotices(this.#name(state), time, sequence, { start, end })) this.#sink.notice(notice);
  }

  #reportSkew({ state }: StreamCoverage): void {
    const last = state.stretches.at(-1);
    if (!last || last.run) return;
    this.#noteSkew({
      exporter: this.#name(state),
      skewMs: state.clock?.skewMs,
      start: last.exported,
      end: last.exported,
    });
  }

  #noteSkew(period: Parameters<typeof skewNoticeFor>[1]): void {
    const account = this.#accounts.get(period.exporter.address);
    const notice = skewNoticeFor(account?.skew, period);
    if (!notice || !account) return;
    account.skew = { skewMs: notice.skewMs as number, end: notice.end };
    this.#sink.notice(notice);
  }

  #name({ origin, domain }: Pick<Stream, 'origin' | 'domain'>): Coverage['exporter'] {
    const { address, name } = this.#exporters.get(origin.address);
    return { address, name, port: origin.port, domain };
  }
}

function trailOf({ coverage, next, unit }: Entry): Trail {
  const { origin, lastSeen, longestPause, bootTime } = coverage.state;
  return { origin, lastSeen, longestPause, closed: false, next, unit, reach: coverage.reach ?? lastSeen, bootTime };
}
