import type { TrafficOptions } from '../src/trial/simulate/traffic.ts';
import { archiveBytes, discard, engineOf, loadPacks, onBothEngines } from './support/archive.ts';
import { placeOn } from './support/cluster.ts';
import { nfdumpBytes } from './support/nfdump.ts';
import { benchMessages } from './support/traffic.ts';

interface Case {
  readonly traffic: Partial<TrafficOptions> & { rate: number };
  readonly minutes: number;
  readonly periodMs?: number;
  readonly peer?: true;
}

const LARGE = { rate: 38_000 };
/** As busy for each subscriber as the large network; and one as quiet as that rate makes 65,000. */
const SMALL = { rate: 2000, subscribers: 3400 };
const QUIET = { rate: 2000 };
const PEER_EVENTS = 300_000;

const CASES: Readonly<Record<string, Case>> = {
  '38,000/s': { traffic: LARGE, minutes: 2, peer: true },
  '38,000/s, creates only': { traffic: { ...LARGE, deletes: false }, minutes: 1, peer: true },
  '2,000/s, 54 addresses': { traffic: SMALL, minutes: 5 },
  '2,000/s, 54 addresses, creates only': { traffic: { ...SMALL, deletes: false }, minutes: 2 },
  '2,000/s, 54 addresses, packs of 30 s': { traffic: SMALL, minutes: 5, periodMs: 30_000 },
  '2,000/s, 1,016 addresses': { traffic: QUIET, minutes: 5 },
  '2,000/s, 1,016 addresses, packs of 10 min': { traffic: QUIET, minutes: 10, periodMs: 600_000 },
};

export function run({ quick }: { quick: boolean }): Promise<void> {
  return onBothEngines((urls) => measure(urls, quick));
}

/** Bytes in the archive stream for each session record, with no replica, against nfdump's smallest files. */
export async function measure(urls: readonly string[], quick: boolean): Promise<void> {
  const rows: Record<string, Record<string, string>> = {};
  for (const [at, [name, { traffic, minutes, periodMs, peer }]] of Object.entries(CASES).entries()) {
    if (quick && traffic.rate > SMALL.rate) continue;
    const places = urls.map((url) => placeOn(url, `size${at}`));
    const count = traffic.rate * 60 * (quick ? 1 : minutes);
    const { records } = await loadPacks(places, { ...traffic, count }, { periodMs });
    const sizes = await Promise.all(places.map(async (place) => (await archiveBytes(place)) / records));
    const engines = await Promise.all(places.map(engineOf));
    const row = Object.fromEntries(engines.map((engine, index) => [engine, (sizes[index] as number).toFixed(2)]));
    await Promise.all(places.map(discard));
    if (peer) {
      const theirs = (await nfdumpBytes(benchMessages({ ...traffic, count: PEER_EVENTS }), PEER_EVENTS)) / PEER_EVENTS;
      row['nfdump, bzip2'] = theirs.toFixed(2);
      row['the larger, against it'] = `${((100 * Math.max(...sizes)) / theirs).toFixed(0)}%`;
    }
    rows[name] = row;
  }
  console.table(rows);
}
