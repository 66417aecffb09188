import { generationOf } from '../../cluster/backing-indices.ts';
import type { Cluster } from '../../cluster/connect.ts';
import { detectLifecycle } from '../../cluster/lifecycle/detect.ts';
import { FOREVER } from '../../cluster/lifecycle/schedule.ts';
import type { Settings } from '../../config/schema.ts';
import { streamName } from '../../ecs/streams.ts';
import { type Finding, orOk, problem, warning } from '../finding.ts';
import { type StreamIndices, some, streamsOf } from './indices.ts';

const MOST_INDICES = 10_000;
const RESTORE = 'restore it from a snapshot, or lookups of its time have a gap';

/** That no index which should hold records is closed or gone. */
export async function checkBackingIndices({ namespace }: Settings, cluster: Cluster): Promise<readonly Finding[]> {
  const streams = await streamsOf(cluster, namespace);
  const lifecycle = await detectLifecycle(cluster, namespace);
  const written = await lastWritten(cluster, namespace);
  const findings: Finding[] = [];
  for (const stream of streams) {
    const { name, indices } = stream;
    const closed = indices.filter((index) => index.closed).map((index) => index.name);
    if (closed.length > 0) {
      findings.push(problem(`${some(closed)} is closed, so lookups cannot read its time; POST ${closed[0]}/_open`));
    }
    const retention = (await lifecycle?.read(name))?.retention ?? FOREVER;
    // A shrunk or mounted index keeps its name after a prefix.
    const gone = [...written]
      .filter(([index, time]) => index.startsWith(`.ds-${name}-`) && Date.now() - time < retention)
      .filter(([index]) => !indices.some((each) => each.name.endsWith(index)))
      .map(([index]) => index);
    const holes = missingGenerations(stream);
    if (gone.length > 0) {
      // With no policy that deletes, it was the operator's own choice.
      findings.push(
        (retention === FOREVER ? warning : problem)(
          `${some(gone)} took records that should still be kept, and is missing; ${RESTORE}`,
        ),
      );
    } else if (holes.length > 0) {
      findings.push(
        warning(
          `${name} is missing backing index number ${some(holes)} between two others; if it was deleted, ${RESTORE}`,
        ),
      );
    }
  }
  return orOk(findings, 'none is closed or missing');
}

/** Only a hint, as Elasticsearch also uses up numbers in other ways. */
function missingGenerations({ indices }: StreamIndices): string[] {
  const numbers = indices.flatMap((index) => generationOf(index) ?? []);
  const known = new Set(numbers);
  const [first, last] = [Math.min(...numbers), Math.max(...numbers)];
  const between = Array.from({ length: Math.max(0, last - first) }, (_, at) => first + at);
  return between.filter((number) => !known.has(number)).map(String);
}

/** For each index that coverage names, the time of the latest records that it took. */
async function lastWritten(cluster: Cluster, namespace: string): Promise<Map<string, number>> {
  const each = {
    terms: { field: 'cgnat.coverage.index', size: MOST_INDICES },
    aggs: { last: { max: { field: '@timestamp' } } },
  };
  const { aggregations } = await cluster.request<{
    aggregations?: { each: { buckets: { key: string; last: { value: number } }[] } };
  }>({
    method: 'POST',
    path: `/${streamName('collector', namespace)}/_search`,
    query: { ignore_unavailable: true },
    body: { size: 0, timeout: '20s', aggs: { each } },
  });
  return new Map(aggregations?.each.buckets.map(({ key, last }) => [key, last.value]));
}
