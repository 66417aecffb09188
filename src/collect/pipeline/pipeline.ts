import type { AccountSource } from '../../accounts/source.ts';
import type { NatEvent } from '../../decode/nat/event.ts';
import { readEvent } from '../../decode/nat/read.ts';
import { bootTimeIn } from '../../decode/wire/boot-time.ts';
import { type DataSet, Decoder, type DecoderOptions, type DecoderState } from '../../decode/wire/decoder.ts';
import type { Message, Origin } from '../../decode/wire/message.ts';
import type { UndecodedSet } from '../../decode/wire/waiting-sets.ts';
import type { RecordOrigin } from '../../ecs/batch.ts';
import type { Coverage } from '../../ecs/coverage.ts';
import type { Notice } from '../../ecs/notice.ts';
import type { Statement } from '../../ecs/statement.ts';
import { Ledger, type LedgerState } from '../coverage/ledger.ts';
import { Counters, count } from './counters.ts';
import type { Exporters } from './exporters.ts';
import { DiscardTotals, type LossTotal } from './notices.ts';
import { TemplatePlans } from './plans.ts';

export interface PipelineOptions extends DecoderOptions {
  readonly exporters: Exporters;
  readonly dropDestinations: boolean;
  readonly accounts?: AccountSource | undefined;
}

export interface PipelineSink {
  /** Records that are not understood come here too. `from` is valid during the call only. */
  event(event: NatEvent, from: RecordOrigin): void;
  notice(notice: Notice): void;
  /** A period in which one stream lost nothing. It follows all of that period's events. */
  coverage?(coverage: Coverage): void;
  /** What an exporter's settings say, or its log has shown. */
  statement?(statement: Statement): void;
  /** A set whose template never came. A notice counts it. */
  undecoded?(set: UndecodedSet): void;
  /** Something that the operator can mend, said once per exporter and cause. */
  warning?(text: string): void;
  /** If present, it gets every data set, and no events are made. */
  raw?(set: DataSet): void;
}

export interface PipelineState {
  readonly decoder: DecoderState;
  readonly tallies: readonly LossTotal[];
  /** Absent from a checkpoint of release 1. */
  readonly ledger?: LedgerState | undefined;
}

const MAX_WARNINGS = 1024;

/**
 * Messages in, events and notices out; the same for sockets and for files. After each call that takes input or time,
 * call `resume` until it returns false, pausing in between wherever the sink needs it.
 */
export class Pipeline {
  readonly counters = new Counters();
  readonly #options: PipelineOptions;
  readonly #sink: PipelineSink;
  readonly #decoder: Decoder;
  readonly #tallies: DiscardTotals;
  readonly #ledger: Ledger;
  readonly #plans = new TemplatePlans();
  readonly #warned = new Set<string>();
  #finishing = false;

