import { describeEngine } from '../src/cluster/engine.ts';
import type { Message } from '../src/decode/wire/message.ts';
import { startLocalNode } from '../src/trial/local/start.ts';
import { completeElasticsearch } from '../test/support/cluster-elasticsearch.ts';
import {
  bulkBodies,
  expectIndexed,
  type Place,
  placeOn,
  sendBodies,
  useDefaultMapping,
  useOurTemplates,
} from './support/cluster.ts';
import { whole } from './support/measure.ts';
import { benchMessages } from './support/traffic.ts';

/** Bytes on disk for each event, after a merge. Sizes repeat within about 1%, so each is measured once. */
export async function run({ quick }: { quick: boolean }): Promise<void> {
  const events = quick ? 50_000 : 500_000;
  const messages = benchMessages({ count: events });
  const rows: Record<string, object> = {};
  for (const engine of ['opensearch3', 'opensearch2', 'elasticsearch8'] as const) {
    const node = await startLocalNode({ engine, heapMb: 2048 });
    const proxy =
      engine === 'elasticsearch8' && node.runtime === 'jvm' ? await completeElasticsearch(node.url) : undefined;
    const [plain, ours] = [placeOn((proxy ?? node).url, 'plain'), placeOn((proxy ?? node).url, 'ours')];
    try {
      await useDefaultMapping(plain);
      await useOurTemplates(ours);
      const before = await bytesPerEvent(plain, messages, events);
      const after = await bytesPerEvent(ours, messages, events);
      rows[describeEngine(await ours.cluster.engine())] = {
        'default mapping': before.toFixed(1),
        'our templates': after.toFixed(1),
        ratio: `${((100 * after) / before).toFixed(1)}%`,
      };
    } finally {
      await Promise.all([plain.cluster.close(), ours.cluster.close(), proxy?.close(), node.close()]);
    }
  }
  console.log(`Bytes per event: ${whole(events)} events, no replica, merged to one segment, no paid licence`);
  console.table(rows);
}

async function bytesPerEvent(place: Place, messages: readonly Message[], events: number): Promise<number> {
  const { cluster, pattern } = place;
  await sendBodies(place, bulkBodies(messages, place));
  await expectIndexed(place, events);
  await cluster.request({ method: 'POST', path: `/${pattern}/_flush` });
  await cluster.request({ method: 'POST', path: `/${pattern}/_forcemerge`, query: { max_num_segments: 1 } });
  await expectIndexed(place, events);
  // The store's own size would count merged-away files that a reader still holds.
  const segments = await cluster.request<{ size: string; searchable: string }[]>({
    method: 'GET',
    path: `/_cat/segments/${pattern}`,
    query: { format: 'json', bytes: 'b' },
  });
  return (
    segments.filter(({ searchable }) => searchable === 'true').reduce((sum, { size }) => sum + Number(size), 0) / events
  );
}
