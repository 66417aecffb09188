import type { Cluster } from './connect.ts';
import { hasStatus, isUnsupported } from './error.ts';
import { type DataStream, writeIndex } from './streams.ts';

/**
 * Elasticsearch also uses up a generation when a backing index is deleted or swapped, or a failure store rolls over. A
 * successor further ahead is found when the streams are next listed.
 */
const GENERATIONS_AHEAD = [1, 2];

/**
 * Returns a test of whether the streams still write to the indices that they did, at a cost that does not grow with
 * their number of backing indices. It asks for the mark in the mappings of those indices and of their successors, which
 * the writer role may read: a deletion, a rollover, and a stream made anew from another template all change the answer.
 * Undefined if this account or cluster cannot tell that way.
 */
export async function probeOf(
  cluster: Cluster,
  streams: readonly DataStream[],
): Promise<(() => Promise<boolean>) | undefined> {
  if (streams.some(({ generation }) => generation === undefined)) return undefined;
  const current = streams.map(writeIndex).sort();
  const path = `/${[...current.map(encodeURIComponent), ...streams.flatMap(successors)].join()}/_mapping`;
  const query = {
    expand_wildcards: 'all',
    ignore_unavailable: true,
    filter_path: '*.mappings._meta,*.mappings._data_stream_timestamp',
  };
  const marks = (): Promise<[string, unknown][]> =>
    cluster.request<object>({ method: 'GET', path, query }).then(
      (reply) => Object.entries(reply).sort(([a], [b]) => (a < b ? -1 : 1)),
      (error: unknown) => {
        if (hasStatus(error, 400, 403, 404) || isUnsupported(error)) return [];
        throw error;
      },
    );
  const first = await marks();
  if (first.map(([index]) => index).join() !== current.join()) return undefined;
  return async () => JSON.stringify(await marks()) === JSON.stringify(first);
}

/** Names where they can be foreseen, as a pattern is tried on every index. Elasticsearch puts the date before the number. */
function successors(stream: DataStream): string[] {
  const { generation = 0 } = stream;
  const name = (date: string, ahead: number): string =>
    `.ds-${stream.name}-${date}${String(generation + ahead).padStart(6, '0')}`;
  return writeIndex(stream) === name('', 0) ? [name('', 1)] : GENERATIONS_AHEAD.map((ahead) => name('*', ahead));
}
