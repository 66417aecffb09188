import type { AccountSource } from '../../accounts/source.ts';
import type { NatEvent } from '../../decode/nat/event.ts';
import { readEvent, trimEvent } from '../../decode/nat/read.ts';
import type { TemplatePlan } from '../../decode/nat/template-plan.ts';
import type { SkipReason } from '../../decode/nat/vendors.ts';
import { bootTimeIn } from '../../decode/wire/boot-time.ts';
import { type DataSet, Decoder, type DecoderOptions, type DecoderState } from '../../decode/wire/decoder.ts';
import type { Message, Origin } from '../../decode/wire/message.ts';
import type { UndecodedSet } from '../../decode/wire/waiting-sets.ts';
import type { RecordOrigin } from '../../ecs/batch.ts';
import type { Coverage } from '../../ecs/coverage.ts';
import type { Notice } from '../../ecs/notice.ts';
import { protocolName } from '../../ecs/protocols.ts';
import type { Statement } from '../../ecs/statement.ts';
import type { PoolUsage } from '../../ecs/usage.ts';
import { formatAddress } from '../../values/address/address.ts';
import { Ledger, type LedgerState } from '../coverage/ledger.ts';
import { Counters, count } from './counters.ts';
import { DialectInference, type LayoutEvidence } from './dialects.ts';
import type { Exporter, Exporters } from './exporters.ts';
import { DiscardTotals, type LossTotal } from './notices.ts';
import { TemplatePlans } from './plans.ts';
import { SharingWatch } from './sharing.ts';
import { type Stated, Statements } from './statements.ts';
import { type UsageState, UsageWatch } from './usage-watch.ts';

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
  /** What an exporter's settings say, or its log has shown. Without it, the log is not watched for shared ports. */
  statement?(statement: Statement): void;
  /** One minute of one of the pools that the settings name. */
  poolUsage?(usage: PoolUsage): void;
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
  /** These are absent from an earlier release's too. */
  readonly stated?: readonly Stated[] | undefined;
  readonly dialects?: readonly LayoutEvidence[] | undefined;
  readonly pools?: UsageState | undefined;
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
  readonly #statements: Statements;
  readonly #dialects: DialectInference;
  readonly #sharing: SharingWatch | undefined;
  readonly #pools: UsageWatch;
  readonly #plans = new TemplatePlans();
  readonly #warned = new Set<string>();
  #finishing = false;

  constructor(options: PipelineOptions, sink: PipelineSink) {
    const { exporters } = options;
    const { counters } = this;
    this.#options = options;
    this.#sink = sink;
    this.#tallies = new DiscardTotals((notice) => sink.notice(notice));
    this.#statements = new Statements(exporters, (statement) => sink.statement?.(statement));
    this.#sharing = sink.statement && new SharingWatch();
    this.#dialects = new DialectInference({
      settled: (exporter, dialect, time) => this.#statements.showDialect(exporter, dialect, time),
      warning: (exporter, text) => this.#warn(exporter, text),
    });
    this.#pools = new UsageWatch(exporters, {
      usage: (usage) => sink.poolUsage?.(usage),
      warning: (exporter, text) => this.#warn(exporter, text),
    });
    const ledger = new Ledger(exporters, counters, {
      notice: (notice) => {
        if (notice.action === 'exporter-restarted') this.#pools.restarted(notice.exporter?.address ?? '');
        sink.notice(notice);
      },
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
        placed: (stream, arrival) => {
          // Chance bytes can make a header, but hardly a template.
          if (stream.templates.size > 0) this.heard(stream.origin.address);
          this.#sharing?.placed(stream, arrival);
          this.#pools.heard(stream.origin.address, arrival.message.receivedAt);
          ledger.placed(stream, arrival);
        },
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
    this.heard(set.message.origin.address);
    this.#decoder.retry(set);
  }

  /** States an exporter's settings if that is due. For one whose records take another way, as RADIUS does. */
  heard(address: string): void {
    this.#statements.heard(address);
  }

  /** Time has passed, on the clock of the messages' `receivedAt`. About once a second is enough. */
  tick(now: number): void {
    this.#decoder.expire(now);
    this.#tallies.expire(now);
    this.#dialects.tick(now);
    this.#statements.review();
    this.#pools.tick(now);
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
    return {
      decoder: this.#decoder.snapshot(),
      tallies: this.#tallies.snapshot(),
      ledger: this.#ledger.snapshot(),
      stated: this.#statements.snapshot(),
      dialects: this.#dialects.snapshot(),
      pools: this.#pools.snapshot(),
    };
  }

  restore(state: PipelineState): void {
    this.#decoder.restore(state.decoder);
    this.#tallies.restore(state.tallies);
    this.#ledger.restore(state.ledger ?? []);
    this.#statements.restore(state.stated ?? []);
    this.#dialects.restore(state.dialects ?? []);
    this.#pools.restore(state.pools ?? []);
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
    const sharing = this.#sharing;
    sharing?.open(set, exporter.sharesPorts === false);
    this.#pools.open(exporter, set);
    while (records.next()) {
      if (plan === 'options') tally.bootTime = bootTimeIn(records) ?? tally.bootTime;
      const event = typeof plan === 'string' ? plan : this.#readEvent(plan, set, exporter);
      if (typeof event === 'string') {
        count(counters.skipped, event);
        continue;
      }
      if (sharing?.proves(event)) this.#showSharing(exporter, event);
      trimEvent(event, dropDestinations);
      if (event.problem) {
        count(counters.notUnderstood, event.problem.reason);
        // A tie may yet be broken, so the inference warns of it later.
        if (event.problem.reason !== 'ambiguous-event' || exporter.dialect) this.#warn(exporter, event.problem.message);
      } else {
        counters.events++;
        this.#pools.add(event);
        if (accounts && event.subscriberIp !== undefined && event.subscriberRealm === undefined) {
          const name = accounts.nameAt(event.subscriberIp, event.subscriberVrf, event.time, exporter.address);
          event.userName = name ?? event.userName;
        }
      }
      from.offset = records.offset;
      tally.add(event, from.offset);
      this.#sink.event(event, from);
    }
    if (plan === 'no-nat-fields' && records.count > 0 && !set.stale) {
      this.#statements.show(exporter, 'shown_flows', set.header.exportTime, () => 'true');
    }
  }

  #readEvent(plan: TemplatePlan, set: DataSet, exporter: Exporter): NatEvent | SkipReason {
    const code = plan.codeIn(set.records);
    const meaning = plan.meaningOf(code);
    if (typeof meaning === 'string') return meaning;
    const chosen = meaning.tie ? this.#dialects.choose(meaning, set) : meaning;
    const event = readEvent(plan, set, code, chosen, this.#options.dropDestinations);
    if ((meaning.only || meaning.tie) && typeof event !== 'string')
      this.#dialects.note(meaning, set, exporter, event.time);
    return event;
  }

  #showSharing(exporter: Exporter, { publicIp = 0, publicPort, protocol = 0, time }: NatEvent): void {
    const port = (): string => `${formatAddress(publicIp)}:${publicPort} ${protocolName(protocol) ?? protocol}`;
    if (!this.#statements.show(exporter, 'shown_sharing', time, port) || exporter.sharesPorts !== false) return;
    this.#warn(
      exporter,
      `two subscribers had ${port()} at once, so "shares_ports: false" no longer counts; take it out of the config file`,
    );
  }

  #warn({ address }: Exporter, cause: string): void {
    const text = address ? `exporter ${address}: ${cause}` : cause;
    if (this.#warned.has(text) || this.#warned.size >= MAX_WARNINGS) return;
    this.#warned.add(text);
    this.#sink.warning?.(text);
  }
}
