import { setTimeout as sleep } from 'node:timers/promises';
import { packDocument, packId } from '../../archive/document.ts';
import { eventOf } from '../../archive/document-event.ts';
import { placeOf } from '../../archive/identity.ts';
import { SESSION_ACTIONS } from '../../archive/kinds.ts';
import { PACK_SPAN_MS } from '../../archive/pack.ts';
import { Packer } from '../../archive/packer.ts';
import type { Cluster } from '../../cluster/connect.ts';
import { refreshStreams } from '../../cluster/streams.ts';
import type { Delivery } from '../../collect/delivery/delivery.ts';
import { streamName } from '../../ecs/streams.ts';
import { Failure } from '../../errors.ts';
import { groupBy } from '../../values/group-by.ts';
import { ClusterSearch } from '../reader/cluster/search.ts';
import { all, among, during } from '../reader/filter.ts';
import { PackedIds } from '../reader/packed-ids.ts';
import { spanStart } from '../reader/packs/pack-query.ts';
import type { Period } from '../reader/period.ts';
import type { LogRecord } from '../reader/record.ts';
import { Scan } from '../reader/scan.ts';
import type { Source } from '../reader/source.ts';
import { fingerprint, packedFingerprints } from './fingerprints.ts';

export const SESSIONS = among('action', SESSION_ACTIONS);
const DOCUMENTS = ['translation', 'session'] as const;
/** The more that are packed together, the less each takes. These need about 300 MB. */
const SLICE_RECORDS = 2_000_000;
/** The longest that a shard nobody searches goes without a refresh, once it is searched. */
const SEARCHABLE_MS = 3000;

/** What became of the documents of a part of the period. */
export interface Slice extends Period {
  readonly documents: number;
  /** Those that no pack had before. */
  readonly packed: number;
  /** Those that the packs, read back, do not give exactly, and the time of the first. */
  readonly differing: number;
  readonly firstDiffering: number | undefined;
}

/** Packs the sessions that are only documents. It keeps no state: what a pack has already is checked, and left. */
export class Backfill {
  readonly #cluster: Cluster;
  readonly #namespace: string;
  readonly #delivery: Delivery;
  readonly #packer = new Packer();

  constructor(cluster: Cluster, namespace: string, delivery: Delivery) {
    [this.#cluster, this.#namespace, this.#delivery] = [cluster, namespace, delivery];
  }

  /** How many documents of sessions the period has, and the time of the first. */
  async survey(period: Period): Promise<{ count: number; first: number | undefined }> {
    const [searches, field] = [this.#searches(), '@timestamp'];
    const aggs = { count: { value_count: { field } }, first: { min: { field } } };
    const reply = await this.#whole(
      searches,
      searches.search(DOCUMENTS, all(SESSIONS, during(period)), { size: 0, aggs }),
    );
    const { count, first } = (reply?.aggregations ?? {}) as Record<string, { value: number | null } | undefined>;
    return { count: count?.value ?? 0, first: first?.value ?? undefined };
  }

  /** In time order. `read` is told of each page of documents. */
  async *run(period: Period, read: (documents: number) => void): AsyncGenerator<Slice> {
    for (let next = await this.#slice(period); next; next = await this.#slice({ ...period, from: next.to + 1 })) {
      yield await this.#pack(next, read);
    }
  }

  /** From the first document on, to the end of its span or as far as memory allows. */
  async #slice(rest: Period): Promise<Period | undefined> {
    const { first: from } = rest.from > rest.to ? { first: undefined } : await this.survey(rest);
    if (from === undefined) return undefined;
    let to = Math.min(rest.to, spanStart(from) + PACK_SPAN_MS - 1);
    for (;;) {
      const { count } = await this.survey({ from, to });
      if (count <= SLICE_RECORDS || to === from) return { from, to };
      to = from + Math.floor(((to - from) * SLICE_RECORDS * 0.9) / count);
    }
  }

  async #pack(period: Period, read: (documents: number) => void): Promise<Slice> {
    const searches = this.#searches();
    const inPacks = await packedFingerprints(searches, this.#namespace, period);
    const wanted = new Map<number, number>();
    const source: Pick<Source, 'find'> = { find: (...asked) => this.#whole(searches, searches.find(...asked)) };
    let documents = 0;
    const search = { streams: DOCUMENTS, filter: all(SESSIONS, during(period)) };
    for await (const page of new Scan(source, search, 'asc', 5000).pages()) {
      const ids = new PackedIds();
      // Identical records are numbered within their pack, so they go in together or not at all.
      for (const alike of groupBy(page, ({ time, publicIp, port }) => `${time} ${publicIp} ${port}`).values()) {
        const missing = alike
          .map((each) => fingerprint(ids.ofDocument(each), each))
          .filter((each) => !inPacks.has(each));
        for (const each of missing) wanted.set(each, alike[0].time - period.from);
        if (missing.length > 0) for (const record of alike) this.#add(record);
      }
      if (this.#packer.full) await this.#send();
      documents += page.length;
      read(page.length);
    }
    inPacks.clear();
    const differing = wanted.size > 0 ? await this.#check(period, wanted) : [];
    const firstDiffering = differing.length > 0 ? period.from + (differing[0] as number) : undefined;
    return {
      ...period,
      documents,
      packed: wanted.size - differing.length,
      differing: differing.length,
      firstDiffering,
    };
  }

  #add({ id, document, exporter = '' }: LogRecord): void {
    const { digest, offset } = placeOf(id);
    this.#packer.add(eventOf(document), { address: exporter, name: document.observer?.name }, digest, offset);
  }

  async #send(): Promise<void> {
    const { batch } = this.#delivery;
    for (const pack of this.#packer.take()) {
      // A collector's pack of the same records, if it is damaged, must not keep this one out.
      batch.addDocument('archive', `${packId(pack)}docs`, packDocument(pack, this.#namespace));
      if (batch.full) await this.#delivery.flush();
    }
    await this.#delivery.finish();
  }

  /** Gives the values of those that the packs still lack. */
  async #check(period: Period, wanted: ReadonlyMap<number, number>): Promise<number[]> {
    await this.#send();
    if (!(await refreshStreams(this.#cluster, [streamName('archive', this.#namespace)]))) await sleep(SEARCHABLE_MS);
    const inPacks = await packedFingerprints(this.#searches(), this.#namespace, period);
    return [...wanted].flatMap(([each, time]) => (inPacks.has(each) ? [] : [time]));
  }

  async #whole<Found>(searches: ClusterSearch, search: Promise<Found>): Promise<Found> {
    const found = await search;
    const closed = searches.unread(DOCUMENTS).flatMap((each) => (each.why === 'closed' ? each.index : []));
    if (closed.length === 0) return found;
    throw new Failure(`${closed.join(', ')} is closed, so its documents cannot be packed; open it first`);
  }

  /** One does not see backing indices that are made after its first search. */
  #searches(): ClusterSearch {
    return new ClusterSearch(this.#cluster, this.#namespace);
  }
}
