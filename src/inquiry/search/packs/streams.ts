import { existingArchiveStreams } from '../../../cluster/archiving.ts';
import type { Cluster } from '../../../cluster/connect.ts';
import { hasStatus } from '../../../cluster/error.ts';
import { type StreamKind, streamName } from '../../../ecs/streams.ts';
import { Failure } from '../../../errors.ts';

/** Which of the archive's data streams exist. A role from before there were any will do while none is in use. */
export async function archiveStreams(cluster: Cluster, namespace: string): Promise<StreamKind[]> {
  try {
    return await existingArchiveStreams(cluster, namespace);
  } catch (error) {
    if (!hasStatus(error, 403)) throw error;
  }
  const archive = streamName('archive', namespace);
  const reply = await cluster.request<{ hits?: { hits: unknown[] } }>({
    method: 'POST',
    path: `/${streamName('collector', namespace)}/_search`,
    query: { ignore_unavailable: true },
    body: { size: 1, _source: false, query: { prefix: { 'cgnat.coverage.index': `.ds-${archive}-` } } },
  });
  if (!reply.hits?.hits.length) return [];
  throw new Failure(
    `sessions are kept in ${archive}, which this account may not read; give it the current role from deploy/roles/`,
  );
}
