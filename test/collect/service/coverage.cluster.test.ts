import { existsSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, onTestFinished, test } from 'vitest';
import { journalFolder, listSegments } from '../../../src/collect/journal/segments.ts';
import { scratchDir } from '../../support/cli.ts';
import { testCluster } from '../../support/cluster.ts';
import { startProxy } from '../../support/cluster-proxy.ts';
import { noCluster, startCollector, until } from '../../support/collector.ts';
import { byAction, device, tcpSender, udpSender } from '../../support/device.ts';

const FAKETIME = readdirSync('/usr/lib')
  .map((folder) => `/usr/lib/${folder}/faketime/libfaketimeMT.so.1`)
  .find(existsSync);

const windowOf = ({ event }) => [Date.parse(event.start), Date.parse(event.end)];

test('coverage follows its records, and a kill neither breaks nor doubles it', async () => {
  const cluster = testCluster({ shutdown_timeout: '60s' });
  const gate = { open: false };
  const proxy = await startProxy(cluster.url, ({ path }) =>
    gate.open || path !== '/_bulk' ? undefined : { status: 503, body: '' },
  );
  onTestFinished(proxy.close);
  const dir = scratchDir();
  const first = await startCollector(dir, { ...cluster.env, CGNAT_URL: proxy.url });
  const send = await udpSender(first.port());
  const exporter = device();
  await send(exporter.template(), exporter.data(), exporter.data());
  await first.reaches('coverage_end_timestamp_seconds', '127.0.0.1', 1);
  expect(await first.metric('coverage_periods_total')).toBe(0);
  gate.open = true;
  await first.reaches('coverage_periods_total', 'created', 1);
  await send(exporter.data());
  await first.journalled(4);
  await first.kill();

  const second = await startCollector(dir, { ...cluster.env, CGNAT_LISTEN: `udp://127.0.0.1:${first.port()}` });
  const lastSent = Date.now();
  await send(exporter.data());
  await second.journalled(1);
  expect(await second.stop()).toBe(0);
  const periods = await cluster.documents('collector', byAction('coverage'));
  const facts = periods.map(({ cgnat }) => cgnat.coverage);
  expect(new Set(facts.map(({ run }) => run)).size).toBe(1);
  expect(facts.reduce((sum, { created }) => sum + created, 0)).toBe(exporter.sent);
  expect(Math.max(...periods.flatMap(windowOf))).toBeGreaterThan(lastSent - 1000);
  const { witness, index } = facts.find((each) => each.witness);
  expect((await cluster.request('GET', `/${index}/_doc/${witness.id}`)).found).toBe(true);
});

test.each(['stop', 'kill'])('after a %s, the outage begins where a full journal held TCP back', async (how) => {
  const cluster = testCluster({ journal_size: '64kb' });
  const dir = scratchDir();
  const first = await startCollector(dir, { ...cluster.env, ...(await noCluster()) });
  const socket = await tcpSender(first.port('tcp'));
  const exporter = device();
  socket.write(Buffer.concat([exporter.template(), ...Array.from({ length: 100 }, () => exporter.data())]));
  await first.reaches('journal_full', undefined, 1);
  await sleep(300);
  const unread = Date.now();
  socket.write(exporter.data());
  await sleep(2500);
  await first[how]();
  await startCollector(dir, cluster.env);
  const outages = () => cluster.documents('collector', byAction('collector-outage')).catch(() => []);
  expect(windowOf(await until(async () => (await outages())[0]))[0]).toBeLessThan(unread);
});

test("the loss of the journal's newest segment is reported, with its window", async () => {
  const cluster = testCluster();
  const dir = scratchDir();
  const first = await startCollector(dir, { ...cluster.env, ...(await noCluster()) });
  await until(() => existsSync(join(dir, 'checkpoint.a')) || existsSync(join(dir, 'checkpoint.b')));
  const exporter = device();
  const sent = Date.now();
  await (await udpSender(first.port()))(exporter.template(), exporter.data());
  await first.journalled(2);
  await first.kill();
  rmSync(listSegments(journalFolder(dir)).at(-1).path);
  await startCollector(dir, cluster.env);
  const discards = () => cluster.documents('collector', byAction('data-discarded')).catch(() => []);
  const notice = await until(async () => (await discards())[0]);
  expect(notice.event.reason).toBe('journal-damaged');
  expect(windowOf(notice)).toSatisfy(([start, end]) => start <= sent && sent <= end);
});

test.skipIf(!FAKETIME)("a step of the collector's clock is no exporter's silence", async () => {
  const offset = join(scratchDir(), 'offset');
  writeFileSync(offset, '+0');
  const collector = await startCollector(scratchDir(), {
    ...testCluster().env,
    ...{ LD_PRELOAD: FAKETIME, FAKETIME_TIMESTAMP_FILE: offset },
    ...{ FAKETIME_CACHE_DURATION: '1', FAKETIME_DONT_FAKE_MONOTONIC: '1' },
  });
  const send = await udpSender(collector.port());
  const exporter = device();
  await send(exporter.template());
  await collector.journalled(1);
  writeFileSync(offset, '+2h');
  await until(async () => {
    await send(exporter.data());
    return (await collector.metric('exporter_last_seen_timestamp_seconds')) > Date.now() / 1000 + 3600;
  });
  await collector.reaches('events_total', undefined, exporter.sent);
  expect(await collector.metric('notices_total', 'exporter-silent')).toBe(0);
});
