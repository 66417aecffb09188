import { crc32 } from 'node:zlib';
import { type PackDocument, packId, packOf } from '../../src/archive/document.ts';
import { isSession } from '../../src/archive/kinds.ts';
import { describeEngine } from '../../src/cluster/engine.ts';
import { planSetup } from '../../src/cluster/setup/plan.ts';
import { Archiver } from '../../src/collect/delivery/archiver.ts';
import { CoverageWriter } from '../../src/collect/delivery/coverage-writer.ts';
import { Delivery } from '../../src/collect/delivery/delivery.ts';
import { pipelineOptions } from '../../src/collect/pipeline/options.ts';
import { Pipeline } from '../../src/collect/pipeline/pipeline.ts';
import { streamName } from '../../src/ecs/streams.ts';
import { startLocalNode } from '../../src/trial/local/start.ts';
import { exportMessages } from '../../src/trial/simulate/exporter.ts';
import { Random } from '../../src/trial/simulate/random.ts';
import { type Session, type TrafficOptions, traffic } from '../../src/trial/simulate/traffic.ts';
import type { Place } from './cluster.ts';
import { expectAll } from './measure.ts';
import { BENCH_TRAFFIC } from './traffic.ts';

/** Runs with the URLs of an OpenSearch 3 and an OpenSearch 2, by their names. */
export async function onBothEngines(run: (urls: readonly string[]) => Promise<void>): Promise<void> {
  const three = await startLocalNode({ engine: 'opensearch3', heapMb: 1536 });
  try {
    const two = await startLocalNode({ engine: 'opensearch2', heapMb: 1536 });
    await run([three.url, two.url]).finally(() => two.close());
  } finally {
    await three.close();
  }
}

export async function engineOf({ cluster }: Place): Promise<string> {
  return describeEngine(await cluster.engine());
}

export async function usePacksAlone({ cluster, settings }: Place): Promise<void> {
  const { steps } = await planSetup(cluster, { ...settings, archive: true, documents_for: 0 });
  for (const step of steps) await step.apply?.();
}

/**
 * Writes the packs and the coverage that a collector would, on the traffic's own clock, to every place at once. Failure
 * events are left out, as they stay documents. Gives the number of session records, and an even sample of the sessions.
 * With `copies`, each pack is stored under that many addresses.
 */
export async function loadPacks(
  [place, ...others]: readonly Place[],
  options: Partial<TrafficOptions> & { count: number },
  { periodMs, copies = 1 }: { periodMs?: number | undefined; copies?: number } = {},
): Promise<{ records: number; sample: Session[] }> {
  const { cluster, settings } = place as Place;
  for (const each of [place as Place, ...others]) await usePacksAlone(each);
  const bulk = cluster.bulk.bind(cluster);
  cluster.bulk = async (batch) =>
    (await Promise.all([bulk(batch), ...others.map((each) => each.cluster.bulk(batch))]))[0];
  const delivery = new Delivery(cluster, settings);
  const add = delivery.batch.addDocument.bind(delivery.batch);
  const made: PackDocument[] = [];
  delivery.batch.addDocument = (stream, id, document) => {
    add(stream, id, document);
    if (stream === 'archive' && copies > 1) made.push(document as PackDocument);
  };
  const seal = async (): Promise<void> => {
    await archiver.seal();
    const packs = made.splice(0);
    // A copy beside its original would compress to nothing in the cluster.
    for (let copy = 1; copy < copies; copy++) {
      for (const moved of packs.map((pack) => movedPack(pack, copy))) add('archive', packId(packOf(moved)), moved);
      await delivery.flush();
    }
    periods.release();
  };
  const periods = new CoverageWriter(delivery, cluster, settings.namespace);
  const archiver = new Archiver(delivery, periods, cluster, { ...settings, pack_period: periodMs });
  await archiver.readChoice();
  const pipeline = new Pipeline(pipelineOptions(settings, 'sockets'), {
    event: (event, from) => isSession(event.action) && archiver.event(event, from),
    notice: (notice) => delivery.batch.addNotice(notice),
    coverage: (coverage) => archiver.coverage(coverage),
  });
  const random = new Random(1);
  const sample: Session[] = [];
  let second = 0;
  for (const message of exportMessages(traffic({ ...BENCH_TRAFFIC, ...options }))) {
    if (archiver.dueAt(message.receivedAt)) await seal();
    if (message.receivedAt >= second + 1000) {
      second = message.receivedAt;
      pipeline.tick(second);
    }
    pipeline.push(message);
    while (pipeline.resume());
    const { action, session } = message.events[0] ?? {};
    if (session && action === 'session-created' && random.chance(500_000 / options.count)) sample.push(session);
  }
  pipeline.finish();
  while (pipeline.resume());
  await seal();
  await delivery.finish();
  await periods.finish();
  for (const each of [place as Place, ...others])
    expectAll('the archive', await packedRecords(each), archiver.counts.records * copies);
  return { records: archiver.counts.records * copies, sample };
}

