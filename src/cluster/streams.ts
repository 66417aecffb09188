import type { Cluster } from './connect.ts';
import { hasStatus, isUnsupported, noneOn } from './error.ts';
import type { Mapping } from './setup/mappings.ts';

export interface DataStream {
  readonly name: string;
  /** The number in the name of its latest backing index, or a higher one. */
  readonly generation?: number | undefined;
  /** Oldest first. The last takes the writes. */
  readonly indices: readonly { readonly index_name: string; readonly index_uuid?: string }[];
}

/** Those of the names that are data streams; none at all if the cluster balks at one that is not. */
export async function findStreams(cluster: Cluster, names: readonly string[]): Promise<DataStream[]> {
  const get = <T>(api: string): Promise<{ data_streams?: T[] } | undefined> =>
    cluster.request<object>({ method: 'GET', path: `/${api}/${names.join()}` }).catch(noneOn(404));
  try {
    const streams = (await get<Partial<DataStream> & { name: string }>('_data_stream'))?.data_streams ?? [];
    return streams.map(({ name, generation, indices = [] }) => ({ name, generation, indices }));
  } catch (error) {
    // A role may allow only the other way of asking.
    if (!hasStatus(error, 400, 403) && !isUnsupported(error)) throw error;
    const streams = (await get<{ name: string; backing_indices: string[] }>('_resolve/index'))?.data_streams ?? [];
    return streams.map(({ name, backing_indices }) => ({
      name,
      indices: backing_indices.map((index_name) => ({ index_name })),
    }));
  }
}

/** So that a lookup right after an import finds it all. An account that may only write just waits a moment longer. */
export async function refreshStreams(cluster: Cluster, names: readonly string[]): Promise<boolean> {
  return cluster.request({ method: 'POST', path: `/${names.join()}/_refresh` }).then(
    () => true,
    () => false,
  );
}

export function writeIndex(stream: DataStream): string {
  return stream.indices.at(-1)?.index_name ?? stream.name;
}

/** What setup has recorded in the mapping of the index that takes the writes. Undefined if there is no such stream. */
export async function readMeta(cluster: Cluster, name: string): Promise<Mapping['_meta']> {
  const [stream] = await findStreams(cluster, [name]);
  if (!stream) return undefined;
  const reply = await cluster
    .request<Record<string, { mappings?: Mapping }>>({ method: 'GET', path: `/${writeIndex(stream)}/_mapping` })
    .catch(noneOn(404));
  return Object.values(reply ?? {})[0]?.mappings?._meta ?? {};
}
