import { setTimeout as sleep } from 'node:timers/promises';
import { expect, onTestFinished, test } from 'vitest';
import { NoRuntime } from '../../../src/trial/local/archive.ts';
import { startLocalNode } from '../../../src/trial/local/start.ts';
import { scratchDir } from '../../support/cli.ts';
import { testCluster } from '../../support/cluster.ts';
import { startCollector, until } from '../../support/collector.ts';
import { device, expectAccounted, udpSender, underLoad } from '../../support/device.ts';

test('the cluster is killed under load, then blocks writes for a while', { timeout: 400_000 }, async ({ skip }) => {
  const node = await startLocalNode({ heapMb: 512, shortLived: true }).catch((error) =>
    error instanceof NoRuntime ? skip(error.message) : Promise.reject(error),
  );
  onTestFinished(() => node.close());
  const cluster = testCluster({ url: node.url });
  const collector = await startCollector(scratchDir(), cluster.env);
  const send = await udpSender(collector.port());
  const exporter = device();
  await send(exporter.template());
  const stopLoad = underLoad(exporter, send, 500);
  await collector.reaches('documents_total', 'created', 1000);

  await node.stop();
  await sleep(6000);
  expect(await collector.metric('cluster_up')).toBe(0);
  expect(await collector.metric('backlog_age_seconds')).toBeGreaterThan(4);
  expect(await (await collector.get('/readyz')).json()).toMatchObject({
    ready: true,
    cluster: expect.stringContaining('no reply'),
  });
  await node.start();
  await collector.reaches('documents_total', 'created', exporter.sent);

  const block = (value) =>
    cluster.request('PUT', `/${cluster.stream('translation')}/_settings`, {
      'index.blocks.read_only_allow_delete': value,
    });
  // The node lifts the block by itself whenever it finds that its disk has room.
  await until(() => block(true).then(async () => (await collector.metric('bulk_retries_total', 'overloaded')) >= 12));
  expect(collector.text()).toMatch(/cluster_block_exception/);
  await block(null);
  await stopLoad();
  await send(exporter.data());

  expect((await expectAccounted(cluster, exporter.sent)).lost).toBe(0);
  await until(async () => (await collector.metric('backlog_bytes')) === 0);
  expect(await collector.metric('cluster_up')).toBe(1);
  expect(collector.logs.length).toBeLessThan(50);
});
