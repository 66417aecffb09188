import type { AccountSource } from '../../accounts/source.ts';
import type { NatEvent } from '../../decode/nat/event.ts';
import { readEvent } from '../../decode/nat/read.ts';
import { type DataSet, Decoder, type DecoderOptions, type DecoderState } from '../../decode/wire/decoder.ts';
import type { Message, Origin } from '../../decode/wire/message.ts';
import type { UndecodedSet } from '../../decode/wire/waiting-sets.ts';
import type { RecordOrigin } from '../../ecs/batch.ts';
import type { Notice } from '../../ecs/notice.ts';
import { Counters, count } from './counters.ts';
import type { Exporters } from './exporters.ts';
import { DiscardTotals, gapNotice, type LossTotal, restartNotice } from './notices.ts';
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
  readonly #plans = new TemplatePlans();
  readonly #warned = new Set<string>();
  #finishing = false;

  constructor(options: PipelineOptions, sink: PipelineSink) {
    const { exporters } = options;
    const { counters } = this;
    this.#options = options;
    this.#sink = sink;
    this.#tallies = new DiscardTotals((notice) => sink.notice(notice));
    this.#decoder = new Decoder(
      {
        dataSet: (set) => this.#read(set),
        undecoded: (set) => sink.undecoded?.(set),
        discard: (discard) => {
          count(counters.discards, discard.reason);
          this.#tallies.add(exporters.get(discard.message.origin.address), discard);
        },
        gap: (origin, domain, gap) => {
          counters.missing[gap.unit] += gap.missing;
          sink.notice(gapNotice(exporters.get(origin.address), origin, domain, gap));
        },
        restart: (origin, header) => {
          counters.restarts++;
          sink.notice(restartNotice(exporters.get(origin.address), origin, header));
        },
      },
      options,
    );
  }

  /** Memory held by data that waits for a template. A snapshot holds as much. */
  get waitingBytes(): number {
    return this.#decoder.waitingBytes;
  }

  /** Each message must be a new object, but its bytes may be reused after the call. */
  push(message: Message): void {
    this.counters.messages++;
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
    if (this.#decoder.resume()) return true;
    if (this.#finishing) {
      this.#finishing = false;
      this.tick(Infinity);
    }
    return false;
  }

  /** All that a new pipeline needs to go on from here. It survives `v8.serialize`, and JSON but for message bytes. */
  snapshot(): PipelineState {
    return { decoder: this.#decoder.snapshot(), tallies: this.#tallies.snapshot() };
  }

  restore(state: PipelineState): void {
    this.#decoder.restore(state.decoder);
    this.#tallies.restore(state.tallies);
  }

  #read(set: DataSet): void {
    const { records } = set;
    if (this.#sink.raw) this.#sink.raw(set);
    else this.#readEvents(set);
    this.counters.records += records.count;
    if (set.borrowed) this.counters.borrowed += records.count;
  }

  #readEvents(set: DataSet): void {
    const { records, message } = set;
    const { counters } = this;
    const { accounts, dropDestinations, exporters } = this.#options;
    const exporter = exporters.get(message.origin.address);
    const plan = this.#plans.of(records, exporter);
    const from = { observer: exporter, message, offset: 0 };
    while (records.next()) {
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
          event.userName = accounts.nameAt(event.subscriberIp, event.subscriberVrf, event.time) ?? event.userName;
        }
      }
      from.offset = records.offset;
      this.#sink.event(event, from);
    }
  }

  #warn(text: string): void {
    if (this.#warned.has(text) || this.#warned.size >= MAX_WARNINGS) return;
    this.#warned.add(text);
    this.#sink.warning?.(text);
  }
}
