import { setTimeout as sleep } from 'node:timers/promises';
import { isPackedId } from '../../archive/identity.ts';
import type { BulkItem } from '../../cluster/bulk.ts';
import type { Cluster } from '../../cluster/connect.ts';
import { reasonOf } from '../../cluster/error.ts';
import { holdIndexName } from '../../cluster/hold-index.ts';
import type { StreamKind } from '../../ecs/streams.ts';
import { Failure } from '../../errors.ts';
import { bucketsOf, type Reply, type SearchBody, searchIndex } from '../reader/cluster/multi-search.ts';
import type { LogRecord } from '../reader/record.ts';

const PER_REQUEST = 2000;
const ATTEMPTS = 6;

/** Writes and deletes one hold's copies. Each hold has its own, so that releasing one takes nothing from another. */
export class CopyWriter {
  /** Some came out of packs. */
  packed = false;
  readonly #cluster: Cluster;
  readonly #index: string;
  readonly #hold: string;
  readonly #waiting = new Map<string, string>();

  constructor(cluster: Cluster, namespace: string, hold: string) {
    [this.#cluster, this.#index, this.#hold] = [cluster, holdIndexName(namespace), hold];
  }

  async add(stream: StreamKind, records: readonly LogRecord[]): Promise<void> {
    for (const { id, document } of records) {
      const { _id, ...source } = document;
      const hold = { id: this.#hold, part: isPackedId(id) ? 'pack' : stream, record: id };
      this.packed ||= isPackedId(id);
      const action = JSON.stringify({ create: { _id: `${this.#hold}.${id}` } });
      this.#waiting.set(id, `${action}\n${JSON.stringify({ ...source, cgnat: { ...source.cgnat, hold } })}\n`);
      if (this.#waiting.size >= PER_REQUEST) await this.#flush();
    }
  }

  /** Makes all searchable, and counts what the hold has. */
  async finish(): Promise<{ documents: number; records: number }> {
    await this.#flush();
    const reply = await this.#own({ size: 0, aggs: { found: { terms: { field: 'cgnat.hold.part' } } } });
    const parts = bucketsOf<{ key: string; doc_count: number }>(reply);
    const sum = (some: typeof parts): number => some.reduce((count, part) => count + part.doc_count, 0);
    return { documents: sum(parts), records: sum(parts.filter(({ key }) => key === 'translation' || key === 'pack')) };
  }

  /** Gives how many there were. */
  async removeAll(): Promise<number> {
    for (let count = 0; ; ) {
      const hits = (await this.#own({ size: 10_000, _source: false })).hits?.hits ?? [];
      if (hits.length === 0) return count;
      count += hits.length;
      await this.#send(
        hits.map(({ _id }) => `${JSON.stringify({ delete: { _id } })}\n`),
        404,
      );
    }
  }

  async #own(body: SearchBody): Promise<Reply> {
    await this.#cluster.request({ method: 'POST', path: `/${this.#index}/_refresh` });
    return searchIndex(this.#cluster, this.#index, { ...body, query: { term: { 'cgnat.hold.id': this.#hold } } });
  }

  #flush(): Promise<void> {
    const items = [...this.#waiting.values()];
    this.#waiting.clear();
    return this.#send(items, 409);
  }

  /** `already` is the status of an item that an earlier run has done. */
  async #send(items: readonly string[], already: number): Promise<void> {
    for (let attempt = 1, left = items; left.length > 0; attempt++) {
      const reply = await this.#cluster.request<{ items?: Record<string, BulkItem>[] }>({
        method: 'POST',
        path: `/${this.#index}/_bulk`,
        query: { filter_path: 'items.*.status,items.*.error' },
        body: Buffer.from(left.join('')),
      });
      const results = left.map((_, at) => Object.values(reply.items?.[at] ?? {})[0] ?? { status: 0 });
      const failed = ({ status }: BulkItem): boolean => status !== 200 && status !== 201 && status !== already;
      const refused = results.find((each) => failed(each) && (each.status !== 429 || attempt === ATTEMPTS));
      if (refused) {
        const reason = refused.error ? reasonOf(refused.error) : `status ${refused.status}`;
        throw new Failure(
          `${this.#index} refused a change to hold ${this.#hold} (${reason}); mend that, and run this again`,
        );
      }
      left = left.filter((_, at) => failed(results[at] as BulkItem));
      if (left.length > 0) await sleep(100 * 2 ** attempt);
    }
  }
}
