import { appendFileSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { cgnat, jsonLines, scratchDir } from '../../support/cli.ts';
import { testCluster } from '../../support/cluster.ts';
import { noCluster, startCollector, until } from '../../support/collector.ts';
import { byAction, device, expectAccounted, udpSender } from '../../support/device.ts';
import { pcap } from '../../support/wire.ts';

const files = (dir, kind) => readdirSync(join(dir, kind)).map((name) => join(dir, kind, name));
const kept = (dir, kind) => files(dir, kind).flatMap((path) => jsonLines(readFileSync(path, 'utf8')));
const replay = (dir, env, ...args) => cgnat(['replay', '--data-dir', dir, ...args], { env });

test('refused documents become dead letters with the reason, and a replay beside the collector sends them', async () => {
  const cluster = testCluster();
  const dir = scratchDir();
  const collector = await startCollector(dir, cluster.env);
  await until(() => collector.text().includes('delivering to'));
  const pipeline = `/_ingest/pipeline/${cluster.namespace}`;
  const fail = { if: "ctx.cgnat.subscriber.ip.endsWith('3')", message: 'unlucky number' };
  await cluster.request('PUT', pipeline, { processors: [{ fail }] });
  await cluster.request('PUT', `/${cluster.stream('translation')}/_settings`, {
    'index.default_pipeline': cluster.namespace,
  });
  const exporter = device();
  await (await udpSender(collector.port()))(exporter.template(), exporter.data());

  expect((await expectAccounted(cluster, 25)).lost).toBe(3);
  expect(await collector.metric('documents_total', 'refused')).toBe(3);
  expect(await collector.metric('kept_bytes', 'dead-letters')).toBeGreaterThan(0);
  expect(kept(dir, 'dead-letters')).toMatchObject(
    Array(3).fill({ version: 1, reason: expect.stringContaining('unlucky') }),
  );

  expect(await replay(dir, await noCluster())).toMatchObject({ code: 1, stderr: expect.stringContaining('no reply') });
  expect(await replay(dir, cluster.env)).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('refused again: 3'),
  });
  expect(kept(dir, 'dead-letters')).toHaveLength(3);

  await cluster.request('PUT', pipeline, { processors: [] });
  appendFileSync(files(dir, 'dead-letters')[0], '{"half a li');
  // The files know their namespace.
  const { CGNAT_NAMESPACE: _, ...env } = cluster.env;
  expect(await replay(dir, env)).toMatchObject({
    code: 1,
    stdout: 'Indexed 3 documents; 0 already there.\n',
    stderr: expect.stringContaining('not readable: 1 line'),
  });
  expect(await cluster.count('translation')).toBe(25);
  expect(await cluster.count('collector', byAction('document-refused'))).toBe(1);
  expect(files(dir, 'dead-letters').map((path) => readFileSync(path, 'utf8'))).toEqual(['{"half a li\n']);
  await cluster.request('PUT', `/${cluster.stream('translation')}/_settings`, { 'index.default_pipeline': null });
  await cluster.request('DELETE', pipeline);
});

test("data whose template never came is replayed with the collector's templates, or a capture's", async () => {
  const cluster = testCluster({ template_wait: '1s' });
  const dir = scratchDir();
  const collector = await startCollector(dir, cluster.env);
  const send = await udpSender(collector.port());
  const [late, captured] = [device(), device({ domain: 2 })];
  captured.sent = 25;
  await send(late.data(), captured.data(10));
  await collector.reaches('discards_total', 'template-missing', 2);
  await collector.reaches('kept_bytes', 'undecoded', 1);
  await until(() => kept(dir, 'undecoded').length === 2);
  expect(await replay(dir, cluster.env)).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('template: 2 sets'),
  });

  await send(late.template());
  await collector.journalled(3);
  await until(async () => (await collector.metric('backlog_bytes')) === 0);
  expect((await replay(dir, cluster.env)).stdout).toBe('Indexed 25 documents; 0 already there.\n');

  const capture = join(scratchDir(), 'later.pcap');
  const packets = [captured.template(), captured.data()].map((bytes) => ({ bytes, address: '127.0.0.1', port: 7 }));
  writeFileSync(capture, pcap(packets));
  expect(await replay(dir, cluster.env, '--templates', capture)).toMatchObject({ code: 0, stderr: '' });
  await expectAccounted(cluster, 35);
  expect((await replay(dir, cluster.env)).stdout).toMatch(/^Nothing to replay/);
});
