import { setTimeout as sleep } from 'node:timers/promises';
import type { Cluster } from '../../cluster/connect.ts';
import { BatchBuilder } from '../../ecs/batch.ts';
import { type Coverage, coverageDocument, coverageId } from '../../ecs/coverage.ts';
import { streamName } from '../../ecs/streams.ts';
import { signedCoverage } from '../../seal/seal.ts';
import { RoutinePeriods } from '../coverage/routine.ts';
import type { Outcome } from './bulk-items.ts';
import type { Delivery } from './delivery.ts';

/** Records become searchable within the refresh interval of 1 s, and the time that a refresh takes. */
const SEARCHABLE_MS = 2000;
const BATCH_PERIODS = 2000;

interface Group {
  periods: Coverage[];
  /** When the cluster had acknowledged all their records, on the clock of `performance.now`. */
  storedAt: number | undefined;
  readonly stored: Promise<void>;
}

/** Writes coverage once the records that it speaks for are acknowledged, and can be found. */
export class CoverageWriter {
  readonly counts: Record<Outcome, number> = { created: 0, duplicate: 0, refused: 0 };
  readonly #delivery: Delivery;
  readonly #cluster: Cluster;
  readonly #namespace: string;
  readonly #groups: Group[] = [];
  readonly #routine = new RoutinePeriods();
  #added: Coverage[] = [];
  #writing: Promise<void> | undefined;
  #refreshed = new AbortController();

  constructor(delivery: Delivery, cluster: Cluster, namespace: string) {
    this.#delivery = delivery;
    this.#cluster = cluster;
    this.#namespace = namespace;
  }

  /** Whether nothing waits for `release`. */
  get empty(): boolean {
    return this.#added.length === 0;
  }

  /** All that the cluster does not have yet. */
  get unwritten(): Coverage[] {
    return [...this.#groups.flatMap(({ periods }) => periods), ...this.#added];
  }

  add(coverage: Coverage): void {
    this.#added.push(this.#routine.mark(coverage));
  }

  /** Call it when the delivery has been flushed, so that all records of the periods added so far are under way. */
  release(): void {
    if (this.empty) return;
    const stored = this.#delivery.settled().then(() => {
      const indexOf = ({ index, stream = 'translation' }: Coverage): string | undefined =>
        index ?? this.#cluster.writeIndices.get(streamName(stream, this.#namespace));
      group.periods = group.periods.map((period) => ({ ...period, index: indexOf(period) }));
      group.storedAt = performance.now();
    });
    // The delivery reports its own failure.
    stored.catch(() => {});
    const group: Group = { periods: this.#added, storedAt: undefined, stored };
    this.#added = [];
    this.#groups.push(group);
    this.#writing ??= this.#write().catch((error) => this.#delivery.abort(error));
  }

  /** Call it when the delivery has finished. `refreshed` is whether all its records are known to be searchable. */
  async finish(refreshed = false): Promise<void> {
    this.release();
    if (refreshed) this.#refreshed.abort();
    await this.#writing;
    this.#refreshed = new AbortController();
    await this.#delivery.settled();
  }

  async #write(): Promise<void> {
    for (let first = this.#groups[0]; first; first = this.#groups[0]) {
      await first.stored;
      const { signal } = this.#refreshed;
      const wait = (first.storedAt as number) + SEARCHABLE_MS - performance.now();
      if (wait > 0) await sleep(wait, undefined, { signal }).catch(() => {});
      const limit = signal.aborted ? Infinity : performance.now() - SEARCHABLE_MS;
      const later = this.#groups.findIndex((group) => group !== first && (group.storedAt ?? Infinity) >= limit);
      const ready = this.#groups.slice(0, later < 0 ? undefined : later);
      const periods = ready.flatMap((group) => group.periods);
      while (periods.length > 0) await this.#send(periods.splice(0, BATCH_PERIODS));
      this.#groups.splice(0, ready.length);
    }
    this.#writing = undefined;
  }

  /** A period that is refused only leaves a gap, so it is counted and not kept. */
  async #send(periods: readonly Coverage[]): Promise<void> {
    const batch = new BatchBuilder(this.#namespace, 0);
    for (const each of periods) {
      const document = coverageDocument(each, this.#namespace);
      const signed = each.sealedBy && signedCoverage(document, each.sealedBy, this.#delivery.sealer.key);
      batch.addDocument('collector', coverageId(each), signed ?? document);
    }
    await this.#delivery.sender.send(batch.take(), this.counts);
  }
}
