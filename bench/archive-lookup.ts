import { lookup } from '../src/inquiry/lookup/lookup.ts';
import { CachedStore } from '../src/inquiry/search/cached-store.ts';
import { ClusterStore } from '../src/inquiry/search/cluster-store.ts';
import { Random } from '../src/trial/simulate/random.ts';
import type { Session } from '../src/trial/simulate/traffic.ts';
import { engineOf, loadPacks, nodeCpuSeconds, onBothEngines } from './support/archive.ts';
import { type Place, placeOn } from './support/cluster.ts';
import { check, questionOf } from './support/lookups.ts';
import { median, whole } from './support/measure.ts';

/** The JVM compiles its search code only after thousands of searches. */
const WARMING = 400;
const LOOKUPS = 100;
/** 64 of the 1,016 addresses, as busy as in the whole traffic. Their packs are stored 16 times, which loads far sooner. */
const SIXTEENTH = { subscribers: 4096, rate: 2375 };

/** Lookups in packs alone, each with a new store. Every answer must list the true holder. */
export function run({ quick }: { quick: boolean }): Promise<void> {
  return onBothEngines(async (urls) => {
    const places = urls.map((url) => placeOn(url, 'default'));
    const { records, sample } = await loadPacks(
      places,
      { ...SIXTEENTH, count: quick ? 200_000 : 3_200_000 },
      { copies: 16 },
    );
    const rows: Record<string, object> = {};
    for (const place of places) {
      rows[await engineOf(place)] = await measure(place, sample);
      await place.cluster.close();
    }
    console.log(`${whole(records)} session records`);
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
    const answer = await lookup(new CachedStore(new ClusterStore(cluster, settings.namespace)), questionOf(session));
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
