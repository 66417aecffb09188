import { type StreamKind, streamName } from '../../ecs/streams.ts';
import type { Cluster } from '../connect.ts';
import { ClusterError, noneOn } from '../error.ts';
import { type DataStream, findStreams, writeIndex } from '../streams.ts';
import { isExplicit, type Mapping, unmappedFields } from './mappings.ts';

export interface InspectedStream extends DataStream {
  /** Of the index that takes the writes. An outdated one is ours, from before some field existed. */
  readonly mapping: 'current' | 'outdated' | 'generic';
}

/** Nothing if the name is free. Throws if something that is no data stream has it. */
export async function inspectStream(
  cluster: Cluster,
  kind: StreamKind,
  namespace: string,
): Promise<InspectedStream | undefined> {
  const name = streamName(kind, namespace);
  const mappingsAt = (index: string): Promise<Record<string, { mappings?: Mapping }> | undefined> =>
    cluster.request<Record<string, object>>({ method: 'GET', path: `/${index}/_mapping` }).catch(noneOn(403, 404));
  const [stream] = await findStreams(cluster, [name]);
  if (!stream) {
    const holders = Object.keys((await mappingsAt(name)) ?? {});
    // Backing indices mean that another collector has just created the stream.
    if (holders.every((index) => index.startsWith(`.ds-${name}-`))) return undefined;
    throw new ClusterError(
      `${name} is ${holders.includes(name) ? 'a plain index' : 'an alias'}, where a data stream must be; ` +
        'reindex what you need from it and delete it, or choose another --namespace',
    );
  }
  const mapping = Object.values((await mappingsAt(writeIndex(stream))) ?? {})[0]?.mappings;
  // An account that may see the stream but not its mapping relies on whoever made it.
  if (!mapping || unmappedFields(mapping, kind).length === 0) return { ...stream, mapping: 'current' };
  return { ...stream, mapping: isExplicit(mapping, kind) ? 'outdated' : 'generic' };
}

export function genericMessage(stream: string): string {
  return `${stream} was made without our template, so its fields have the wrong types; run cgnat setup to roll it over`;
}
