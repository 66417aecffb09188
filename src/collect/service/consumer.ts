import { setImmediate as nextTurn } from 'node:timers/promises';
import type { JournalReader } from '../journal/reader.ts';
import { ENTRY } from '../receive/entries.ts';
import type { Progress } from '../receive/receiver.ts';
import type { Checkpointer } from './checkpointer.ts';
import type { JournalDecoder } from './journal-decoder.ts';
import type { Output } from './output.ts';

/** Replies and scrapes get a turn after this much of the journal, even if it fills no batch. */
const TURN_BYTES = 512 * 1024;

/** Reads the journal as fast as the cluster takes what comes of it. */
export class Consumer {
  readonly #reader: JournalReader;
  readonly #decoder: JournalDecoder;
  readonly #output: Output;
  readonly #checkpointer: Checkpointer;
  /** The position at which no record last waited for its pack or seal. */
  #sealed = 0;

  constructor(reader: JournalReader, decoder: JournalDecoder, output: Output, checkpointer: Checkpointer) {
    this.#reader = reader;
    this.#decoder = decoder;
    this.#output = output;
    this.#checkpointer = checkpointer;
  }

  /** Takes all that the receiver had written by then, and the time that had passed. One call at a time. */
  async catchUp({ end, time, full }: Progress): Promise<void> {
    const reader = this.#reader;
    const decoder = this.#decoder;
    let turnAt = reader.position + TURN_BYTES;
    for (let entry = reader.next(end); entry; entry = reader.next(end)) {
      if ('torn' in entry) {
        decoder.damaged({ ...entry, reason: entry.torn ? 'journal-torn' : 'journal-damaged' });
        continue;
      }
      if (this.#packsDue(entry.time)) await this.#seal();
      this.#checkpointer.reading(entry.time);
      const listening = entry.kind !== ENTRY.started && entry.kind !== ENTRY.stepped;
      while (decoder.advance(entry.time, { listening })) await this.#resume();
      decoder.take(entry, reader.position);
      if (decoder.pipeline.resume()) await this.#resume();
      if (!this.#output.full && reader.position < turnAt) continue;
      turnAt = reader.position + TURN_BYTES;
      await this.#pause();
    }
    decoder.reportDamage(time, reader.position);
    while (decoder.advance(time, { listening: !full })) await this.#resume();
    if (this.#packsDue(time) || (full && this.#output.archiver.unpacked > 0)) await this.#seal();
    await this.#pause();
  }

  /** Ends the waits that are nearly over, which would otherwise be reported only after the next start, and saves. */
  async finish(time: number): Promise<void> {
    this.#decoder.pipeline.tick(time);
    await this.#resume();
    this.#decoder.pipeline.flushCoverage();
    await this.#output.seal();
    // The journal does not show this last period, so it is saved before it is written.
    await this.#checkpointer.saveNow();
    await this.#output.delivery.stampDigests();
    if (this.#output.periods.unwritten.length === 0) return;
    await this.#output.periods.finish();
    await this.#checkpointer.saveNow();
  }

  #packsDue(time: number): boolean {
    const { archiver } = this.#output;
    if (archiver.pending) return archiver.dueAt(time) || this.#checkpointer.isFarPast(this.#sealed);
    this.#sealed = this.#decoder.position;
    return false;
  }

  async #seal(): Promise<void> {
    await this.#output.seal();
    this.#sealed = this.#decoder.position;
    await this.#checkpointer.saveSealed();
  }

  /** One template can release a million records, so the cluster sets the pace here too. No checkpoint falls inside. */
  async #resume(): Promise<void> {
    do {
      if (this.#output.full) await this.#output.flush();
    } while (this.#decoder.pipeline.resume());
  }

  async #pause(): Promise<void> {
    if (this.#output.full || this.#output.overdue) await this.#output.flush();
    if (this.#output.empty) this.#checkpointer.saveIfDue();
    await nextTurn();
  }
}
