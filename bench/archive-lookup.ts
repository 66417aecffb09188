import { lookup } from '../src/inquiry/lookup/lookup.ts';
import { clusterReader } from '../src/inquiry/reader/cluster/reader.ts';
import { Random } from '../src/trial/simulate/random.ts';
import type { Session } from '../src/trial/simulate/traffic.ts';
import { archiveBytes, discard, engineOf, loadPacks, nodeCpuSeconds, onBothEngines } from './support/archive.ts';
import { type Place, placeOn } from './support/cluster.ts';
import { check, questionOf } from './support/lookups.ts';
import { median, whole } from './support/measure.ts';

/** The JVM compiles its search code only after thousands of searches. */
const WARMING = 400;
const LOOKUPS = 100;
/**
 * 50 million records of each. Only some of the addresses are simulated, as busy as in the whole traffic, and their packs
 * are stored several times, which loads far sooner. The small network's cover hours, so its lookups read further.
 */
const NETWORKS = {
  '38,000/s, 22 minutes': { traffic: { subscribers: 4096, rate: 2375, count: 3_200_000 }, copies: 16 },
  '2,000/s, 7 hours': { traffic: { subscribers: 256, rate: 148, count: 3_600_000 }, copies: 14 },
};

/** Lookups in packs alone, each with a new store. Every answer must list the true holder. */
export function run({ quick }: { quick: boolean }): Promise<void> {
  return onBothEngines(async (urls) => {
    const rows: Record<string, object> = {};
    for (const [at, [name, { traffic, copies }]] of Object.entries(NETWORKS).entries()) {
      const places = urls.map((url) => placeOn(url, `lookup${at}`));
      const { records, sample } = await loadPacks(places, quick ? { ...traffic, count: 200_000 } : traffic, { copies });
      for (const place of places) {
        const bytes = ((await archiveBytes(place)) / records).toFixed(2);
        const times = await measure(place, sample);
        rows[`${name}, ${await engineOf(place)}`] = { records: whole(records), 'bytes each': bytes, ...times };
      }
      await Promise.all(places.map(discard));
    }
    console.table(rows);
  });
}

export async function measure(place: Place, sessions: readonly Session[]): Promise<object> {
  const { cluster, settings } = place;
  const random = new Random(sessions.length);
  const times: number[] = [];
  let certain = 0;
  let before = { own: process.cpuUsage(), node: 0 };
  for (let count = 0; count < WARMING + LOOKUPS; count++) {
    if (count === WARMING) before = { own: process.cpuUsage(), node: await nodeCpuSeconds(place) };
    const session = random.pick(sessions);
    const began = performance.now();
    const answer = await lookup(clusterReader(cluster, settings.namespace), questionOf(session));
    check([answer], [session]);
    if (count < WARMING) continue;
    times.push(performance.now() - began);
    if (answer.verdict === 'certain') certain++;
  }
  const { user, system } = process.cpuUsage(before.own);
  return {
    'median ms': whole(median(times)),
    'p95 ms': whole(times.toSorted((a, b) => a - b)[Math.ceil(LOOKUPS * 0.95) - 1] as number),
    'mean CPU ms, here': whole((user + system) / 1000 / LOOKUPS),
    'mean CPU ms, node': whole((((await nodeCpuSeconds(place)) - before.node) * 1000) / LOOKUPS),
    certain: `${certain} of ${LOOKUPS}`,
  };
}
