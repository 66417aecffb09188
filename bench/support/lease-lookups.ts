import { AccountingReader } from '../../src/accounts/radius/reader.ts';
import { prepareForWriting } from '../../src/cluster/prepare.ts';
import { Delivery } from '../../src/collect/delivery/delivery.ts';
import { settingsSchema } from '../../src/config/schema.ts';
import { STREAMS, streamName } from '../../src/ecs/streams.ts';
import { lookup } from '../../src/inquiry/lookup/lookup.ts';
import { clusterReader } from '../../src/inquiry/reader/cluster/reader.ts';
import { startLocalNode } from '../../src/trial/local/start.ts';
import { accounting, SIMULATED_NAS } from '../../src/trial/simulate/accounting.ts';
import { exportMessages } from '../../src/trial/simulate/exporter.ts';
import { Random } from '../../src/trial/simulate/random.ts';
import { DEFAULT_TRAFFIC, type Session, traffic } from '../../src/trial/simulate/traffic.ts';
import { formatAddress } from '../../src/values/address/address.ts';
import { iso } from '../../src/values/time/parse.ts';
import { bulkBodies, type Place, placeOn, sendBodies } from './cluster.ts';
import { median, whole } from './measure.ts';

const LOOKUPS = 300;

/**
 * The same questions in turns, of two namespaces with the same translations, of which one has leases: those of sessions
 * of four hours or more, with an interim every ten minutes. CGNAT_BENCH_URL names a node to use, if not one of its own.
 */
export async function measureJoin(quick: boolean): Promise<void> {
  const node = process.env.CGNAT_BENCH_URL ? undefined : await startLocalNode({ heapMb: 2048 });
  const url = node?.url ?? (process.env.CGNAT_BENCH_URL as string);
  const places = ['without', 'with'].map((name) => placeOn(url, `bench_${name}_leases`)) as [Place, Place];
  try {
    const options = { ...DEFAULT_TRAFFIC, subscribers: quick ? 2000 : 10_000, count: 60_000, rate: 4 };
    const events = [...traffic(options)];
    for (const place of places) {
      await prepareForWriting(place.cluster, place.settings);
      await sendBodies(place, bulkBodies([...exportMessages(events)], place));
    }
    const { cluster, settings } = places[1];
    const delivery = new Delivery(cluster, settings);
    const reader = new AccountingReader(settingsSchema.parse({ radius_nas: SIMULATED_NAS }), {
      lease: (record) => delivery.batch.addLease(record),
      event: () => {},
      skipped: () => {},
    });
    for (const { attributes, time } of accounting(options)) {
      reader.take({ attributes, receivedAt: time, sender: undefined });
      if (delivery.batch.full) await delivery.flush();
    }
    await delivery.finish();
    for (const { pattern } of places) await cluster.request({ method: 'POST', path: `/${pattern}/_refresh` });

    const sessions = events.flatMap(({ action, session }) => (action === 'session-created' ? session : []));
    const random = new Random(1);
    const times: [number[], number[]] = [[], []];
    // The first half warms the JVM up.
    for (let round = -LOOKUPS; round < LOOKUPS; round++) {
      const session = random.pick(sessions);
      for (const side of round % 2 === 0 ? ([0, 1] as const) : ([1, 0] as const)) {
        const took = await timeLookup(places[side], session, side === 1);
        if (round >= 0) times[side].push(took);
      }
    }
    const [without, joined] = times.map(median) as [number, number];
    console.log(
      `median of ${LOOKUPS} lookups: ${without.toFixed(1)} ms with no leases, ${joined.toFixed(1)} ms with ` +
        `${whole(delivery.sender.counts.created)} lease records: ${(joined - without).toFixed(1)} ms more`,
    );
  } finally {
    for (const place of places) await remove(place);
    await node?.close();
  }
}

async function timeLookup(
  { cluster, settings }: Place,
  { subscriber, publicPort, start }: Session,
  named: boolean,
): Promise<number> {
  const time = { at: start, precision: 'second' } as const;
  const question = {
    ip: formatAddress(subscriber.publicIp),
    port: publicPort,
    time,
    asked: iso(start),
    toleranceMs: 2000,
  };
  const began = performance.now();
  const { candidates } = await lookup(clusterReader(cluster, settings.namespace), question);
  const took = performance.now() - began;
  const own = candidates.find((candidate) => candidate.subscriber.ip === formatAddress(subscriber.address));
  if (!own || (own.account !== undefined) !== named) throw new Error(`a wrong answer: ${JSON.stringify(candidates)}`);
  return took;
}

async function remove({ cluster, settings }: Place): Promise<void> {
  for (const name of STREAMS.map((kind) => streamName(kind, settings.namespace))) {
    for (const api of ['_data_stream', '_index_template', '_component_template']) {
      await cluster.request({ method: 'DELETE', path: `/${api}/${name}` }).catch(() => {});
    }
  }
  await cluster.close();
}
