import { all, any, atLeast, atMost, type Filter, toQuery } from '../filter.ts';
import { ALWAYS, includes, type Period, weeksAround } from '../period.ts';
import type { Reply, SearchBody } from './multi-search.ts';

/** More names than these are no better than the stream's own. */
const MAX_NAMED = 100;
const MAX_SHARDS = 1000;

/** Says which of a stream's backing indices have anything to do with a period. One answer serves all of a lookup's searches. */
export class BackingIndices {
  readonly #search: (body: SearchBody) => Promise<Reply | undefined>;
  readonly #known: { period: Period; byEnd: boolean; names: Promise<string[] | undefined> }[] = [];

  /** `search` is of the whole stream. */
  constructor(search: (body: SearchBody) => Promise<Reply | undefined>) {
    this.#search = search;
  }

  /** Those that can hold a match. Undefined if it takes the whole stream. */
  async of(filter: Filter): Promise<string[] | undefined> {
    const { byEnd, ...wanted } = timesMatching(filter);
    if (!Number.isFinite(wanted.to - wanted.from)) return undefined;
    let known = this.#known.find((each) => includes(each.period, wanted) && (each.byEnd || !byEnd));
    if (!known) {
      // Asking visits every shard, and a lookup soon wants the week on either side.
      const period = weeksAround(wanted);
      known = { period, byEnd, names: this.#ask(period, byEnd) };
      this.#known.push(known);
    }
    return known.names;
  }

  /**
   * A search passes over shards by their least and greatest times, and here stops at each shard's first match.
   * `_field_caps` would leave out an index that is unavailable, or on Elasticsearch idle, and not say so.
   */
  async #ask({ from, to }: Period, byEnd: boolean): Promise<string[] | undefined> {
    const filter = all(
      any(atMost('time', to), atMost('start', to)),
      any(atLeast('time', from), ...(byEnd ? [atLeast('end', from)] : [])),
    );
    const ask = (size: number, known: readonly string[], more?: object): Promise<Reply | undefined> => {
      const query = { bool: { filter: toQuery(filter), must_not: { terms: { _index: known } } } };
      return this.#search({ size, stored_fields: '_none_', query, ...more });
    };
    // Not by an aggregation, which OpenSearch may leave empty when it stops early.
    const reply = await ask(MAX_SHARDS, [], { terminate_after: 1 });
    const { total = 0, skipped = 0 } = reply?._shards ?? {};
    const names = [...new Set(reply?.hits?.hits.map(({ _index }) => _index))];
    // OpenSearch 3 can stop a shard before its first match, so a plain search confirms that the others have none.
    while (names.length < total - skipped && names.length <= MAX_NAMED) {
      const [missed] = (await ask(1, names))?.hits?.hits ?? [];
      if (!missed) break;
      names.push(missed._index);
    }
    return names.length <= MAX_NAMED ? names.sort() : undefined;
  }
}

/** Every match has its time or start no later than `to`, and its time, or if `byEnd` its end, no earlier than `from`. */
function timesMatching(filter: Filter): Period & { readonly byEnd: boolean } {
  const whole = { ...ALWAYS, byEnd: false };
  if (filter.kind === 'between') {
    if (filter.field === 'time') return { ...whole, from: filter.min, to: filter.max };
    if (filter.field === 'start') return { ...whole, to: filter.max };
    return filter.field === 'end' ? { ...whole, from: filter.min, byEnd: true } : whole;
  }
  if ((filter.kind !== 'all' && filter.kind !== 'any') || filter.parts.length === 0) return whole;
  const parts = filter.parts.map(timesMatching);
  const [from, to] = filter.kind === 'all' ? [Math.max, Math.min] : [Math.min, Math.max];
  return {
    from: from(...parts.map((part) => part.from)),
    to: to(...parts.map((part) => part.to)),
    byEnd: parts.some((part) => part.byEnd),
  };
}
