import { expect, onTestFinished, test } from 'vitest';
import { cgnat } from '../support/cli.ts';
import { testCluster } from '../support/cluster.ts';
import { startProxy } from '../support/cluster-proxy.ts';
import { loadDocumentsV1 } from '../support/documents-v1.ts';
import { runSetup, writeSettings } from '../support/setup.ts';

test('chosen shards and replicas reach new indices and later streams, and stay until they are given up', async () => {
  const place = testCluster();
  const { stdout } = await cgnat(['setup', '--shards', '2', '--replicas', '0'], { env: place.env });
  expect(stdout).toMatch(/translations have 2 shards and 0 replicas\n.*leases.* have 1 shard and 0 replicas/);
  expect(await writeSettings(place)).toMatchObject({ number_of_shards: '2', number_of_replicas: '0' });

  const again = await runSetup(place, { archive: true });
  expect(again.changed.filter((subject) => !subject.includes('archive'))).toEqual([]);
  expect(await writeSettings(place, 'archive')).toMatchObject({
    auto_expand_replicas: 'false',
    number_of_replicas: '0',
  });

  await runSetup(place, { shards: 'auto', replicas: 'auto' });
  await place.request('POST', `/${place.stream('translation')}/_rollover`);
  expect(await writeSettings(place)).toMatchObject({ number_of_shards: '1' });
  expect((await writeSettings(place)).auto_expand_replicas).not.toBe('false');
});

test('on several nodes an upgrade keeps the replica, as a number that a tier can change', async () => {
  const place = testCluster();
  await loadDocumentsV1(place);
  const nodes = await startProxy(place.url, ({ path }) =>
    path === '/_cluster/health' ? { body: { number_of_data_nodes: 3 } } : undefined,
  );
  onTestFinished(nodes.close);
  expect((await runSetup(place, { url: [nodes.url] })).warnings.join()).not.toContain('replica');
  const { auto_expand_replicas = 'false', number_of_replicas } = await writeSettings(place);
  expect([auto_expand_replicas, number_of_replicas]).toEqual(['false', '1']);
  await place.request('PUT', `/${place.stream('translation')}/_settings`, { 'index.number_of_replicas': 2 });
  expect(await writeSettings(place)).toMatchObject({ number_of_replicas: '2' });
  // Nor does a run while the other nodes are away change it.
  expect((await runSetup(place)).changed).toEqual([]);
});
