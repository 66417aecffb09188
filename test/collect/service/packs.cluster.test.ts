import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, onTestFinished, test } from 'vitest';
import { readHeader } from '../../../src/decode/wire/message.ts';
import { Random } from '../../../src/trial/simulate/random.ts';
import { archiveCluster } from '../../support/archive.ts';
import { cgnat, scratchDir } from '../../support/cli.ts';
import { startProxy } from '../../support/cluster-proxy.ts';
import { journalMessages, startCollector, until } from '../../support/collector.ts';
import { byAction, device, subscriberOf, udpSender, underLoad } from '../../support/device.ts';

test('kills and rollovers neither lose nor double a journalled record', { timeout: 240_000 }, async () => {
  const target = await archiveCluster();
  const dir = scratchDir();
  const random = new Random(4);
  const env = { ...target.env, CGNAT_PACK_PERIOD: '1s' };
  let collector = await startCollector(dir, env);
  env.CGNAT_LISTEN = `udp://127.0.0.1:${collector.port()}`;
  const send = await udpSender(collector.port());
  const exporter = device();
  await send(exporter.template(), exporter.data());
  await collector.reaches('packed_records_total', undefined, 25);

  const stopLoad = underLoad(exporter, send, 200);
  const journalled = new Set();
  for (let kill = 1; kill <= 4; kill++) {
    await sleep(random.between(500, 2000));
    await collector.kill();
    for (const { bytes } of journalMessages(dir)) {
      if (bytes.readUInt16BE(16) === 256) journalled.add(subscriberOf(readHeader(bytes).sequence));
    }
    if (kill % 2 === 0) await target.request('POST', `/${target.stream('archive')}/_rollover`);
    collector = await startCollector(dir, env);
  }
  await stopLoad();
  await send(exporter.data());

  const lost = async () => {
    const aggs = { lost: { sum: { field: 'cgnat.loss.records' } } };
    return (await target.search('collector', { size: 0, aggs })).aggregations.lost.value;
  };
  await until(async () => (await target.records()).length + (await lost()) >= exporter.sent);
  const subscribers = (await target.records()).map(({ subscriberIp }) => subscriberIp);
  expect([new Set(subscribers).size, subscribers.length + (await lost())]).toEqual([subscribers.length, exporter.sent]);
  expect(journalled.size).toBeGreaterThan(3);
  expect([...journalled].filter((each) => !subscribers.includes(each))).toEqual([]);
});

test('the journal and the coverage wait until the packs are acknowledged, though the documents are', async () => {
  const target = await archiveCluster({ archive: true });
  let blocked = true;
  const proxy = await startProxy(target.url, async ({ path }, forward) => {
    const reply = await forward();
    if (path !== '/_bulk' || !blocked || (await target.count('archive')) === 0) return reply;
    return { status: 503, body: { error: { reason: 'the reply is lost' } } };
  });
  onTestFinished(proxy.close);
  const dir = scratchDir();
  const env = { ...target.env, CGNAT_URL: proxy.url, CGNAT_PACK_PERIOD: '1h', CGNAT_SHUTDOWN_TIMEOUT: '60s' };
  let collector = await startCollector(dir, env);
  await until(() => collector.text().includes('writing sessions as packs and documents'));
  const send = await udpSender(collector.port());
  const exporter = device();
  await send(exporter.template(), exporter.data(), exporter.data());
  await collector.reaches('documents_total', 'created', 50);
  await collector.reaches('coverage_end_timestamp_seconds', undefined, 1);
  expect(await collector.metric('pack_waiting_records')).toBe(50);
  await collector.stop();
  expect(collector.logs.at(-1).backlog_bytes).toBeGreaterThan(0);
  expect(await target.count('collector', byAction('coverage'))).toBe(0);

  blocked = false;
  collector = await startCollector(dir, env);
  await collector.reaches('pack_waiting_records', undefined, 50);
  await collector.stop();
  expect(collector.logs.at(-1).backlog_bytes).toBe(0);
  // The same pack again, under the same id.
  expect((await target.documents('archive')).map(({ cgnat }) => cgnat.pack.count)).toEqual([50]);
  const [coverage] = await target.documents('collector', byAction('coverage'));
  expect(coverage.cgnat.coverage.index).toContain(target.stream('archive'));
  expect([(await target.records()).length, await target.packed()]).toEqual([50, []]);
});

