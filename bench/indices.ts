import { type Cluster, connect } from '../src/cluster/connect.ts';
import { prepareForWriting } from '../src/cluster/prepare.ts';
import { settingsSchema } from '../src/config/schema.ts';
import { streamName } from '../src/ecs/streams.ts';
import { lookupAll } from '../src/inquiry/lookup/lookup.ts';
import { clusterReader } from '../src/inquiry/reader/cluster/reader.ts';
import { startLocalNode } from '../src/trial/local/start.ts';
import { exportMessages } from '../src/trial/simulate/exporter.ts';
import { Random } from '../src/trial/simulate/random.ts';
import { DEFAULT_TRAFFIC, type Session, traffic } from '../src/trial/simulate/traffic.ts';
import { groupBy } from '../src/values/group-by.ts';
import { DAY_MS } from '../src/values/time/units.ts';
import { check, indexMessages, questionOf } from './support/lookups.ts';
import { median, scratchFolder } from './support/measure.ts';

const EVENTS_A_DAY = 200;

interface Log {
  readonly namespace: string;
  readonly sessions: readonly Session[];
}

/** Lookups in a log of three backing indices and in one of 300, a day in each, in turns. */
export async function run({ quick }: { quick: boolean }): Promise<void> {
  const node = await startLocalNode({ heapMb: 2048 });
  const cluster = connect(settingsSchema.parse({ url: node.url }));
  try {
    const sizes = [3, quick ? 30 : 300];
    const logs: Log[] = [];
    for (const days of sizes) logs.push(await load(node.url, days));
    const random = new Random(1);
    const ask = async ({ namespace, sessions }: Log): Promise<number> => {
      const session = random.pick(sessions);
      const began = performance.now();
      check(await lookupAll(clusterReader(cluster, namespace), [questionOf(session)]), [session]);
      return performance.now() - began;
    };
    const times = logs.map((): number[] => []);
    for (let round = 0; round < (quick ? 60 : 400); round++) {
      for (const [index, log] of logs.entries()) times[index]?.push(await ask(log));
    }
    // The first half warms the JVM.
    const medians = times.map((own) => median(own.slice(own.length / 2)));
    const searched: number[] = [];
    for (let round = 0; round < 20; round++) {
      const log = logs[1] as Log;
      const before = await searchCounts(cluster, log);
      await ask(log);
      searched.push((await searchCounts(cluster, log)).filter((count, index) => count !== before[index]).length);
    }
    console.table(sizes.map((indices, index) => ({ indices, 'median ms': medians[index]?.toFixed(1) })));
    const ratio = ((medians[1] as number) / (medians[0] as number)).toFixed(2);
    console.log(`time x ${ratio}; indices searched: median ${median(searched)}, most ${Math.max(...searched)}`);
  } finally {
    await cluster.close();
    await node.close();
  }
}

async function load(url: string, days: number): Promise<Log> {
  const namespace = `days${days}`;
  const settings = settingsSchema.parse({ url, namespace, data_dir: scratchFolder() });
  const cluster = connect(settings);
  await prepareForWriting(cluster, settings);
  const options = { ...DEFAULT_TRAFFIC, count: days * EVENTS_A_DAY, rate: (EVENTS_A_DAY * 1000) / DAY_MS };
  const messages = [...exportMessages(traffic(options))];
  const byDay = groupBy(messages, ({ receivedAt }) =>
    Math.min(days - 1, Math.floor((receivedAt - options.start) / DAY_MS)),
  );
  for (const [day, own] of byDay) {
    if (day > 0) await cluster.request({ method: 'POST', path: `/${streamName('translation', namespace)}/_rollover` });
    await prepareForWriting(cluster, settings);
    await indexMessages(cluster, settings, own);
  }
  await cluster.request({ method: 'POST', path: '/_refresh' });
  await cluster.close();
  const events = messages.flatMap((message) => message.events);
  return {
    namespace,
    sessions: events.flatMap(({ action, session }) => (action === 'session-created' ? session : [])),
  };
}

async function searchCounts(cluster: Cluster, { namespace }: Log): Promise<number[]> {
  type Stats = { indices: Record<string, { total: { search: { query_total: number } } }> };
  const path = `/${streamName('translation', namespace)}/_stats/search`;
  const { indices } = await cluster.request<Stats>({ method: 'GET', path });
  return Object.keys(indices)
    .sort()
    .map((name) => indices[name]?.total.search.query_total ?? 0);
}
