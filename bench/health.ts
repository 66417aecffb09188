import { setTimeout } from 'node:timers/promises';
import { describeEngine } from '../src/cluster/engine.ts';
import { exportNdjson } from '../src/dashboards/objects/export.ts';
import { startLocalNode } from '../src/trial/local/start.ts';
import { exportMessages } from '../src/trial/simulate/exporter.ts';
import { makeSubscribers, type Subscriber } from '../src/trial/simulate/population.ts';
import { Random } from '../src/trial/simulate/random.ts';
import type { TrueEvent } from '../src/trial/simulate/traffic.ts';
import { iso } from '../src/values/time/parse.ts';
import { HOUR_MS, MINUTE_MS } from '../src/values/time/units.ts';
import { renderer } from '../test/dashboards/render.ts';
import { panelsOf, savedObjects } from '../test/dashboards/shipped.ts';
import { serve } from '../test/support/serve.ts';
import { loadMessages, type Place, placeOn } from './support/cluster.ts';
import { expectAll, median, whole } from './support/measure.ts';
import { BENCH_TRAFFIC } from './support/traffic.ts';

const START = BENCH_TRAFFIC.start;
const PANELS = ['failures-timeline', 'failures-pools', 'failures-subscribers'];
const ROUNDS = 7;

/** The time in which the Health tab has its three replies, against that of single panels' queries, in turns. */
export async function run({ quick }: { quick: boolean }): Promise<void> {
  const node = await startLocalNode({ heapMb: 2048 });
  const place = placeOn(node.url, 'health');
  try {
    const count = quick ? 100_000 : 10_000_000;
    await load(place, count);
    await compare(place, count);
  } finally {
    await Promise.all([place.cluster.close(), node.close()]);
  }
}

/** An hour. One pool's subscribers fail throughout, and a tenth as many of the others fail or hit a quota. */
function* refusals(count: number): Generator<TrueEvent> {
  const random = new Random(1);
  const everyone = makeSubscribers(BENCH_TRAFFIC.subscribers, 2, random);
  const dry = everyone.filter(({ pool }) => pool === everyone[0]?.pool);
  for (let index = 0; index < count; index++) {
    const time = START + Math.floor((index * HOUR_MS) / count);
    const among = random.chance(0.9) ? dry : everyone;
    const subscriber = among[random.skewed(among.length)] as Subscriber;
    const ports = { insidePort: random.between(32_768, 61_000), publicPort: 0, remotePort: 443 };
    const session = { subscriber, inbound: false, protocol: 6, remoteIp: 1, start: time, dueAt: time, ...ports };
    yield {
      action: among === dry || random.chance(0.5) ? 'translation-failed' : 'session-quota-exceeded',
      time,
      session,
    };
  }
}

export async function load(place: Place, count: number): Promise<void> {
  const { cluster } = place;
  await loadMessages(place, exportMessages(refusals(count)));
  type Stats = { _all: { total: { merges: { current: number } } } };
  while ((await cluster.request<Stats>({ method: 'GET', path: '/_stats/merge' }))._all.total.merges.current > 0)
    await setTimeout(500);
}

export async function compare({ cluster, settings: { namespace } }: Place, count: number): Promise<void> {
  console.log(describeEngine(await cluster.engine()));
  const objects = savedObjects(exportNdjson({ flavour: 'opensearch-dashboards', namespace }));
  const named = (name: string) => objects.find((object) => object.name === name);
  const search = (index: string, body: object): Promise<unknown> =>
    cluster.request({ method: 'POST', path: `/${index}/_search`, body });
  const render = renderer(search, { from: START, to: START + HOUR_MS }, MINUTE_MS);
  const server = await serve(['--url', cluster.url, '--namespace', namespace]);
  const tab = async (): Promise<void> => {
    const period = `from=${iso(START)}&to=${iso(START + HOUR_MS)}`;
    const replies = await Promise.all(
      ['failures', 'quotas', 'pools'].map((path) => server.call('GET', `${path}?${period}`)),
    );
    expectAll('the tab', replies[0]?.body.total + replies[1]?.body.total, count);
  };
  const contenders: Record<string, () => Promise<unknown>> = {
    'the Health tab': tab,
    ...Object.fromEntries(PANELS.map((name) => [`the panel ${name}`, () => render.chart(named(name))])),
    'the whole dashboard of failures': () =>
      Promise.all(panelsOf(named('failures')).map((each) => render.open(each, ''))),
  };
  const times = new Map(Object.keys(contenders).map((name): [string, number[]] => [name, []]));
  try {
    // The first rounds let the JVM compile.
    for (let round = -3; round < ROUNDS; round++) {
      for (const [name, open] of Object.entries(contenders)) {
        // A range that ends now is new each time, so no cache may hold an answer.
        await cluster.request({ method: 'POST', path: '/_cache/clear', query: { request: true, query: true } });
        const began = performance.now();
        await open();
        if (round >= 0) times.get(name)?.push(performance.now() - began);
      }
    }
  } finally {
    await server.stop();
  }
  console.table(Object.fromEntries(Array.from(times, ([name, own]) => [name, { ms: whole(median(own)) }])));
}