test('a running collector follows setup, and writes documents until it does', async () => {
  const target = await archiveCluster({});
  const collector = await startCollector(scratchDir(), { ...target.env, CGNAT_PACK_PERIOD: '1s' });
  const send = await udpSender(collector.port());
  const exporter = device();
  await send(exporter.template(), exporter.data());
  await collector.reaches('documents_total', 'created', 25);
  await target.choose({ archive: true, documents_for: 0 });
  const stopLoad = underLoad(exporter, send, 50);
  await collector.reaches('packed_records_total', undefined, 1);
  await stopLoad();
  await until(async () => (await target.records()).length === exporter.sent);
  expect((await target.packed()).length + (await target.count('translation'))).toBe(exporter.sent);
});

/** In front of a cluster with an archive, as a role that does not name the archive would be. */
async function refusingArchive(refusing) {
  const target = await archiveCluster({ archive: true, documents_for: 0 });
  const refusal = { status: 403, body: { error: { type: 'security_exception', reason: 'no permissions' } } };
  const proxy = await startProxy(target.url, ({ path }) =>
    refusing() && /cgnat\.(archive|session)/.test(path) ? refusal : undefined,
  );
  onTestFinished(proxy.close);
  return { target, env: { ...target.env, CGNAT_URL: proxy.url, CGNAT_PACK_PERIOD: '1s' } };
}

test('an import and doctor that may not see the archive fail, and name the role', async () => {
  const { target, env } = await refusingArchive(() => true);
  const cwd = scratchDir();
  await cgnat(['simulate', '--out', join(cwd, 'nat.pcap'), '--count', '20']);
  expect(await cgnat(['import', 'nat.pcap'], { env, cwd })).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('cgnat_writer'),
  });
  expect(await target.count('translation')).toBe(0);
  const { code, stdout } = await cgnat(['doctor'], { env, cwd });
  expect([code, stdout]).toEqual([1, expect.stringMatching(/problem +privileges.*archive.*cgnat_writer/)]);
  expect(stdout).toMatch(/skipped +exporters.*cgnat_setup/);
});

test('a collector that may not see the archive names the role, and keeps every record', async () => {
  const { target, env } = await refusingArchive(() => true);
  const collector = await startCollector(scratchDir(), env);
  const exporter = device();
  await (await udpSender(collector.port()))(exporter.template(), exporter.data());
  await until(async () => (await target.count('translation')) === 25);
  expect(collector.logs.find(({ level }) => level === 'error').msg).toMatch(/archive.*403.*cgnat_writer/);
});

test('packs that are refused for a role stay in the journal, across a kill, until it is mended', async () => {
  let refusing = false;
  const { target, env } = await refusingArchive(() => refusing);
  const dir = scratchDir();
  const collector = await startCollector(dir, env);
  const send = await udpSender(collector.port());
  const exporter = device();
  await send(exporter.template(), exporter.data());
  await until(async () => (await target.records()).length === 25);

  refusing = true;
  await send(exporter.data());
  await collector.reaches('bulk_retries_total', 'unauthorized', 2);
  expect(collector.text()).toContain('cgnat_writer');
  await collector.journalled(3);
  await collector.kill();
  refusing = false;
  await startCollector(dir, env);
  await until(async () => (await target.records()).length === 50);
});

test('one that starts while the cluster is down remembers that it writes packs alone', async () => {
  const target = await archiveCluster();
  let down = false;
  const proxy = await startProxy(target.url, () => (down ? { status: 503, body: {} } : undefined));
  onTestFinished(proxy.close);
  const [dir, env] = [scratchDir(), { ...target.env, CGNAT_URL: proxy.url, CGNAT_PACK_PERIOD: '1h' }];
  let collector = await startCollector(dir, env);
  await until(() => collector.text().includes('writing sessions as packs'));
  await collector.kill();

  down = true;
  collector = await startCollector(dir, env);
  const exporter = device();
  await (await udpSender(collector.port()))(exporter.template(), exporter.data());
  await collector.reaches('events_total', undefined, 25);
  down = false;
  await until(() => collector.text().includes('delivering to'));
  await collector.stop();
  expect([await target.count('translation'), (await target.packed()).length]).toEqual([0, 25]);
});
