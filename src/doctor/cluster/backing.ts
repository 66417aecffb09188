import { PACK_SPAN_MS } from '../../archive/pack.ts';
import type { Cluster } from '../../cluster/connect.ts';
import { detectLifecycle } from '../../cluster/lifecycle/detect.ts';
import { FOREVER } from '../../cluster/lifecycle/schedule.ts';
import type { Settings } from '../../config/schema.ts';
import type { Document } from '../../ecs/document.ts';
import { datasetOf, streamName } from '../../ecs/streams.ts';
import { type Finding, orOk, problem, skipped, warning } from '../finding.ts';
import { some, streamsOf } from './indices.ts';

const MOST_INDICES = 10_000;
const RECORD_TIME = 'cgnat.coverage.witness.time_ms';

/** The last record that coverage says an index took. */
interface LastRecord {
  /** Its name at the time. */
  readonly index: string;
  readonly exporter: string;
  readonly id: string;
  readonly time: number;
  readonly ip: string;
}

interface Reply {
  readonly timed_out?: boolean;
  readonly _shards?: { readonly failed?: number };
}

/**
 * That no index which should hold records is closed or gone. Tiers rename indices, Elasticsearch skips numbers, and a
 * stream that is made anew uses them again. So an index is known by a record of it, which is looked for in its stream.
 */
export async function checkBackingIndices({ namespace }: Settings, cluster: Cluster): Promise<readonly Finding[]> {
  const lifecycle = await detectLifecycle(cluster, namespace);
  const closed = (await streamsOf(cluster, namespace))
    .flatMap(({ indices }) => indices)
    .filter((index) => index.closed)
    .map(({ name }) => name);
  // Its records could not be told from missing ones.
  if (closed.length > 0) {
    return [problem(`${some(closed)} is closed, so lookups cannot read its time; POST ${closed[0]}/_open`)];
  }
  const { records, whole } = await lastRecords(cluster, namespace);
  const findings: Finding[] = [];
  let unread = !whole;
  for (const kind of ['translation', 'archive'] as const) {
    const stream = streamName(kind, namespace);
    const retention = (await lifecycle?.read(stream))?.retention ?? FOREVER;
    const gone: string[] = [];
    for (const record of records) {
      if (!record.index.includes(datasetOf(kind)) || Date.now() - record.time >= retention) continue;
      const found = await isStored(cluster, stream, kind === 'archive' ? packWith(record) : documentOf(record));
      if (found === false) gone.push(record.index);
      unread ||= found === undefined;
    }
    if (gone.length === 0) continue;
    const text = `${some(gone)} took records that should still be kept, and they are missing`;
    // With no policy that deletes, it was the operator's own choice.
    const level = retention === FOREVER ? warning : problem;
    findings.push(level(`${text}; restore it from a snapshot, or lookups of its time have a gap`));
  }
  if (unread) findings.push(skipped('the search for missing records did not reach every index'));
  return orOk(findings, 'none is closed or missing');
}

async function lastRecords(cluster: Cluster, namespace: string): Promise<{ records: LastRecord[]; whole: boolean }> {
  const each = {
    terms: { field: 'cgnat.coverage.index', size: MOST_INDICES },
    aggs: { last: { top_hits: { size: 1, sort: [{ [RECORD_TIME]: { order: 'desc', unmapped_type: 'long' } }] } } },
  };
  const reply = await search<{
    aggregations?: { each: { buckets: { key: string; last: { hits: { hits: { _source: Document }[] } } }[] } };
  }>(cluster, streamName('collector', namespace), {
    size: 0,
    query: { exists: { field: RECORD_TIME } },
    aggs: { each },
  });
  const records = (reply.aggregations?.each.buckets ?? []).flatMap(({ key: index, last }) => {
    const { cgnat, observer } = last.hits.hits[0]?._source ?? {};
    const { id, time_ms: time, ip } = cgnat?.coverage?.witness ?? {};
    const [exporter] = [observer?.ip].flat();
    return id && ip && exporter && time !== undefined ? [{ index, exporter, id, time, ip }] : [];
  });
  return { records, whole: isWhole(reply) };
}

function documentOf({ id, time }: LastRecord): object[] {
  return [{ ids: { values: [id] } }, between('@timestamp', time, time)];
}

function packWith({ exporter, ip, time }: LastRecord): object[] {
  return [
    { term: { 'observer.ip': exporter } },
    { term: { 'cgnat.public.ip': ip } },
    between('@timestamp', time - PACK_SPAN_MS, time),
    between('event.end', time, time + PACK_SPAN_MS),
  ];
}

function between(field: string, gte: number, lte: number): object {
  return { range: { [field]: { gte, lte, format: 'epoch_millis' } } };
}

/** Undefined if it may be in a shard that did not answer. */
async function isStored(cluster: Cluster, stream: string, filter: object[]): Promise<boolean | undefined> {
  const body = { size: 1, _source: false, track_total_hits: false, query: { bool: { filter } } };
  const reply = await search<{ hits: { hits: unknown[] } }>(cluster, stream, body);
  if (reply.hits.hits.length > 0) return true;
  return isWhole(reply) ? false : undefined;
}

function search<Found>(cluster: Cluster, stream: string, body: object): Promise<Reply & Found> {
  const query = { ignore_unavailable: true };
  return cluster.request({ method: 'POST', path: `/${stream}/_search`, query, body: { timeout: '20s', ...body } });
}

function isWhole({ timed_out, _shards }: Reply): boolean {
  return !timed_out && !_shards?.failed;
}
