import { setTimeout } from 'node:timers/promises';
import { describeEngine } from '../src/cluster/engine.ts';
import { exportNdjson } from '../src/dashboards/objects/export.ts';
import { startLocalNode } from '../src/trial/local/start.ts';
import { exportMessages } from '../src/trial/simulate/exporter.ts';
import { traffic } from '../src/trial/simulate/traffic.ts';
import { HOUR_MS } from '../src/values/time/units.ts';
import { renderer } from '../test/dashboards/render.ts';
import { panelsOf, savedObjects } from '../test/dashboards/shipped.ts';
import { loadMessages, type Place, placeOn } from './support/cluster.ts';
import { median, whole } from './support/measure.ts';
import { BENCH_TRAFFIC } from './support/traffic.ts';

const GROWTH = 10;
/** The larger size fills the hour that Overview opens on. */
const END = BENCH_TRAFFIC.start + HOUR_MS;
const ROUNDS = 5;
const SCAN = 'for comparison: one table of all translations';

/** The node's CPU time for all that each dashboard asks when it opens, at one size and at ten times that, in turns. */
export async function run({ quick }: { quick: boolean }): Promise<void> {
  const node = await startLocalNode({ heapMb: 2048 });
  const places = [placeOn(node.url, 'small'), placeOn(node.url, 'large')] as const;
  try {
    await loadBoth(places, quick ? 20_000 : 1_000_000);
    await compare(places, quick);
  } finally {
    await Promise.all([...places.map(({ cluster }) => cluster.close()), node.close()]);
  }
}

export async function loadBoth([small, large]: readonly [Place, Place], events: number): Promise<void> {
  const rate = (events * GROWTH) / (HOUR_MS / 1000);
  await load(small, events, rate);
  await load(large, events * GROWTH, rate);
  type Stats = { _all: { total: { merges: { current: number } } } };
  const stats = (): Promise<Stats> => small.cluster.request({ method: 'GET', path: '/_stats/merge' });
  while ((await stats())._all.total.merges.current > 0) await setTimeout(500);
}

export async function compare(places: readonly [Place, Place], quick: boolean): Promise<void> {
  const [small, large] = places;
  console.log(describeEngine(await small.cluster.engine()));
  console.table({ small: await sizeOf(small), large: await sizeOf(large) });
  const [few, many] = places.map(openings) as [Openings, Openings];
  const rows: Record<string, object> = {};
  for (const name of Object.keys(few)) {
    const repeats = quick || name === SCAN ? 1 : 8;
    const [before, after] = await inTurns(small, [few[name], many[name]] as Opening[], repeats);
    rows[name] = { 'small, CPU ms': whole(before), 'large, CPU ms': whole(after), ratio: (after / before).toFixed(1) };
  }
  console.table(rows);
}

function load(place: Place, count: number, rate: number): Promise<void> {
  return loadMessages(place, exportMessages(traffic({ ...BENCH_TRAFFIC, count, rate, exporters: 8 })));
}

async function sizeOf({ cluster, pattern }: Place): Promise<Record<string, string>> {
  const body = { size: 0, aggs: { sets: { terms: { field: 'event.dataset' } } } };
  type Reply = { aggregations: { sets: { buckets: { key: string; doc_count: number }[] } } };
  const { aggregations } = await cluster.request<Reply>({ method: 'POST', path: `/${pattern}/_search`, body });
  return Object.fromEntries(aggregations.sets.buckets.map(({ key, doc_count }) => [key, whole(doc_count)]));
}

type Opening = () => Promise<unknown>;
type Openings = Record<string, Opening>;

function openings({ cluster, settings: { namespace } }: Place): Openings {
  const objects = savedObjects(exportNdjson({ flavour: 'opensearch-dashboards', namespace }));
  // A range that ends now is new each time, so no cache holds the answer.
  const search = (index: string, body: object): Promise<unknown> =>
    cluster.request({ method: 'POST', path: `/${index}/_search`, query: { request_cache: false }, body });
  const [hour, day] = [1, 24].map((hours) =>
    renderer(search, { from: END - hours * HOUR_MS, to: END }, hours * 60_000),
  );
  const boards = objects
    .filter(({ type }) => type === 'dashboard')
    .map((board) => {
      const render = board.attributes.timeFrom === 'now-1h' ? hour : day;
      return [
        board.name,
        () => Promise.all(panelsOf(board).map((panel) => render.open(panel, board.source.query.query))),
      ];
    });
  const table = objects.find(({ name }) => name === 'overview-addresses');
  return { ...Object.fromEntries(boards), [SCAN]: () => day.chart(table) };
}

/** The median CPU ms of each opening, after rounds that let the JVM compile. */
async function inTurns({ cluster }: Place, contenders: readonly Opening[], repeats: number): Promise<[number, number]> {
  type Stats = { nodes: Record<string, { process: { cpu: { total_in_millis: number } } }> };
  const cpuMs = async (): Promise<number> => {
    // The node renews this figure once a second.
    await setTimeout(1050);
    const { nodes } = await cluster.request<Stats>({ method: 'GET', path: '/_nodes/stats/process' });
    return Object.values(nodes)[0]?.process.cpu.total_in_millis ?? 0;
  };
  for (let round = 0; round < repeats * 8; round++) for (const open of contenders) await open();
  const times = contenders.map((): number[] => []);
  let before = await cpuMs();
  for (let round = 0; round < ROUNDS; round++) {
    for (const [index, open] of contenders.entries()) {
      for (let repeat = 0; repeat < repeats; repeat++) await open();
      const after = await cpuMs();
      times[index]?.push((after - before) / repeats);
      before = after;
    }
  }
  return times.map(median) as [number, number];
}
