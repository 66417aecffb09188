import { startLocalNode } from '../src/trial/local/start.ts';
import { DEFAULT_TRAFFIC } from '../src/trial/simulate/traffic.ts';
import { bulkBodies, expectIndexed, placeOn, sendBodies, useOurTemplates } from './support/cluster.ts';
import { CLI, costOf, whole } from './support/measure.ts';
import { benchMessages } from './support/traffic.ts';

/** Ten times the sessions may take this many times the memory. */
const LIMIT = 1.5;

/** The peak memory of `cgnat export`, for a log and for one ten times its size. */
export async function run({ quick }: { quick: boolean }): Promise<void> {
  const node = await startLocalNode({ engine: 'opensearch3', heapMb: 1024 });
  try {
    await compare(node.url, quick ? 30_000 : 100_000);
  } finally {
    await node.close();
  }
}

async function compare(url: string, events: number): Promise<void> {
  const rows = [await measure(url, events), await measure(url, 10 * events)] as const;
  console.table(rows);
  const ratio = rows[1]['peak MB'] / rows[0]['peak MB'];
  console.log(`ten times the records take ${ratio.toFixed(2)} times the memory`);
  if (ratio > LIMIT) throw new Error(`that is over ${LIMIT}`);
}

async function measure(url: string, events: number) {
  const place = placeOn(url, `export_${events}`);
  try {
    await useOurTemplates(place);
    await sendBodies(place, bulkBodies(benchMessages({ ...DEFAULT_TRAFFIC, count: events }), place));
    await expectIndexed(place, events);
    let lines = 0;
    const where = ['--url', url, '--namespace', place.settings.namespace];
    const period = ['--from', '2020-01-01T00:00:00Z', '--to', new Date().toISOString()];
    const cost = await costOf(process.execPath, [CLI, 'export', '0.0.0.0/0', ...where, ...period], (chunk) => {
      for (let at = chunk.indexOf(10); at >= 0; at = chunk.indexOf(10, at + 1)) lines++;
    });
    if (lines < events / 10) throw new Error(`only ${whole(lines)} rows came of ${whole(events)} events`);
    return {
      events: whole(events),
      rows: whole(lines - 1),
      'rows per CPU-second': whole(lines / cost.cpuSeconds),
      'peak MB': Math.round(cost.peakMegabytes),
    };
  } finally {
    await place.cluster.request({ method: 'DELETE', path: `/_data_stream/${place.pattern}` });
    await place.cluster.close();
  }
}
