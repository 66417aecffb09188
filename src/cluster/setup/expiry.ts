import type { BackingIndex } from '../backing-indices.ts';
import type { Cluster } from '../connect.ts';
import type { IndexPolicyState } from '../lifecycle/lifecycle.ts';

/** An index that a retention would delete straight away. */
export interface DueIndex {
  readonly name: string;
  /** If not, the cluster does not say when it rolled over, and nothing rules it out. */
  readonly sure: boolean;
  readonly records: number;
  /** The times of its first and last records, if it has any. */
  readonly span: readonly [number, number] | undefined;
}

interface Bucket {
  key: string;
  doc_count: number;
  first: { value: number };
  last: { value: number };
}

/**
 * By the lifecycle's own dates. Where it gives none, by the records' times, as an index that was shrunk or cloned has
 * a new creation date and its old age.
 */
export async function dueIndices(
  cluster: Cluster,
  stream: string,
  indices: readonly BackingIndex[],
  explained: readonly IndexPolicyState[],
  retention: number,
): Promise<DueIndex[]> {
  const old = indices.filter(({ rolledOver }) => rolledOver !== undefined);
  const names = old.filter(({ closed }) => !closed).map(({ name }) => name);
  if (old.length === 0) return [];
  const field = '@timestamp';
  const each = {
    terms: { field: '_index', size: old.length },
    aggs: { first: { min: { field } }, last: { max: { field } } },
  };
  const { aggregations } = await cluster.request<{ aggregations?: { each: { buckets: Bucket[] } } }>({
    method: 'POST',
    path: `/${stream}/_search`,
    query: { allow_partial_search_results: false, ignore_unavailable: true },
    body: { size: 0, query: { terms: { _index: names } }, aggs: { each } },
  });
  const isPast = (time: number | undefined): boolean => time !== undefined && time + retention <= Date.now();
  return old.flatMap(({ name, rolledOver, closed }): DueIndex | [] => {
    const bucket = aggregations?.each.buckets.find(({ key }) => key === name);
    const agedFrom = explained.find(({ index }) => index === name)?.agedFrom;
    const sure = isPast(agedFrom ?? rolledOver);
    if (!sure && (agedFrom !== undefined || !(closed || isPast(bucket?.last.value)))) return [];
    return { name, sure, records: bucket?.doc_count ?? 0, span: bucket && [bucket.first.value, bucket.last.value] };
  });
}

/** The longest that any of them took writes, which an earlier policy or none at all may have made long. */
export function longestSpan(indices: readonly BackingIndex[]): number {
  return Math.max(0, ...indices.map(({ created, rolledOver }) => (rolledOver ?? Date.now()) - created));
}
