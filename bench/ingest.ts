import { setTimeout } from 'node:timers/promises';
import { describeEngine } from '../src/cluster/engine.ts';
import { streamName } from '../src/ecs/streams.ts';
import { startLocalNode } from '../src/trial/local/start.ts';
import {
  bulkBodies,
  expectIndexed,
  type Place,
  placeOn,
  sendBodies,
  useDefaultMapping,
  useOurTemplates,
} from './support/cluster.ts';
import { settledCount, startCollector } from './support/collector.ts';
import { median, whole } from './support/measure.ts';
import { benchMessages, type CountedMessage, sendAt } from './support/traffic.ts';

interface Load {
  readonly messages: readonly CountedMessage[];
  readonly events: number;
}

/** More events than the node takes in a second. */
const NEAR_THE_END = 60_000;

/** Gives the seconds from the first byte sent until every event can be found. */
type Contender = (place: Place, load: Load) => Promise<number>;

const CONTENDERS: Record<string, Contender> = {
  'cgnat collect': collect,
  'pre-built bodies, our templates': (place, load) => useOurTemplates(place).then(() => prebuilt(place, load)),
  'pre-built bodies, default mapping': (place, load) => useDefaultMapping(place).then(() => prebuilt(place, load)),
};

/** Events a second into a real OpenSearch on the same machine. The first round only warms the JVM. */
export async function run({ quick }: { quick: boolean }): Promise<void> {
  const [events, rounds] = quick ? [200_000, 2] : [1_000_000, 5];
  const loadOf = (count: number): Load => ({ messages: benchMessages({ count }), events: count });
  const loads = [loadOf(Math.min(events, 300_000)), ...Array<Load>(rounds).fill(loadOf(events))];
  const rates = new Map(Object.keys(CONTENDERS).map((name) => [name, [] as number[]]));
  const node = await startLocalNode({ heapMb: 2048 });
  let engine = '';
  try {
    for (const [round, load] of loads.entries()) {
      // The JVM goes on getting faster, so no contender is always first.
      const order = round % 2 === 0 ? Object.entries(CONTENDERS) : Object.entries(CONTENDERS).reverse();
      for (const [at, [name, contender]] of order.entries()) {
        const place = placeOn(node.url, `bench${round}_${at}`);
        const seconds = await contender(place, load);
        if (round > 0) rates.get(name)?.push(load.events / seconds);
        engine = describeEngine(await place.cluster.engine());
        // Its merges would slow the next contender.
        await place.cluster.request({ method: 'DELETE', path: `/_data_stream/${place.pattern}` });
        await place.cluster.close();
      }
    }
  } finally {
    await node.close();
  }
  const ours = median(rates.get('cgnat collect') ?? []);
  const row = (runs: number[]): object => ({
    'events/s': whole(median(runs)),
    'collect against it': (ours / median(runs)).toFixed(2),
    runs: runs.map(whole).join('  '),
  });
  console.log(`${whole(events)} events into ${engine}, one shard`);
  console.table(Object.fromEntries([...rates].map(([name, runs]) => [name, row(runs)])));
}

async function timed(place: Place, { events }: Load, send: () => Promise<unknown>): Promise<number> {
  const began = performance.now();
  await send();
  await expectIndexed(place, events);
  return (performance.now() - began) / 1000;
}

function prebuilt(place: Place, load: Load): Promise<number> {
  const bodies = bulkBodies(load.messages, place);
  return timed(place, load, () => sendBodies(place, bodies));
}

/** Over TCP, so that the sender can run flat out and lose nothing. */
async function collect(place: Place, load: Load): Promise<number> {
  const { cluster, settings } = place;
  await useOurTemplates(place);
  const collector = await startCollector(cluster.url, { transport: 'tcp', args: ['--namespace', settings.namespace] });
  const streams = (['translation', 'failure'] as const).map((kind) => streamName(kind, settings.namespace));
  let seen = 0;
  // Statistics, as a search would make the shards refresh. They cost the node time, so they are rare until near the end.
  const indexed = async (): Promise<number> => {
    await setTimeout(load.events - seen > NEAR_THE_END ? 1000 : 50);
    const { _all } = await cluster.request<{ _all: { primaries: { indexing: { index_total: number } } } }>({
      method: 'GET',
      path: `/${streams.join()}/_stats/indexing`,
    });
    seen = _all.primaries.indexing.index_total;
    return seen;
  };
  return timed(place, load, async () => {
    await sendAt(load.messages, collector.port, Number.POSITIVE_INFINITY, 'tcp');
    await settledCount(indexed, load.events, 60_000);
  }).finally(() => collector.stop());
}
