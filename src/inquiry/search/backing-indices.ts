import type { Cluster } from '../../cluster/connect.ts';
import { isAtLeast } from '../../cluster/engine.ts';
import { DAY_MS } from '../../values/time/units.ts';
import { all, any, atLeast, atMost, type Filter, toQuery } from './filter.ts';
import { complete, type Reply } from './multi-search.ts';
import { includes, rounded, widened } from './period.ts';
import type { Period } from './store.ts';

/** More names than these are no better than the stream's own. */
const MAX_NAMED = 100;
/** Passes over closed indices, but not a stream that is missing. */
const EXISTING = { ignore_unavailable: true, allow_no_indices: false };

/**
 * Says which of a stream's backing indices have anything to do with a period. The engines tell that from each shard's
 * least and greatest times without searching it, and one answer serves all the searches of a lookup.
 */
export class BackingIndices {
  readonly #cluster: Cluster;
  readonly #stream: string;
  readonly #marginMs: number;
  readonly #known: { period: Period; byEnd: boolean; names: Promise<string[] | undefined> }[] = [];

  /** `marginMs` is how much more than is asked for the next searches are likely to need. */
  constructor(cluster: Cluster, stream: string, marginMs: number) {
    this.#cluster = cluster;
    this.#stream = stream;
    this.#marginMs = marginMs;
  }

  /** Those that can hold a match, or just the stream. None if there is no such index. */
  async of(filter: Filter): Promise<string[]> {
    const { byEnd, ...wanted } = reachOf(filter);
    if (!Number.isFinite(wanted.to - wanted.from)) return [this.#stream];
    let known = this.#known.find((each) => includes(each.period, wanted) && (each.byEnd || !byEnd));
    if (!known) {
      const period = widened(rounded(wanted, Math.min(this.#marginMs, DAY_MS)), this.#marginMs);
      known = { period, byEnd, names: this.#ask(period, byEnd) };
      this.#known.push(known);
    }
    return (await known.names) ?? [this.#stream];
  }

  async #ask({ from, to }: Period, byEnd: boolean): Promise<string[] | undefined> {
    const filter = all(
      any(atMost('time', to), atMost('start', to)),
      any(atLeast('time', from), ...(byEnd ? [atLeast('end', from)] : [])),
    );
    const query = toQuery(filter);
    // A search of the whole stream is slower and as right, and it names what is wrong.
    const names = await this.#cluster
      .engine()
      .then(({ name }) => (name === 'opensearch' ? this.#byTimes(query) : this.#bySearch(query)))
      .catch(() => undefined);
    return names && names.length <= MAX_NAMED ? names : undefined;
  }

  /** OpenSearch counts in a shard that has a refresh pending. */
  async #byTimes(index_filter: object): Promise<string[] | undefined> {
    const reply = await this.#cluster.request<{ indices?: string[]; failed_indices?: number }>({
      method: 'POST',
      path: `/${this.#stream}/_field_caps`,
      query: { fields: '@timestamp', ...EXISTING },
      body: { index_filter },
    });
    return reply.failed_indices ? undefined : reply.indices;
  }

  /**
   * Elasticsearch's `_field_caps` sees a shard as of its last refresh, and an idle one has none until it is searched.
   * A search passes over shards by the same times, but wakes those, and here stops at each shard's first match.
   */
  async #bySearch(query: object): Promise<string[] | undefined> {
    const frozen = !isAtLeast(await this.#cluster.engine(), 'elasticsearch', 8);
    const reply = await this.#cluster.request<Reply>({
      method: 'POST',
      path: `/${this.#stream}/_search`,
      query: { pre_filter_shard_size: 1, ...EXISTING, ...(frozen && { ignore_throttled: false }) },
      body: {
        size: 0,
        terminate_after: 1,
        query,
        aggs: { found: { terms: { field: '_index', size: MAX_NAMED + 1 } } },
      },
    });
    const buckets = complete(reply, this.#stream).aggregations?.found.buckets as { key: string }[] | undefined;
    return buckets?.map(({ key }) => key);
  }
}

interface Reach extends Period {
  /** A document may match by its end, though its time is earlier. */
  readonly byEnd: boolean;
}

/** Every match has its time or start no later than `to`, and its time or end no earlier than `from`. */
function reachOf(filter: Filter): Reach {
  const whole = { from: -Infinity, to: Infinity, byEnd: false };
  if (filter.kind === 'between') {
    if (filter.field === 'time') return { ...whole, from: filter.min, to: filter.max };
    if (filter.field === 'start') return { ...whole, to: filter.max };
    return filter.field === 'end' ? { ...whole, from: filter.min, byEnd: true } : whole;
  }
  if (filter.kind !== 'all' && filter.kind !== 'any') return whole;
  const parts = filter.parts.map(reachOf);
  const [from, to] = filter.kind === 'all' ? [Math.max, Math.min] : [Math.min, Math.max];
  if (parts.length === 0) return whole;
  return {
    from: from(...parts.map((part) => part.from)),
    to: to(...parts.map((part) => part.to)),
    byEnd: parts.some((part) => part.byEnd),
  };
}
