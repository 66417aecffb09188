import { spawnSync } from 'node:child_process';
import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { backlog } from '../../../src/collect/service/inspect.ts';
import { scratchDir } from '../../support/cli.ts';
import { testCluster } from '../../support/cluster.ts';
import { startProxy } from '../../support/cluster-proxy.ts';
import { startCollector, until } from '../../support/collector.ts';
import { byAction, device, expectAccounted, tcpSender, udpSender } from '../../support/device.ts';

async function heldBack(settings) {
  const cluster = testCluster(settings);
  const gate = { open: false };
  const proxy = await startProxy(cluster.url, () => (gate.open ? undefined : { status: 503, body: '' }));
  onTestFinished(proxy.close);
  return { cluster, gate, env: { ...cluster.env, CGNAT_URL: proxy.url } };
}

/** Slowly enough for the kernel to drop none. */
async function sendMany(collector, send, exporter, messages) {
  for (let sent = 0; sent < messages; sent += 20) {
    const before = await collector.metric('received_messages_total');
    await send(...Array.from({ length: 20 }, () => exporter.data()));
    await collector.reaches('received_messages_total', undefined, before + 20);
  }
}

const discarded = async (cluster, reason) =>
  (await cluster.documents('collector', byAction('data-discarded')))
    .filter(({ event }) => event.reason === reason)
    .reduce((sum, { cgnat }) => sum + cgnat.loss.messages, 0);

test('a full journal keeps what it has and counts UDP as lost, across a kill too, and recovers', async () => {
  const { cluster, gate, env } = await heldBack({ journal_size: '64kb' });
  const dir = scratchDir();
  const first = await startCollector(dir, env);
  const send = await udpSender(first.port());
  const exporter = device();
  await send(exporter.template());
  await first.journalled(1);
  await sendMany(first, send, exporter, 100);
  await first.journalled(101);
  const dropped = await first.metric('discards_total', 'journal-full');
  expect(dropped).toBeGreaterThan(20);
  expect((await first.get('/readyz')).status).toBe(503);
  expect((await first.get('/healthz')).status).toBe(200);
  expect(first.text()).toMatch(/journal is full.*journal_size/);
  await first.kill();

  const second = await startCollector(dir, { ...env, CGNAT_LISTEN: `udp://127.0.0.1:${first.port()}` });
  gate.open = true;
  await until(async () => (await second.get('/readyz')).ok);
  await send(exporter.data());
  expect((await expectAccounted(cluster, exporter.sent)).lost).toBe(dropped * 25);
  expect(await discarded(cluster, 'journal-full')).toBe(dropped);
});

test('a full journal pushes back on TCP, which loses nothing', async () => {
  const { cluster, gate, env } = await heldBack({ journal_size: '128kb' });
  const collector = await startCollector(scratchDir(), env);
  const exporter = device();
  const socket = await tcpSender(collector.port('tcp'));
  socket.end(Buffer.concat([exporter.template(), ...Array.from({ length: 600 }, () => exporter.data())]));
  await collector.reaches('journal_full', undefined, 1);
  await collector.journalled(1);
  expect(await collector.metric('journal_bytes')).toBeLessThan(256 * 1024);
  gate.open = true;
  expect((await expectAccounted(cluster, exporter.sent)).lost).toBe(0);
});

test('on a disk that something else has filled, the checkpoint is still written, which frees the journal', async ({
  skip,
}) => {
  const dir = scratchDir();
  if (spawnSync('mount', ['-t', 'tmpfs', '-o', 'size=2m', 'tmpfs', dir]).status !== 0)
    skip('cannot mount a small disk');
  onTestFinished(() => void spawnSync('umount', ['--lazy', dir]));
  const { cluster, gate, env } = await heldBack({});
  const collector = await startCollector(dir, env);
  const send = await udpSender(collector.port());
  const exporter = device();
  await until(async () => (await collector.metric('backlog_bytes')) === 0);
  await send(exporter.template());
  await sendMany(collector, send, exporter, 100);
  await collector.journalled(101);
  expect(() => writeFileSync(join(dir, 'filler'), Buffer.alloc(2 ** 21))).toThrow(/ENOSPC/);
  await sendMany(collector, send, exporter, 20);
  await collector.reaches('journal_full', undefined, 1);
  await sendMany(collector, send, exporter, 20);
  const dropped = await collector.metric('discards_total', 'journal-full');
  expect(dropped).toBeGreaterThanOrEqual(20);

  gate.open = true;
  await until(async () => (await collector.get('/readyz')).ok && backlog(dir).bytes === 0);
  await send(exporter.data());
  expect((await expectAccounted(cluster, exporter.sent)).lost).toBe(dropped * 25);
  expect(await discarded(cluster, 'journal-full')).toBe(dropped);
  rmSync(join(dir, 'filler'));
});

test.runIf(process.platform === 'linux')('what the kernel drops is counted, and adds up with the gap', async () => {
  const cluster = testCluster({ socket_buffer: '64kb' });
  const collector = await startCollector(scratchDir(), cluster.env);
  const send = await udpSender(collector.port());
  const exporter = device();
  await send(exporter.template(), exporter.data());
  await collector.journalled(2);
  collector.child.kill('SIGSTOP');
  await send(...Array.from({ length: 300 }, () => exporter.data()));
  collector.child.kill('SIGCONT');
  await collector.journalled(3);
  await send(exporter.data());

  const { lost } = await expectAccounted(cluster, exporter.sent);
  expect(lost).toBeGreaterThan(0);
  expect(await collector.metric('socket_drops_total')).toBe(lost / 25);
  const drops = await until(async () => (await cluster.documents('collector', byAction('socket-dropped')))[0]);
  expect(drops.cgnat.loss).toEqual({ possible: true, messages: lost / 25 });
});
