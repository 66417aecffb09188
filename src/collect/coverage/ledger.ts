import type { Arrival } from '../../decode/wire/handler.ts';
import type { Gap, SequenceUnit } from '../../decode/wire/holes.ts';
import { type Header, type Message, readHeader } from '../../decode/wire/message.ts';
import { type Stream, streamKey } from '../../decode/wire/streams.ts';
import type { Coverage } from '../../ecs/coverage.ts';
import type { Notice } from '../../ecs/notice.ts';
import type { Observer } from '../../ecs/observer.ts';
import { HOUR_MS } from '../../values/time/units.ts';
import { isOnProbation, MAX_BUFFERING_MS } from './clock.ts';
import { type Entry, ExporterStreams, type ExporterStreamsState } from './exporter-streams.ts';
import { gapNotice, lateNotice, restartNotices, unnumberedNotice } from './notices.ts';
import { skewNoticeFor } from './skew-reports.ts';
import { newState, type StreamCoverageState } from './state.ts';
import { StreamCoverage } from './stream-coverage.ts';
import { isNewBoot } from './succession.ts';
import { Tally } from './tally.ts';

/** Plain data, so that a checkpoint can hold it. */
export type LedgerState = readonly (ExporterStreamsState & { readonly address: string })[];

interface Exporters {
  get(address: string): Observer;
}

interface Counters {
  restarts: number;
  readonly missing: Record<SequenceUnit, number>;
  readonly late: Record<SequenceUnit, number>;
}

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
  readonly #byAddress = new Map<string, ExporterStreams>();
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
      entry.next = state.ranges.at(-1)?.nextSequence ?? (sequence.head.sequence + used) >>> 0;
    }
    entry.succeeded = false;
    if (placement.place === 'stuck' && !state.counting) this.#reportUnnumbered(state, header.exportTime);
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
    const entry = this.#byAddress.get(origin.address)?.streams.get(streamKey(origin, header));
    // VPP's header has the time at which the message was begun.
    const end = Math.max(exportTime + 1000, Math.min(receivedAt + 1000, exportTime + MAX_BUFFERING_MS));
    return entry?.coverage.windowOf(exportTime, receivedAt) ?? { start: exportTime - MAX_BUFFERING_MS, end };
  }

  unverified(stream: Stream): void {
    this.#find(stream)?.coverage.doubtWaiting();
  }

  ended(stream: Stream): void {
    const entry = this.#find(stream);
    const exporter = this.#byAddress.get(stream.origin.address);
    if (!entry || !exporter) return;
    this.#judge(entry);
    entry.coverage.flush(true);
    this.#reportSkew(entry.coverage);
    exporter.remove(entry);
    this.#last = undefined;
    if (exporter.empty) this.#byAddress.delete(stream.origin.address);
  }

  tick(now: number): void {
    for (const [address, exporter] of this.#byAddress) {
      for (const entry of exporter.streams.values()) {
        const { coverage, newcomer } = entry;
        if (newcomer && newcomer.dueAt <= now) this.#judge(entry);
        coverage.tick(now);
        // A stream whose numbering proves nothing has no periods to tell of its clock.
        const { clock, counting, ranges } = coverage.state;
        if (clock && !counting && ranges[0]?.spoilt && !isOnProbation(clock, now)) this.#reportSkew(coverage);
      }
      exporter.forget(now);
      if (exporter.empty) this.#byAddress.delete(address);
    }
  }

  /** Writes all that is proved so far. If `final`, no more input will come. */
  flush(final: boolean): void {
    for (const { streams } of this.#byAddress.values()) {
      for (const entry of streams.values()) {
        this.#judge(entry);
        entry.coverage.flush(final);
        this.#reportSkew(entry.coverage);
      }
    }
  }

  /** For each exporter, the skew of the stream that was heard last. */
  *clocks(): Generator<[address: string, skewMs: number]> {
    for (const [address, { streams }] of this.#byAddress) {
      const states = Array.from(streams.values(), ({ coverage }) => coverage.state);
      const clock = states.sort((a, b) => b.lastSeen - a.lastSeen)[0]?.clock;
      if (clock) yield [address, clock.skewMs];
    }
  }

  snapshot(): LedgerState {
    return Array.from(this.#byAddress, ([address, exporter]) => ({ address, ...exporter.snapshot() }));
  }

  restore(state: LedgerState): void {
    for (const { address, ...saved } of structuredClone(state)) {
      this.#byAddress.set(
        address,
        ExporterStreams.from(saved, (each) => this.#track(each)),
      );
    }
  }

  #find(stream: Stream): Entry | undefined {
    if (this.#last?.stream === stream) return this.#last.entry;
    const entry = this.#byAddress.get(stream.origin.address)?.streams.get(streamKey(stream.origin, stream));
    if (entry) this.#last = { stream, entry };
    return entry;
  }

  #add(stream: Stream, arrival: Arrival): Entry {
    const { address } = stream.origin;
    const exporter = this.#byAddress.get(address) ?? new ExporterStreams();
    this.#byAddress.set(address, exporter);
    return exporter.add(this.#track(newState(stream, arrival.message.receivedAt)), arrival, this.tally.latest);
  }

  #track(state: StreamCoverageState): StreamCoverage {
    return new StreamCoverage(state, (period) => {
      const coverage = { ...period, exporter: this.#name(state) };
      this.#sink.coverage(coverage);
      this.#noteSkew(coverage);
    });
  }

  /** Reports what a new stream's numbers say of the one that it took over from. */
  #judge(entry: Entry, heardAt = entry.coverage.state.lastSeen): void {
    const { newcomer } = entry;
    const { state } = entry.coverage;
    const takeover = this.#byAddress.get(state.origin.address)?.takeover(entry, heardAt);
    if (!newcomer || !takeover) return;
    const { from, missing } = takeover;
    if (missing === undefined) {
      const [first] = state.ranges;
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

  /** The coverage of an exporter's other streams would otherwise pass for that of its whole log. */
  #reportUnnumbered(state: StreamCoverageState, time: number): void {
    if (time < (state.unnumberedUntil ?? 0) || this.tally.lastIp === undefined) return;
    const streams = this.#byAddress.get(state.origin.address)?.streams.values() ?? [];
    if (![...streams].some(({ coverage }) => coverage.state.counting)) return;
    const hour = time - (time % HOUR_MS);
    const window = { start: state.unnumberedUntil ?? hour, end: hour + HOUR_MS };
    state.unnumberedUntil = window.end;
    this.#sink.notice(unnumberedNotice(this.#name(state), window));
  }

  #reportSkew({ state }: StreamCoverage): void {
    const last = state.ranges.at(-1);
    if (!last || last.run) return;
    this.#noteSkew({
      exporter: this.#name(state),
      skewMs: state.clock?.skewMs,
      start: last.exported,
      end: last.exported,
    });
  }

  #noteSkew(period: Parameters<typeof skewNoticeFor>[1]): void {
    const exporter = this.#byAddress.get(period.exporter.address);
    const notice = skewNoticeFor(exporter?.skew, period);
    if (!notice || !exporter) return;
    exporter.skew = { skewMs: notice.skewMs as number, end: notice.end };
    this.#sink.notice(notice);
  }

  #name({ origin, domain }: Pick<Stream, 'origin' | 'domain'>): Coverage['exporter'] {
    const { address, name } = this.#exporters.get(origin.address);
    return { address, name, port: origin.port, domain };
  }
}
