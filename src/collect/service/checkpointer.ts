import { messageOf } from '../../errors.ts';
import type { CheckpointFile } from './checkpoint.ts';
import type { JournalDecoder } from './journal-decoder.ts';
import type { Log } from './log.ts';
import type { Output } from './output.ts';

const INTERVAL_MS = 1000;
/** A checkpoint that is slow to write, as one full of waiting data is, is followed by this many times as long a rest. */
const REST_FACTOR = 20;
/** The same for the time that the snapshot takes, which thousands of streams make long. */
const SNAPSHOT_REST_FACTOR = 15;

interface CheckpointerOptions {
  readonly file: CheckpointFile;
  readonly decoder: JournalDecoder;
  readonly output: Output;
  readonly log: Log;
  /** A checkpoint is due after this much of the journal, however little time it took. */
  readonly everyBytes: number;
  /** Frees the journal up to there. */
  release(position: number): Promise<void>;
}

/** Takes a snapshot between batches, and saves it once the cluster has acknowledged all the batches before it. */
export class Checkpointer {
  /** The position of the last checkpoint. */
  saved: number;
  readonly #options: CheckpointerOptions;
  #savedFlushes = -1;
  #saving: Promise<void> | undefined;
  #dueAt = 0;
  /** When the first entry after the saved checkpoint was received, and the first after the one being saved. */
  #oldest: number | undefined;
  #nextOldest: number | undefined;

  constructor(options: CheckpointerOptions) {
    this.#options = options;
    this.saved = options.decoder.position;
  }

  /** When the oldest entry that is not acknowledged was received, if it has been read. */
  get oldest(): number | undefined {
    return this.#oldest;
  }

  reading(time: number): void {
    this.#oldest ??= time;
    this.#nextOldest ??= time;
  }

  /** Only while the output is empty, as is `saveNow`. */
  saveIfDue(): void {
    const { decoder, output, everyBytes } = this.#options;
    const bytes = decoder.position - this.saved;
    const changed = bytes > 0 || output.flushes !== this.#savedFlushes;
    if (this.#saving || !changed || (performance.now() < this.#dueAt && bytes < everyBytes)) return;
    // Only an aborted delivery fails it, and the next flush reports that.
    this.#saving = this.#save()
      .catch(() => {})
      .finally(() => {
        this.#saving = undefined;
      });
  }

  /** Whether so much of the journal lies after that position that it must be freed, whatever the time. */
  isFarPast(position: number): boolean {
    return this.#options.decoder.position - position >= this.#options.everyBytes;
  }

  /** Begins a save at the only moment at which no record waits for its pack or seal. */
  async saveSealed(): Promise<void> {
    await this.idle();
    this.#dueAt = 0;
    this.saveIfDue();
  }

  async saveNow(): Promise<void> {
    await this.idle();
    await this.#save();
  }

  async idle(): Promise<void> {
    await this.#saving;
  }

  async #save(): Promise<void> {
    const { file, decoder, output, log, release } = this.#options;
    const snapshotAt = performance.now();
    const checkpoint = decoder.snapshot();
    const snapshotMs = performance.now() - snapshotAt;
    const { flushes } = output;
    this.#nextOldest = undefined;
    await output.delivery.settled();
    const began = performance.now();
    try {
      await file.write(checkpoint);
      [this.saved, this.#savedFlushes, this.#oldest] = [checkpoint.position, flushes, this.#nextOldest];
      await release(checkpoint.position);
    } catch (error) {
      log.limited('error', 'checkpoint', `the journal cannot be freed (${messageOf(error)}); free or mend its disk`);
    }
    // A busy disk must not make the rest so long that the journal fills.
    const rest = decoder.pipeline.waitingBytes > 2 ** 20 ? (performance.now() - began) * REST_FACTOR : 0;
    this.#dueAt = began + Math.max(INTERVAL_MS, rest, snapshotMs * SNAPSHOT_REST_FACTOR);
  }
}
