import type { Cluster } from './connect.ts';
import type { DataStream } from './streams.ts';

export interface BackingIndex {
  readonly name: string;
  readonly created: number;
  /** When the next was created. Absent for the one that takes the writes. */
  readonly rolledOver: number | undefined;
  readonly closed: boolean;
}

/** Oldest first. The last takes the writes. */
export async function backingIndices(cluster: Cluster, { name, indices }: DataStream): Promise<BackingIndex[]> {
  const reply = await cluster.request<Record<string, { settings?: { index?: Record<string, string> } }>>({
    method: 'GET',
    path: `/${name}/_settings/index.creation_date,index.verified_before_close`,
    query: { expand_wildcards: 'all' },
  });
  const settings = indices.map(({ index_name }) => reply[index_name]?.settings?.index);
  const created = (at: number): number | undefined => Number(settings[at]?.creation_date) || undefined;
  return indices.map(({ index_name }, at) => ({
    name: index_name,
    created: created(at) ?? Date.now(),
    rolledOver: created(at + 1),
    closed: settings[at]?.verified_before_close === 'true',
  }));
}
