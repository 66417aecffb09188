import type { Cluster } from '../../../cluster/connect.ts';
import { hasStatus } from '../../../cluster/error.ts';
import { holdIndexName } from '../../../cluster/hold-index.ts';
import type { Document } from '../../../ecs/document.ts';
import type { StreamKind } from '../../../ecs/streams.ts';
import { type Filter, toQuery } from '../filter.ts';
import { complete, type MultiSearch, type Reply } from '../multi-search.ts';
import { type LogRecord, recordOf } from '../record.ts';
import type { Order } from '../store.ts';
import type { Hold } from './hold.ts';
import { Register } from './register.ts';

/** Where a copy came from. A record has another id in a pack than as a document, so those are searched apart. */
export type Part = StreamKind | 'pack';

type Copy = Document & { readonly cgnat: { readonly hold: { readonly record: string } } };

/** A cluster's holds, and searches of what they have copied. */
export class HeldCopies {
  readonly holds: readonly Hold[];
  readonly #searches: MultiSearch;
  readonly #index: string;

  private constructor(holds: readonly Hold[], searches: MultiSearch, index: string) {
    [this.holds, this.#searches, this.#index] = [holds, searches, index];
  }

  /** Undefined if there is no hold, or the role is from before there were any. */
  static async open(cluster: Cluster, namespace: string, searches: MultiSearch): Promise<HeldCopies | undefined> {
    const holds = await new Register(cluster, namespace).read().catch((error: unknown) => {
      if (!hasStatus(error, 403)) throw error;
      return [];
    });
    const usable = holds.filter(({ copied, releasing }) => copied && !releasing);
    return usable.length > 0 ? new HeldCopies(usable, searches, holdIndexName(namespace)) : undefined;
  }

  /** Each record once, however many cases hold it: a page that shrank afterwards would be taken for the last. */
  async find(holds: readonly Hold[], part: Part, filter: Filter, size: number, order?: Order): Promise<LogRecord[]> {
    const collapse = holds.length > 1 ? { field: 'cgnat.hold.record' } : undefined;
    const reply = await this.#search(holds, part, filter, { size, sort: order && [{ '@timestamp': order }], collapse });
    return (reply?.hits?.hits ?? []).map(({ _source }) => {
      const { hold, ...cgnat } = (_source as Copy).cgnat;
      return recordOf(hold.record, { ..._source, cgnat });
    });
  }

  async buckets<Bucket>(holds: readonly Hold[], filter: Filter, found: object): Promise<Bucket[]> {
    const reply = await this.#search(holds, 'collector', filter, { size: 0, aggs: { found } });
    return (reply?.aggregations?.found.buckets ?? []) as Bucket[];
  }

  async #search(
    holds: readonly Hold[],
    part: Part,
    filter: Filter,
    body: { readonly size: number; readonly [more: string]: unknown },
  ): Promise<Reply | undefined> {
    if (holds.length === 0) return undefined;
    const own = JSON.parse(JSON.stringify(toQuery(filter)), (_, value) =>
      value?.ids ? { terms: { 'cgnat.hold.record': value.ids.values } } : value,
    );
    const whose = [{ terms: { 'cgnat.hold.id': holds.map(({ id }) => id) } }, { term: { 'cgnat.hold.part': part } }];
    const request = { ...body, query: { bool: { filter: [...whose, own] } }, track_total_hits: false };
    return complete(await this.#searches.send({ index: this.#index }, request), this.#index);
  }
}
