import { deepEqual } from 'node:assert/strict';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { connect } from '../src/cluster/connect.ts';
import { prepareForWriting } from '../src/cluster/prepare.ts';
import { settingsSchema } from '../src/config/schema.ts';
import { streamName } from '../src/ecs/streams.ts';
import { startLocalCluster } from '../src/trial/local/start.ts';
import { startCollector, until } from '../test/support/collector.ts';
import { device, expectAccounted, udpSender, underLoad } from '../test/support/device.ts';

// Three OpenSearch nodes with one replica lose, under load, the node that holds the primary shard.
// Run `npm run build && npx tsx scripts/node-loss.ts`. It needs Java, Maven and 3 GB of memory.

const nodes = await startLocalCluster(3, { heapMb: 512, progress: console.log });
const settings = settingsSchema.parse({ url: nodes.map((node) => node.url) });
const client = connect(settings);
const dataDir = mkdtempSync(join(tmpdir(), 'cgnat-node-loss-'));
const cleanUps: (() => unknown)[] = [];

const stream = (kind) => streamName(kind, settings.namespace);
const request = (method, path, body?) => client.request({ method, path, body });
const search = (kind, body) =>
  request('POST', `/${stream(kind)}/_refresh`).then(() => request('POST', `/${stream(kind)}/_search`, body));
const count = async (kind) => (await search(kind, { size: 0, track_total_hits: true })).hits.total.value;

async function holderOfPrimary() {
  const shards = await client.request({
    method: 'GET',
    path: `/_cat/shards/${stream('translation')}`,
    query: { format: 'json' },
  });
  deepEqual(shards.map(({ prirep }) => prirep).sort(), ['p', 'r']);
  for (const node of nodes) {
    const { name } = await (await fetch(node.url)).json();
    if (shards.some((shard) => shard.prirep === 'p' && shard.node === name)) return node;
  }
  throw new Error('no node holds the primary shard');
}

try {
  await prepareForWriting(client, settings);
  await until(async () => (await request('GET', '/_cluster/health')).status === 'green');
  const collector = await startCollector(dataDir, { CGNAT_URL: settings.url.join() }, (end) => cleanUps.push(end));
  const send = await udpSender(collector.port());
  const exporter = device();
  await send(exporter.template());
  const stopLoad = underLoad(exporter, send, 2000);
  cleanUps.push(stopLoad);
  await collector.reaches('documents_total', 'created', 20_000);

  const victim = await holderOfPrimary();
  console.log(`Killing ${victim.url} after ${exporter.sent} records`);
  await victim.stop();
  await collector.reaches('documents_total', 'created', exporter.sent + 30_000);
  await stopLoad();
  await send(exporter.data());

  const { indexed, lost } = await expectAccounted({ stream, request, search, count }, exporter.sent);
  const retries = await collector.metric('bulk_retries_total');
  console.log(
    `sent ${exporter.sent} = indexed ${indexed.size} + lost ${lost}, no duplicate, ${retries} requests retried`,
  );
  deepEqual(lost, 0);
} finally {
  for (const cleanUp of cleanUps) await cleanUp();
  await client.close();
  await Promise.all(nodes.map((node) => node.close()));
  rmSync(dataDir, { recursive: true, force: true });
}