/** The same records on an address of 10.<copy>.0.0/16, with the checksums of docs/contributor/pack-format.md. */
function movedPack(document: PackDocument, copy: number): PackDocument {
  const {
    version,
    observer,
    publicIp = '',
    first,
    last,
    start,
    count,
    subscribers,
    accounts,
    ports,
    rows,
  } = packOf(document);
  const ip = publicIp.replace(/^\d+\.\d+/, `10.${copy}`);
  const head = [version, observer.address, observer.name, ip, first, last, start, count].join('\n');
  ports.writeUInt32BE(crc32(ports.subarray(4), crc32(head)));
  rows.writeUInt32BE(
    crc32(rows.subarray(4), crc32([...subscribers, '', ...accounts].join('\n'), ports.readUInt32BE())),
  );
  const pack = { ...document.cgnat?.pack, ports: ports.toString('base64'), rows: rows.toString('base64') };
  return { ...document, cgnat: { ...document.cgnat, public: { ip }, pack } };
}

/** Refreshes first. */
export async function packedRecords({ cluster, settings, pattern }: Place): Promise<number> {
  await cluster.request({ method: 'POST', path: `/${pattern}/_refresh` });
  const { aggregations } = await cluster.request<{ aggregations: { records: { value: number } } }>({
    method: 'POST',
    path: `/${streamName('archive', settings.namespace)}/_search`,
    body: { size: 0, aggs: { records: { sum: { field: 'cgnat.pack.count' } } } },
  });
  return aggregations.records.value;
}

/** All that the archive stream has on disk but its translog, with no forced merge. */
export async function archiveBytes({ cluster, settings }: Place): Promise<number> {
  const stream = streamName('archive', settings.namespace);
  await cluster.request({ method: 'POST', path: `/${stream}/_flush` });
  await cluster.request({ method: 'POST', path: `/${stream}/_refresh` });
  const segments = await cluster.request<{ size: string; searchable: string }[]>({
    method: 'GET',
    path: `/_cat/segments/${stream}`,
    query: { format: 'json', bytes: 'b' },
  });
  return segments.filter(({ searchable }) => searchable === 'true').reduce((sum, { size }) => sum + Number(size), 0);
}

export async function discard({ cluster, pattern }: Place): Promise<void> {
  await cluster.request({ method: 'DELETE', path: `/_data_stream/${pattern}` });
  await cluster.close();
}

export async function nodeCpuSeconds({ cluster }: Place): Promise<number> {
  type Stats = { nodes: Record<string, { process: { cpu: { total_in_millis: number } } }> };
  const { nodes } = await cluster.request<Stats>({ method: 'GET', path: '/_nodes/stats/process' });
  return (Object.values(nodes)[0]?.process.cpu.total_in_millis ?? 0) / 1000;
}
