import { type BackingIndex, backingIndices } from '../../cluster/backing-indices.ts';
import type { Cluster } from '../../cluster/connect.ts';
import { findStreams } from '../../cluster/streams.ts';

export interface StreamIndices {
  readonly name: string;
  /** Oldest first. The last takes the writes. */
  readonly indices: readonly BackingIndex[];
}

export interface IndexSize {
  /** With replicas. */
  readonly bytes: number;
  readonly shards: number;
  /** Of its largest shard. Lucene's limit counts deleted documents too. */
  readonly shardBytes: number;
  readonly shardDocuments: number;
}

interface Shard {
  readonly docs?: { readonly count: number; readonly deleted: number };
  readonly store?: { readonly size_in_bytes: number };
}

const patternOf = (namespace: string): string => `logs-cgnat.*-${namespace}`;

/** Every data stream of the namespace. */
export async function streamsOf(cluster: Cluster, namespace: string): Promise<StreamIndices[]> {
  const streams = await findStreams(cluster, [patternOf(namespace)]);
  return Promise.all(
    streams.map(async (stream) => ({ name: stream.name, indices: await backingIndices(cluster, stream) })),
  );
}

/** Of the open backing indices, with any prefix that a tier gave them. Asking by the stream's name would fail for one that is closed. */
export async function sizesOf(cluster: Cluster, namespace: string): Promise<Map<string, IndexSize>> {
  const { indices = {} } = await cluster.request<{ indices?: Record<string, { shards: Record<string, Shard[]> }> }>({
    method: 'GET',
    path: `/*.ds-${patternOf(namespace)}-*/_stats/docs,store`,
    query: {
      level: 'shards',
      expand_wildcards: 'open,hidden',
      filter_path: 'indices.*.shards.*.docs,indices.*.shards.*.store',
    },
  });
  return new Map(
    Object.entries(indices).map(([name, index]) => {
      const shards = Object.values(index.shards).flat();
      const bytes = shards.map(({ store }) => store?.size_in_bytes ?? 0);
      const size = {
        bytes: bytes.reduce((sum, each) => sum + each, 0),
        shards: shards.length,
        shardBytes: Math.max(0, ...bytes),
        shardDocuments: Math.max(0, ...shards.map(({ docs }) => (docs?.count ?? 0) + (docs?.deleted ?? 0))),
      };
      return [name, size];
    }),
  );
}

/** A cluster setting as it is in force. */
export async function clusterSetting(cluster: Cluster, name: string): Promise<string | undefined> {
  const layers = await cluster.request<Record<string, object>>({
    method: 'GET',
    path: '/_cluster/settings',
    query: { include_defaults: true, filter_path: `*.${name}` },
  });
  const values = ['transient', 'persistent', 'defaults'].map((layer) =>
    name
      .split('.')
      .reduce<unknown>((parent, part) => (parent as Record<string, unknown> | undefined)?.[part], layers[layer]),
  );
  return values.find((value) => typeof value === 'string');
}

/** The first, and how many more there are. */
export function some(names: readonly string[]): string {
  return names.length > 1 ? `${names[0]} (and ${names.length - 1} more)` : (names[0] ?? '');
}
