import type { BulkItem } from '../../cluster/bulk.ts';
import type { Cluster } from '../../cluster/connect.ts';
import { COLLECTED, prepareForWriting } from '../../cluster/prepare.ts';
import type { Settings } from '../../config/schema.ts';
import { type Batch, BatchBuilder } from '../../ecs/batch.ts';
import type { Notice } from '../../ecs/notice.ts';
import type { StreamKind } from '../../ecs/streams.ts';
import type { Outcome } from './bulk-items.ts';
import { type DeadLetter, refusalNotices } from './dead-letters.ts';
import { ReplayFileWriter } from './replay-files.ts';
import { Sealer } from './sealer.ts';
import { Sender, type SenderOptions } from './sender.ts';

/** How long a cluster may take nothing before an import gives up. The files remain, so nothing is lost by that. */
export const PATIENCE_MS = 120_000;

interface DeliveryOptions extends Omit<SenderOptions, 'notCreated'> {
  /** Told of a key or a digest that could not be kept. */
  warning?(text: string): void;
  /** Told of the data streams that had to be created, which no retention applies to yet. */
  created?(streams: string[]): void;
  /** Told of each notice of refused documents. */
  refused?(notice: Notice): void;
  /** Told of dead letters that could not be written. Without it, that ends the delivery. */
  notSaved?(error: unknown, count: number): void;
  /** For documents whose refusal the collector stream has been told of already. */
  readonly replaying?: boolean;
}

/**
 * Documents to the cluster, several bulk requests at a time. Add to `batch`; `await flush()` whenever it is full; end
 * with `await finish()`, which seals them. Once it has given up or been aborted, every call rejects with the reason.
 */
export class Delivery {
  readonly batch: BatchBuilder;
  readonly sender: Sender;
  readonly sealer: Sealer;
  readonly deadLetters: ReplayFileWriter;
  readonly #settings: Settings;
  readonly #options: DeliveryOptions;
  readonly #stop = new AbortController();
  readonly #underWay = new Set<Promise<void>>();
  #onRoom: (() => void) | undefined;

  constructor(cluster: Cluster, settings: Settings, options: DeliveryOptions = {}) {
    this.#settings = settings;
    this.#options = options;
    this.sealer = new Sealer(settings, (text) => options.warning?.(text));
    this.batch = new BatchBuilder(settings.namespace, settings.bulk_size, this.sealer);
    this.deadLetters = new ReplayFileWriter(settings, 'dead-letters');
    // Only whoever writes leases or packs may create their streams: an archive stream is setup's choice.
    const wanted = (): StreamKind[] => [...new Set([...COLLECTED, ...this.batch.streams])];
    let prepared = 0;
    const prepare = async (): Promise<void> => {
      const kinds = wanted();
      const streams = await prepareForWriting(cluster, settings, kinds);
      prepared = kinds.length;
      if (streams.length > 0) options.created?.(streams);
    };
    const bulk = async (batch: Batch): Promise<BulkItem[]> => {
      if (prepared < wanted().length) await prepare();
      return cluster.bulk(batch);
    };
    const notCreated = (id: string, outcome: Outcome): void => this.sealer.notCreated(id, outcome);
    this.sender = new Sender({ prepare, bulk }, { ...options, notCreated }, this.#stop.signal);
  }

  /** Whether a flush would have to wait. */
  get busy(): boolean {
    return this.#underWay.size >= this.#settings.bulk_concurrency;
  }

  get idle(): boolean {
    return this.#underWay.size === 0;
  }

  /** Starts sending what is in `batch`, once there is room for another request. One call at a time. */
  async flush(): Promise<void> {
    await (this.sealer.full ? this.finish() : this.#send());
  }

  /** Resolves when all that was added so far is stored and sealed. Nothing may be added meanwhile. */
  async finish(): Promise<void> {
    await this.#send();
    await this.settled();
    if (this.sealer.count === 0) return;
    const seals = new BatchBuilder(this.#settings.namespace, 0);
    for (const { stream, id, document } of this.sealer.take()) seals.addDocument(stream, id, document);
    await this.sendApart(seals);
    await this.sealer.keepDigests(false);
  }

  async #send(): Promise<void> {
    while (this.batch.count > 0 && this.busy) {
      await new Promise<void>((resolve) => {
        this.#onRoom = resolve;
      });
    }
    this.#stop.signal.throwIfAborted();
    if (this.batch.count === 0) return;
    const sending = this.#deliver(this.batch.take())
      .catch((error) => this.abort(error))
      .finally(() => {
        this.#underWay.delete(sending);
        this.#onRoom?.();
      });
    this.#underWay.add(sending);
  }

  /** Resolves when each document flushed so far is in the cluster or among the dead letters. */
  async settled(): Promise<void> {
    await Promise.all(this.#underWay);
    this.#stop.signal.throwIfAborted();
  }

  /** After the last `finish` of a run. */
  stampDigests(): Promise<void> {
    return this.sealer.keepDigests(true);
  }

  /** Sends documents that are no records, and so count only if they are refused. */
  async sendApart(builder: BatchBuilder): Promise<void> {
    if (builder.count === 0) return;
    const letters = await this.sender.send(builder.take(), { created: 0, duplicate: 0, refused: 0 });
    this.sender.counts.refused += letters.length;
    await this.#keep(letters);
  }

  /** Ends all retries. Requests under way end when the cluster is closed. */
  abort(reason?: unknown): void {
    this.#stop.abort(reason);
  }

  async #deliver(batch: Batch): Promise<void> {
    const letters = await this.sender.send(batch);
    this.batch.recycle(batch);
    if (letters.length === 0) return;
    const notices = refusalNotices(letters, await this.#keep(letters));
    if (notices.length === 0 || this.#options.replaying) return;
    const report = new BatchBuilder(this.#settings.namespace, 0);
    for (const notice of notices) {
      report.addNotice(notice);
      this.#options.refused?.(notice);
    }
    await this.#keep(await this.sender.send(report.take()));
  }

  async #keep(letters: readonly DeadLetter[]): Promise<boolean> {
    try {
      if (letters.length > 0) await this.deadLetters.append(letters.map((letter) => JSON.stringify(letter)));
      return true;
    } catch (error) {
      if (!this.#options.notSaved) throw error;
      this.#options.notSaved(error, letters.length);
      return false;
    }
  }
}
