import type { Cluster } from '../../cluster/connect.ts';
import { all, any, atLeast, atMost, type Filter, toQuery } from './filter.ts';
import { DAY_MS, includes, rounded, widened } from './period.ts';
import type { Period } from './store.ts';

/** More names than these are no better than the stream's own. */
const MAX_NAMED = 100;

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
    const reply = await this.#cluster
      .request<{ indices?: string[]; failed_indices?: number }>({
        method: 'POST',
        path: `/${this.#stream}/_field_caps`,
        query: { fields: '@timestamp', ignore_unavailable: true, allow_no_indices: false },
        body: { index_filter: toQuery(filter) },
      })
      // A search of the whole stream is slower and as right, and it names what is wrong.
      .catch(() => undefined);
    const sure = reply?.indices !== undefined && !reply.failed_indices && reply.indices.length <= MAX_NAMED;
    return sure ? reply.indices : undefined;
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
