import { type BackingIndex, backingIndices, generationOf } from '../../cluster/backing-indices.ts';
import type { Cluster } from '../../cluster/connect.ts';
import { noneOn } from '../../cluster/error.ts';
import { findStreams } from '../../cluster/streams.ts';
import type { LostReports } from './store.ts';

/** The newest part of the collector stream that cannot be read. Undefined too if the role may not see its indices. */
export async function lostReportsOf(cluster: Cluster, name: string): Promise<LostReports | undefined> {
  const [stream] = (await findStreams(cluster, [name]).catch(noneOn(403))) ?? [];
  const indices = stream && (await backingIndices(cluster, stream).catch(noneOn(403)));
  return indices && lastUnreadable(indices);
}

export function lastUnreadable(indices: readonly BackingIndex[]): LostReports | undefined {
  // Elasticsearch passes over a number whenever it shrinks or mounts an index, whose name then has a prefix.
  const skips = indices.some(({ name }) => !name.startsWith('.ds-'));
  const generations = indices.map(generationOf);
  const lost = indices.flatMap(({ name, created, rolledOver = Infinity, closed }, at): LostReports[] => {
    if (closed) return [{ until: rolledOver, where: name }];
    const before = at === 0 ? 0 : skips ? Infinity : (generations[at - 1] ?? Infinity);
    return (generations[at] ?? 0) > before + 1 ? [{ until: created, where: `the index before ${name}` }] : [];
  });
  return lost.at(-1);
}
