import { appendFileSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { journalFolder, listSegments } from '../../../src/collect/journal/segments.ts';
import { checkpointTemplates } from '../../../src/collect/service/replay-templates.ts';
import { readHeader } from '../../../src/decode/wire/message.ts';
import { Random } from '../../../src/trial/simulate/random.ts';
import { scratchDir } from '../../support/cli.ts';
import { testCluster } from '../../support/cluster.ts';
import { journalMessages, noCluster, spawnCollector, startCollector, until } from '../../support/collector.ts';
import {
  byAction,
  device,
  expectAccounted,
  subscriberOf,
  tcpSender,
  udpSender,
  underLoad,
} from '../../support/device.ts';

const reasons = async (cluster) =>
  (await cluster.documents('collector', byAction('data-discarded'))).map(({ event }) => event.reason).sort();

test('twenty kills under load, with templates sent once and redefined midway', { timeout: 240_000 }, async () => {
  const cluster = testCluster();
  const dir = scratchDir();
  const random = new Random(4);
  let collector = await startCollector(dir, cluster.env);
  const env = { ...cluster.env, CGNAT_LISTEN: `udp://127.0.0.1:${collector.port()}`, CGNAT_JOURNAL_SIZE: '8mb' };
  const send = await udpSender(collector.port());
  const exporter = device();
  await send(exporter.template(), exporter.data());
  await collector.reaches('documents_total', 'created', 25);

  const stopLoad = underLoad(exporter, send, 1500);
  const journalled = new Set();
  for (let kill = 1; kill <= 20; kill++) {
    // Every fourth kill may come while it is still starting.
    if (kill % 4 !== 0) await collector.listening();
    if (kill === 10) {
      await send(exporter.redefine());
      await collector.journalled(1);
    }
    await sleep(random.between(0, 1800));
    await collector.kill();
    for (const { bytes } of journalMessages(dir))
      if (bytes.readUInt16BE(16) === 256) journalled.add(readHeader(bytes).sequence);
    collector = spawnCollector(dir, env);
  }
  await collector.listening();
  await stopLoad();
  await send(exporter.data());

  const { indexed, lost } = await expectAccounted(cluster, exporter.sent);
  expect(journalled.size).toBeGreaterThan(100);
  expect([...journalled].filter((first) => !indexed.has(subscriberOf(first)))).toEqual([]);
  expect(lost).toBeGreaterThan(0);
  expect(await cluster.count('collector', byAction('collector-outage'))).toBeGreaterThanOrEqual(15);
});

test.each([
  ['stop', 'stopped'],
  ['kill', 'crashed'],
])('the outage after a %s covers the whole downtime, and not the idle time before', async (how, reason) => {
  const cluster = testCluster();
  const dir = scratchDir();
  const first = await startCollector(dir, cluster.env);
  await until(() => first.text().includes('delivering to'));
  await sleep(2500);
  const idleUntil = Date.now();
  await first.journalled(0);
  await first[how]();
  const restarted = Date.now();
  const second = await startCollector(dir, cluster.env);
  await second.reaches('documents_total', 'duplicate', 1);

  const [outage, ...others] = await cluster.documents('collector');
  expect(others).toEqual([]);
  expect(outage).toMatchObject({ event: { action: 'collector-outage', reason }, cgnat: { loss: { possible: true } } });
  expect(Date.parse(outage.event.start)).toBeGreaterThanOrEqual(idleUntil - 1000);
  expect(Date.parse(outage.event.start)).toBeLessThanOrEqual(restarted);
  expect(Date.parse(outage.event.end)).toBeGreaterThan(restarted);
  expect(await second.metric('outage_seconds')).toBeGreaterThan(0);
});

test('SIGTERM delivers all that was received, reports open gaps and empties the journal', async () => {
  const cluster = testCluster({ shutdown_timeout: '60s' });
  const dir = scratchDir();
  const collector = await startCollector(dir, cluster.env);
  const send = await udpSender(collector.port());
  const exporter = device();
  await send(exporter.template(), exporter.data());
  exporter.data(7);
  await send(exporter.data());
  const other = device();
  other.sent = exporter.sent;
  const socket = await tcpSender(collector.port('tcp'));
  socket.write(Buffer.concat([other.template(), ...Array.from({ length: 200 }, () => other.data())]));
  await collector.reaches('connections', undefined, 1);

  expect(await collector.stop()).toBe(0);
  expect(listSegments(journalFolder(dir))).toEqual([]);
  expect((await expectAccounted(cluster, other.sent)).lost).toBe(7);
});

test('a torn tail and a damaged entry cost only themselves, and are reported once', async () => {
  const cluster = testCluster();
  const dir = scratchDir();
  const first = await startCollector(dir, await noCluster());
  const exporter = device();
  const messages = [exporter.template(), exporter.data(), exporter.data(), exporter.data()];
  await (await udpSender(first.port()))(...messages);
  await first.journalled(4);
  await first.kill();
  const [{ path }] = listSegments(journalFolder(dir));
  const bytes = readFileSync(path);
  bytes[bytes.indexOf(messages[2]) + 100] ^= 1;
  writeFileSync(path, bytes);
  appendFileSync(path, bytes.subarray(16, 27));

  const second = await startCollector(dir, cluster.env);
  expect((await expectAccounted(cluster, 75)).lost).toBe(25);
  expect(await second.metric('discards_total', 'journal-torn')).toBe(1);
  expect(await second.metric('discards_total', 'journal-damaged')).toBe(1);
  expect(await reasons(cluster)).toEqual(['journal-damaged', 'journal-torn']);
});

test('data that waits for a template survives a kill, and the template of a connection does not', async () => {
  const cluster = testCluster();
  const dir = scratchDir();
  const first = await startCollector(dir, cluster.env);
  const send = await udpSender(first.port());
  const exporter = device();
  await send(exporter.data());
  (await tcpSender(first.port('tcp'))).write(device({ domain: 2 }).template());
  await first.journalled(2);
  await until(async () => (await first.metric('backlog_bytes')) === 0);
  await first.kill();
  const transports = () => checkpointTemplates(dir).map(({ origin }) => origin.transport);
  expect(transports().sort()).toEqual(['tcp', 'udp']);

  const second = await startCollector(dir, { ...cluster.env, CGNAT_LISTEN: `udp://127.0.0.1:${first.port()}` });
  await send(exporter.template());
  expect((await expectAccounted(cluster, 25)).lost).toBe(0);
  await second.stop();
  expect(transports()).toEqual(['udp']);
});

test('a damaged checkpoint falls back on its copy, and without both, data waits for its template', async () => {
  const cluster = testCluster();
  const dir = scratchDir();
  let collector = await startCollector(dir, cluster.env);
  const env = { ...cluster.env, CGNAT_LISTEN: `udp://127.0.0.1:${collector.port()}`, CGNAT_SHUTDOWN_TIMEOUT: '60s' };
  const send = await udpSender(collector.port());
  const exporter = device();
  await send(exporter.template(), exporter.data());
  await collector.reaches('documents_total', 'created', 25);
  await collector.stop();

  writeFileSync(join(dir, 'checkpoint.a'), 'rubbish');
  collector = await startCollector(dir, env);
  await send(exporter.data());
  await expectAccounted(cluster, 50);
  await collector.stop();
  expect(await reasons(cluster)).toEqual([]);

  for (const copy of ['a', 'b']) writeFileSync(join(dir, `checkpoint.${copy}`), 'rubbish');
  collector = await startCollector(dir, env);
  await send(exporter.data());
  await collector.reaches('template_waiting_bytes', undefined, 1);
  await send(exporter.template());
  await expectAccounted(cluster, 75);
  expect(await collector.metric('discards_total', 'checkpoint-damaged')).toBe(1);
  expect(await reasons(cluster)).toEqual(['checkpoint-damaged']);
});
