import { existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { scratchDir } from '../../support/cli.ts';
import { testCluster } from '../../support/cluster.ts';
import { startProxy } from '../../support/cluster-proxy.ts';
import { startCollector, until } from '../../support/collector.ts';
import { device, expectAccounted, tcpSender, udpSender } from '../../support/device.ts';

async function behindProxy(handle, settings = {}) {
  const cluster = testCluster(settings);
  const proxy = await startProxy(cluster.url, handle);
  onTestFinished(proxy.close);
  const dir = scratchDir();
  return { cluster, dir, collector: await startCollector(dir, { ...cluster.env, CGNAT_URL: proxy.url }) };
}

test('a proxy gives 429s, 413s, 5xx, stalls, and drops replies after the write', async () => {
  const faults = [
    () => ({ status: 429, body: {} }),
    () => new Promise(() => {}),
    (forward) => forward().then(() => Promise.reject(new Error('dropped'))),
    () => ({ status: 503, body: {} }),
    (forward) => forward().then(() => new Promise(() => {})),
    () => ({ status: 200, body: { items: [] } }),
    async (forward) => {
      const reply = await forward();
      for (const [index, { create }] of reply.body.items.entries()) if (index % 3 === 0) create.status = 429;
      return reply;
    },
  ];
  let turn = 0;
  const { cluster, collector, dir } = await behindProxy(
    ({ path, headers }, forward) => {
      if (path !== '/_bulk') return undefined;
      if (Number(headers['content-length']) > 300_000) return { status: 413, body: '' };
      return ++turn % 2 === 0 && turn <= faults.length * 4 ? faults[(turn / 2) % faults.length](forward) : undefined;
    },
    { request_timeout: '5s' },
  );
  const exporter = device();
  const socket = await tcpSender(collector.port('tcp'));
  socket.end(Buffer.concat([exporter.template(), ...Array.from({ length: 600 }, () => exporter.data())]));

  await collector.reaches('events_total', undefined, exporter.sent);
  await until(async () => (await collector.metric('backlog_bytes')) === 0);
  expect((await expectAccounted(cluster, exporter.sent)).lost).toBe(0);
  for (const reason of ['overloaded', 'too-large', 'no-reply', 'server-error']) {
    expect(await collector.metric('bulk_retries_total', reason), reason).toBeGreaterThan(0);
  }
  expect(await collector.metric('documents_total', 'duplicate')).toBeGreaterThan(0);
  expect(existsSync(join(dir, 'dead-letters'))).toBe(false);
});

test.each([
  [401, /CGNAT_PASSWORD/],
  [403, /role/],
])('a %i from the start holds the data and says what is wrong', async (status, remedy) => {
  let refusing = true;
  const { cluster, collector } = await behindProxy(() => (refusing ? { status, body: {} } : undefined));
  const exporter = device();
  await (await udpSender(collector.port()))(exporter.template(), exporter.data());
  await collector.reaches('bulk_retries_total', 'unauthorized', 5);
  expect(collector.logs.find(({ level }) => level === 'error').msg).toMatch(remedy);
  refusing = false;
  expect((await expectAccounted(cluster, 25)).lost).toBe(0);
});

test('a stream that is deleted mid-run comes back as a stream', async () => {
  const cluster = testCluster();
  const collector = await startCollector(scratchDir(), cluster.env);
  const send = await udpSender(collector.port());
  const exporter = device();
  await send(exporter.template(), exporter.data());
  await collector.reaches('documents_total', 'created', 25);
  const name = cluster.stream('translation');
  for (const api of ['_data_stream', '_index_template']) await cluster.request('DELETE', `/${api}/${name}`);

  await send(exporter.data(10));
  await collector.reaches('documents_total', 'created', 35);
  expect((await cluster.request('GET', `/_data_stream/${name}`)).data_streams).toHaveLength(1);
  expect(await cluster.count('translation')).toBe(10);
});

test('while an ingest pipeline fails every document they stay in the journal, also across a kill', async () => {
  const cluster = testCluster();
  const dir = scratchDir();
  const first = await startCollector(dir, cluster.env);
  await until(() => first.text().includes('delivering to'));
  const pipeline = `/_ingest/pipeline/${cluster.namespace}`;
  const use = (name) =>
    cluster.request('PUT', `/${cluster.stream('translation')}/_settings`, { 'index.default_pipeline': name });
  await cluster.request('PUT', pipeline, { processors: [{ fail: { message: 'broken for all' } }] });
  await use(cluster.namespace);
  const exporter = device();
  await (await udpSender(first.port()))(exporter.template(), exporter.data(), exporter.data());
  await first.reaches('documents_held', undefined, 50);
  expect(await first.metric('bulk_retries_total', 'refusing')).toBeGreaterThan(0);
  await until(() => /refuses nearly all documents.*broken for all/.test(first.text()));
  await first.kill();

  await use(null);
  await cluster.request('DELETE', pipeline);
  await startCollector(dir, cluster.env);
  expect((await expectAccounted(cluster, 50)).lost).toBe(0);
  expect(existsSync(join(dir, 'dead-letters'))).toBe(false);
});

test("SIGHUP takes up a password and an exporter's name, but not a password that fails where the old works", async () => {
  const cluster = testCluster();
  let accepted = 'old';
  const proxy = await startProxy(cluster.url, ({ headers: { authorization, ...headers } }, forward) =>
    authorization === `Basic ${btoa(`writer:${accepted}`)}` ? forward({ headers }) : { status: 401, body: {} },
  );
  onTestFinished(proxy.close);
  const config = join(scratchDir(), 'cgnat.yaml');
  const write = (password, name) =>
    writeFileSync(
      config,
      JSON.stringify({ username: 'writer', password, exporters: [{ address: '127.0.0.1', name }] }),
    );
  write('old', 'before');
  const collector = await startCollector(scratchDir(), { ...cluster.env, CGNAT_URL: proxy.url, CGNAT_CONFIG: config });
  const [exporter, send] = [device(), await udpSender(collector.port())];
  await send(exporter.template());

  write('mistyped', 'never');
  collector.child.kill('SIGHUP');
  await until(() => /old ones stay.*401/.test(collector.text()));
  await send(exporter.data());
  await collector.reaches('documents_total', 'created', 25);

  accepted = 'new';
  write('new', 'after');
  collector.child.kill('SIGHUP');
  await until(() => collector.text().includes('reloaded the settings'));
  await send(exporter.data(10));
  await expectAccounted(cluster, 35);
  const named = (name) => cluster.count('translation', { term: { 'observer.name': name } });
  expect([await named('before'), await named('after')]).toEqual([25, 10]);
  expect(JSON.stringify(collector.logs)).not.toContain('mistyped');
});
