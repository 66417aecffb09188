import type { BackingIndex } from '../backing-indices.ts';
import type { Cluster } from '../connect.ts';

/** An index that a retention would delete straight away. */
export interface DueIndex {
  readonly name: string;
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

export async function dueIndices(
  cluster: Cluster,
  stream: string,
  indices: readonly BackingIndex[],
  retention: number,
): Promise<DueIndex[]> {
  const names = indices
    .filter(({ rolledOver }) => rolledOver !== undefined && rolledOver + retention <= Date.now())
    .map(({ name }) => name);
  if (names.length === 0) return [];
  const field = '@timestamp';
  const each = {
    terms: { field: '_index', size: names.length },
    aggs: { first: { min: { field } }, last: { max: { field } } },
  };
  const { aggregations } = await cluster.request<{ aggregations?: { each: { buckets: Bucket[] } } }>({
    method: 'POST',
    path: `/${stream}/_search`,
    query: { allow_partial_search_results: false },
    body: { size: 0, query: { terms: { _index: names } }, aggs: { each } },
  });
  return names.map((name) => {
    const bucket = aggregations?.each.buckets.find(({ key }) => key === name);
    return { name, records: bucket?.doc_count ?? 0, span: bucket && [bucket.first.value, bucket.last.value] };
  });
}

/** The longest that any of them took writes, which an earlier policy or none at all may have made long. */
export function longestSpan(indices: readonly BackingIndex[]): number {
  return Math.max(0, ...indices.map(({ created, rolledOver }) => (rolledOver ?? Date.now()) - created));
}
