import { sameOrigin } from '../../decode/wire/message.ts';
import { DAY_MS } from '../../values/time/units.ts';
import type { Entry } from '../journal/entry.ts';
import type { JournalLeases } from '../leases/journal.ts';
import { count } from '../pipeline/counters.ts';
import { Pipeline, type PipelineOptions } from '../pipeline/pipeline.ts';
import { ENTRY, messageIn, noticeIn } from '../receive/entries.ts';
import type { Checkpoint } from './checkpoint.ts';
import { type Damaged, type DamageReason, damageNotice } from './damage.ts';
import { ExporterHealth } from './exporter-health.ts';
import type { Output } from './output.ts';

const OTHER_WAITS_MS = 660_000;
const MAX_STEPPED_MS = DAY_MS;

/**
 * Journal entries to documents. Its only clock is the entries' own times, in whole seconds, so that reading the journal
 * again after a crash gives the same documents under the same ids.
 */
export class JournalDecoder {
  readonly pipeline: Pipeline;
  readonly watch: ExporterHealth;
  readonly damage: Partial<Record<DamageReason, number>> = {};
  /** Just after the last entry taken. */
  position: number;
  readonly #output: Output;
  readonly #leases: JournalLeases | undefined;
  #time: number | undefined;
  #second = 0;
  readonly #longestWaitMs: number;
  /** Reported with the next entry, whose time ends the window. */
  readonly #unreported: Damaged[] = [];

  constructor(
    options: PipelineOptions,
    silenceMs: number,
    output: Output,
    from: Checkpoint | number,
    leases?: JournalLeases,
  ) {
    this.#leases = leases;
    this.#output = output;
    this.#longestWaitMs = Math.min(options.templateWaitMs + OTHER_WAITS_MS, MAX_STEPPED_MS);
    this.pipeline = new Pipeline(options, output);
    this.watch = new ExporterHealth(
      silenceMs,
      (notice) => output.notice(notice),
      (address) => output.nats.isServing(address),
    );
    this.position = typeof from === 'number' ? from : from.position;
    if (typeof from === 'number') return;
    this.#time = from.time;
    this.pipeline.restore(from.pipeline);
    this.#second = secondOf(from.time ?? 0);
    this.watch.restore(from.exporters);
    if (from.nats) output.nats.restore(from.nats);
    for (const coverage of from.unwritten ?? []) output.periods.add(coverage);
  }

  snapshot(): Checkpoint {
    const { position, pipeline, watch } = this;
    const {
      periods: { unwritten },
      nats,
    } = this.#output;
    return {
      position,
      time: this.#time,
      pipeline: pipeline.snapshot(),
      exporters: watch.snapshot(),
      nats: nats.snapshot(),
      unwritten,
    };
  }

  /**
   * Call it with an entry's time before taking the entry, until it returns false, and resume the pipeline in between. It
   * goes second by second, as time did when the entries were new, for as long as anything can be waiting.
   */
  advance(time: number, { listening }: { listening: boolean }): boolean {
    if (!listening) this.watch.excuse(time);
    const target = secondOf(time);
    if (target === this.#second) return false;
    const waiting = this.#time !== undefined && this.#second < this.#time + this.#longestWaitMs;
    const second = waiting && target > this.#second ? this.#second + 1000 : target;
    this.#second = second;
    this.pipeline.tick(second);
    this.watch.tick(second);
    return true;
  }

  /** `end` is the position after it. */
  take(entry: Entry, end: number): void {
    if (this.#unreported.length > 0) this.reportDamage(entry.time, end);
    try {
      this.#interpret(entry);
    } catch (error) {
      // Otherwise every restart would fail at the same entry, and nothing behind it would ever be delivered.
      this.#output.warning(`this is a bug in cgnat: ${(error as Error).stack}`);
      this.damaged({ reason: 'decoder-failed', position: this.position, bytes: entry.payload.length });
      this.reportDamage(entry.time, end);
    }
    this.position = end;
    this.#time = entry.time;
  }

  damaged(damage: Damaged): void {
    count(this.damage, damage.reason);
    this.#unreported.push(damage);
  }

  /** For damage that no entry follows yet. */
  reportDamage(now: number, end: number): void {
    for (const damage of this.#unreported.splice(0)) this.#output.notice(damageNotice(damage, this.#time ?? now, now));
    this.position = end;
  }

  #interpret(entry: Entry): void {
    if (entry.kind === ENTRY.message) {
      const message = messageIn(entry);
      this.watch.see(message);
      this.pipeline.push(message);
    } else if (entry.kind === ENTRY.accounting) {
      this.#leases?.take(messageIn(entry));
    } else if (entry.kind === ENTRY.closed) {
      const closed = messageIn(entry).origin;
      this.pipeline.endSessions((origin) => sameOrigin(origin, closed));
    } else if (entry.kind === ENTRY.started) {
      this.pipeline.endSessions(({ transport }) => transport === 'tcp');
    } else if (entry.kind === ENTRY.notice) {
      const notice = noticeIn(entry);
      count(this.#output.notices, notice.action);
      this.#output.index(notice);
    }
  }
}

function secondOf(time: number): number {
  return time - (time % 1000);
}
