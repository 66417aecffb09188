import { type KeyObject, randomBytes } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { isPackedId } from '../../archive/identity.ts';
import type { BulkItem } from '../../cluster/bulk.ts';
import type { Cluster } from '../../cluster/connect.ts';
import { reasonOf } from '../../cluster/error.ts';
import { holdIndexName } from '../../cluster/hold-index.ts';
import type { Document } from '../../ecs/document.ts';
import type { StreamKind } from '../../ecs/streams.ts';
import { Failure } from '../../errors.ts';
import { Chain, type Stored } from '../../seal/seal.ts';
import { groupBy } from '../../values/group-by.ts';
import { HOUR_MS } from '../../values/time/units.ts';
import { type Reply, type SearchBody, searchIndex } from '../reader/cluster/multi-search.ts';
import { countCopies } from '../reader/holds/signature.ts';
import type { Reader } from '../reader/reader.ts';
import type { LogRecord } from '../reader/record.ts';
import { itemOfRecord } from '../reader/seals/seals.ts';
import { doubtedOf, type Unsealed } from '../reader/source.ts';

const PER_REQUEST = 2000;
const ATTEMPTS = 6;
const CHAIN = 'hold-';

/** Of a later record, a collector may be about to store the seal. */
const LIVE_MS = HOUR_MS;

export interface Sealing {
  readonly key: KeyObject;
  /** Gives the cluster as it is now. */
  open(): Reader;
  /** How long a collector takes to seal a record. */
  readonly sealingMs: number;
}

interface Waiting {
  readonly lines: string;
  /** The stream that it came from. */
  readonly stream: StreamKind;
  readonly record: LogRecord;
}

/** Writes and deletes one hold's copies. Each hold has its own, so that releasing one takes nothing from another. */
export class CopyWriter {
  /** Some came out of packs. */
  packed = false;
  /** Those that it copied, and that no seal lists though one should. */
  readonly unsealed: Unsealed[] = [];
  readonly #cluster: Cluster;
  readonly #index: string;
  readonly #hold: string;
  readonly #waiting = new Map<string, Waiting>();
  /** Set while it copies. */
  #sealing: (Sealing & { readonly chain: Chain; readonly reader: Reader }) | undefined;
  readonly #namespace: string;

  constructor(cluster: Cluster, namespace: string, hold: string) {
    [this.#cluster, this.#index, this.#hold] = [cluster, holdIndexName(namespace), hold];
    this.#namespace = namespace;
  }

  /** The originals' seals expire with them, so the copies that `reader` vouches for are sealed anew. */
  sealWith(sealing: Sealing, reader: Reader): void {
    const chain = new Chain(CHAIN + randomBytes(8).toString('hex'), sealing.key, this.#namespace);
    this.#sealing = { ...sealing, chain, reader };
  }

  async add(stream: StreamKind, records: readonly LogRecord[]): Promise<void> {
    for (const record of records) {
      const { id, document } = record;
      this.packed ||= isPackedId(id);
      this.#waiting.set(id, { lines: this.#lines(isPackedId(id) ? 'pack' : stream, id, document), stream, record });
      if (this.#waiting.size >= PER_REQUEST) await this.#flush();
    }
  }

  /** Makes all searchable, and counts what the hold has. */
  async finish(): Promise<{ documents: number; records: number; seals: number }> {
    await this.#flush();
    return countCopies(this.#hold, (body) => this.#own(body));
  }

  /** Gives how many there were, without their seals. */
  async removeAll(): Promise<number> {
    for (let count = 0; ; ) {
      const hits = (await this.#own({ size: 10_000, _source: false })).hits?.hits ?? [];
      if (hits.length === 0) return count;
      count += hits.filter(({ _id }) => !_id.startsWith(`${this.#hold}.${CHAIN}`)).length;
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

  #lines(part: string, id: string, document: Document): string {
    const action = JSON.stringify({ create: { _id: `${this.#hold}.${id}` } });
    const hold = { id: this.#hold, part, record: id };
    return `${action}\n${JSON.stringify({ ...document, _id: undefined, cgnat: { ...document.cgnat, hold } })}\n`;
  }

  /** The seals go first. After a stop between the two, the next copying brings what they list. */
  async #flush(): Promise<void> {
    const waiting = [...this.#waiting.values()];
    this.#waiting.clear();
    await this.#send([...(await this.#seals(waiting)), ...waiting.map(({ lines }) => lines)], 409);
  }

  async #seals(waiting: readonly Waiting[]): Promise<string[]> {
    if (!this.#sealing || waiting.length === 0) return [];
    const stored: Stored[] = [];
    const ids = waiting.map(({ record }) => `${this.#hold}.${record.id}`);
    const reply = await searchIndex(this.#cluster, this.#index, {
      size: ids.length,
      _source: false,
      query: { ids: { values: ids } },
    });
    const there = new Set(reply.hits?.hits.map(({ _id }) => _id));
    for (const [stream, own] of groupBy(waiting, (each) => each.stream)) {
      if (stream !== 'translation' && stream !== 'account') continue;
      const records = own.map(({ record }) => record).filter(({ id }) => !there.has(`${this.#hold}.${id}`));
      const doubted = await this.#doubted(this.#sealing, stream, records);
      for (const record of records) {
        const item = !doubted.has(record) && itemOfRecord(stream, record);
        if (item) stored.push({ item, copies: 1 });
      }
    }
    return Array.from(this.#sealing.chain.seal(stored), ({ id, document }) => this.#lines('seal', id, document));
  }

  /** Those that no seal lists, once a collector has had the time to seal the latest. */
  async #doubted(
    { reader, open, sealingMs }: Sealing & { readonly reader: Reader },
    stream: 'translation' | 'account',
    records: readonly LogRecord[],
  ): Promise<Set<LogRecord>> {
    const check = async ({ seals }: Reader, some: readonly LogRecord[]): Promise<LogRecord[]> =>
      doubtedOf((await seals?.unsealedOf(stream, some)) ?? []);
    const until = performance.now() + sealingMs;
    let doubted = await check(reader, records);
    while (doubted.some(({ time }) => time > Date.now() - LIVE_MS) && performance.now() < until) {
      await sleep(1000);
      doubted = await check(open(), doubted);
    }
    for (const record of doubted) this.unsealed.push({ why: 'not-sealed', stream, record });
    return new Set(doubted);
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