  constructor(options: PipelineOptions, sink: PipelineSink) {
    const { exporters } = options;
    const { counters } = this;
    this.#options = options;
    this.#sink = sink;
    this.#tallies = new DiscardTotals((notice) => sink.notice(notice));
    const ledger = new Ledger(exporters, counters, {
      notice: (notice) => sink.notice(notice),
      coverage: (coverage) => sink.coverage?.(coverage),
      rebooted: (stream, bootTime) => this.#decoder.distrust(stream, bootTime - (bootTime % 1000)),
    });
    this.#ledger = ledger;
    this.#decoder = new Decoder(
      {
        dataSet: (set) => this.#read(set),
        undecoded: (set) => sink.undecoded?.(set),
        discard: (discard) => {
          count(counters.discards, discard.reason);
          this.#tallies.add(exporters.get(discard.message.origin.address), discard, ledger.windowOf(discard.message));
        },
        placed: (stream, arrival) => ledger.placed(stream, arrival),
        settled: (stream, { message }, header, sound) => ledger.settled(stream, message, header, sound),
        gap: (stream, gap) => ledger.gap(stream, gap),
        unverified: (stream) => ledger.unverified(stream),
        ended: (stream) => ledger.ended(stream),
      },
      options,
    );
  }

  /** Memory taken by data that waits for a template. A snapshot takes as much. */
  get waitingBytes(): number {
    return this.#decoder.waitingBytes;
  }

  get usage(): Decoder['usage'] {
    return this.#decoder.usage;
  }

  /** Each message must be a new object, but its bytes may be reused after the call. */
  push(message: Message): void {
    this.counters.messages++;
    this.#ledger.tally.clear();
    this.#decoder.push(message);
  }

  /** Offers a set that was given up earlier, for a template that is known now or comes later. */
  retry(set: UndecodedSet): void {
    this.#decoder.retry(set);
  }

  /** Time has passed, on the clock of the messages' `receivedAt`. About once a second is enough. */
  tick(now: number): void {
    this.#decoder.expire(now);
    this.#tallies.expire(now);
    if (now !== Infinity) this.#ledger.tick(now);
  }

  /** Gives the coverage that is not due yet. For a collector that stops, and has nothing left to resume. */
  flushCoverage(): void {
    this.#ledger.flush(false);
  }

  /** How far each exporter's clock is ahead. */
  clocks(): Iterable<[address: string, skewMs: number]> {
    return this.#ledger.clocks();
  }

  /** These connections have closed, and their templates with them. */
  endSessions(ended: (origin: Origin) => boolean): void {
    this.#decoder.endSessions(ended);
  }

  /** No more input will ever come, so every wait ends. A collector that will start again takes a snapshot instead. */
  finish(): void {
    this.#finishing = true;
    this.#decoder.expire(Infinity);
  }

  /** Does one set's worth of the work that earlier calls left. Returns false when there is none. */
  resume(): boolean {
    this.#ledger.tally.clear();
    if (this.#decoder.resume()) return true;
    if (this.#finishing) {
      this.#finishing = false;
      this.tick(Infinity);
      this.#ledger.flush(true);
    }
    return false;
  }

  /** All that a new pipeline needs to go on from here. It survives `v8.serialize`, and JSON but for message bytes. */
  snapshot(): PipelineState {
    return { decoder: this.#decoder.snapshot(), tallies: this.#tallies.snapshot(), ledger: this.#ledger.snapshot() };
  }

  restore(state: PipelineState): void {
    this.#decoder.restore(state.decoder);
    this.#tallies.restore(state.tallies);
    this.#ledger.restore(state.ledger ?? []);
  }

  #read(set: DataSet): void {
    const { records } = set;
    if (this.#sink.raw) this.#sink.raw(set);
    else this.#readEvents(set);
    this.counters.records += records.count;
    this.#ledger.tally.records += records.count;
    if (set.stale) this.counters.stale += records.count;
    if (set.borrowed) this.counters.borrowed += records.count;
  }

  #readEvents(set: DataSet): void {
    const { records, message } = set;
    const { counters } = this;
    const { accounts, dropDestinations, exporters } = this.#options;
    const exporter = exporters.get(message.origin.address);
    const plan = this.#plans.of(records, exporter);
    const from = { observer: exporter, message, offset: 0 };
    const { tally } = this.#ledger;
    while (records.next()) {
      if (plan === 'options') tally.bootTime = bootTimeIn(records) ?? tally.bootTime;
      const event = typeof plan === 'string' ? plan : readEvent(plan, set, dropDestinations);
      if (typeof event === 'string') {
        count(counters.skipped, event);
        continue;
      }
      if (event.problem) {
        count(counters.notUnderstood, event.problem.reason);
        this.#warn(`${exporter.address ? `exporter ${exporter.address}: ` : ''}${event.problem.message}`);
      } else {
        counters.events++;
        if (accounts && event.subscriberIp !== undefined && event.subscriberRealm === undefined) {
          const name = accounts.nameAt(event.subscriberIp, event.subscriberVrf, event.time, exporter.address);
          event.userName = name ?? event.userName;
        }
      }
      from.offset = records.offset;
      tally.add(event, from.offset);
      this.#sink.event(event, from);
    }
  }

  #warn(text: string): void {
    if (this.#warned.has(text) || this.#warned.size >= MAX_WARNINGS) return;
    this.#warned.add(text);
    this.#sink.warning?.(text);
  }
}
