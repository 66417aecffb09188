import { spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { dataDirProblem } from '../../../src/collect/service/data-dir.ts';
import { backlog } from '../../../src/collect/service/inspect.ts';
import { Log } from '../../../src/collect/service/log.ts';
import { cgnat, ROOT, scratchDir } from '../../support/cli.ts';
import { journalMessages, noCluster, spawnCollector, startCollector, until } from '../../support/collector.ts';
import { device, udpSender } from '../../support/device.ts';

test("one collector has a directory, however long its path, and a dead one's lock does not block the next", async () => {
  const dir = join(scratchDir(), 'long'.repeat(40));
  const env = await noCluster();
  const first = await startCollector(dir, env);
  const second = spawnCollector(dir, env);
  expect(await second.exited).toBe(1);
  expect(second.text()).toMatch(/in use by another collector; .*--data-dir/);
  await first.kill();
  await startCollector(dir, env);
  expect(readdirSync(dir).filter((name) => name.endsWith('.lock'))).toHaveLength(1);
  for (const name of ['.', ...readdirSync(dir, { recursive: true })])
    expect(statSync(join(dir, name)).mode & 0o077).toBe(0);
});

test('with the cluster down it receives, stops cleanly, keeps the data and logs no secret', async () => {
  const dir = scratchDir();
  const url = (await noCluster()).CGNAT_URL.replace('//', '//writer:hunter2@');
  const collector = await startCollector(dir, { CGNAT_URL: url, CGNAT_SHUTDOWN_TIMEOUT: '10m' });
  const exporter = device();
  const began = Date.now();
  await (await udpSender(collector.port()))(exporter.template(), exporter.data());
  await collector.reaches('bulk_retries_total', 'no-reply', 1);
  const health = await (await collector.get('/readyz')).json();
  expect(health).toMatchObject({ ready: true, cluster: expect.stringContaining('no reply') });
  expect(await collector.stop()).toBe(0);
  expect(journalMessages(dir)).toHaveLength(2);
  expect(backlog(dir).bytes).toBeGreaterThan(1000);
  expect(backlog(dir).oldest).toBeGreaterThan(began - 60_000);
  expect(collector.logs.at(-1).msg).toMatch(/delivered after the next start/);
  expect(JSON.stringify([collector.logs, health])).not.toContain('hunter2');
});

test('a cluster that never answers holds up the stop for shutdown_timeout only', async () => {
  const mute = createServer((socket) => socket.on('error', () => {}).unref()).listen(0, '127.0.0.1');
  onTestFinished(() => void mute.close());
  await once(mute, 'listening');
  const env = { CGNAT_URL: `http://127.0.0.1:${mute.address().port}`, CGNAT_REQUEST_TIMEOUT: '1h' };
  const dir = scratchDir();
  const collector = await startCollector(dir, { ...env, CGNAT_SHUTDOWN_TIMEOUT: '1s' });
  const exporter = device();
  await (await udpSender(collector.port()))(exporter.template(), exporter.data());
  expect(await collector.stop()).toBe(0);
  expect(journalMessages(dir)).toHaveLength(2);
});

test('a busy port is an error, but for the default metrics port', async () => {
  const env = await noCluster();
  const first = await startCollector(scratchDir(), env);
  const metrics = first.logs.find((line) => line.metrics).metrics.replace('http://', '');
  for (const busy of [
    { CGNAT_LISTEN: `tcp://127.0.0.1:0,udp://127.0.0.1:${first.port()}` },
    { CGNAT_METRICS: metrics },
  ]) {
    const second = spawnCollector(scratchDir(), { ...env, ...busy });
    expect(await second.exited).toBe(1);
    expect(second.text()).toMatch(/error: cannot listen on .*127.0.0.1:\d+.*the port is in use/);
  }
  const holder = createServer().listen(9739, '127.0.0.1');
  onTestFinished(() => void holder.close());
  await once(holder, 'listening').catch(() => {});
  const third = await startCollector(scratchDir(), { ...env, CGNAT_METRICS: '' });
  expect(third.text()).toMatch(/9739.*going on without metrics/);
});

test('wrong settings and an unusable directory are explained', async () => {
  const file = join(scratchDir(), 'file');
  writeFileSync(file, '');
  const env = {
    ...(await noCluster()),
    CGNAT_LISTEN: 'udp://127.0.0.1:0',
    CGNAT_METRICS: 'off',
    CGNAT_DATA_DIR: scratchDir(),
  };
  for (const [args, code, message] of [
    [['collect', '--listen', 'sctp://127.0.0.1:1'], 2, /--listen must be udp:/],
    [['collect', '--listen', 'udp://127.0.0.1:70000'], 2, /--listen must be udp:/],
    [['collect', '--journal-size', '10'], 2, /--journal-size must be 64kb or more/],
    [['collect', '--data-dir', join(file, 'data')], 1, /data directory .* cannot be used.*--data-dir/],
    [['replay', '--data-dir', join(file, 'data')], 2, /give the collector's --data-dir/],
  ]) {
    expect(await cgnat(args, { env })).toMatchObject({ code, stderr: expect.stringMatching(message) });
  }
  expect(dataDirProblem(join(file, 'data'))).toMatch(/cannot be used/);
  expect(dataDirProblem(join(scratchDir(), 'new/deeper'))).toBeUndefined();
});

test('undecoded data that there is no room to keep is counted', async () => {
  const dir = scratchDir();
  mkdirSync(join(dir, 'undecoded'));
  writeFileSync(join(dir, 'undecoded/default-earlier.ndjson'), Buffer.alloc(65_536));
  const env = { ...(await noCluster()), CGNAT_JOURNAL_SIZE: '64kb', CGNAT_TEMPLATE_WAIT: '0' };
  const collector = await startCollector(dir, env);
  await (await udpSender(collector.port()))(device().data());
  await collector.reaches('unkept_total', 'undecoded', 1);
  expect(await collector.metric('discards_total', 'template-missing')).toBe(1);
  await until(() => /reached journal_size; run cgnat replay/.test(collector.text()));
});

test('the metrics pass promtool, and the manual lists each', async ({ skip }) => {
  const collector = await startCollector(scratchDir(), await noCluster());
  const exporter = device();
  await (await udpSender(collector.port()))(exporter.template(), exporter.data());
  await collector.reaches('events_total', 'session-created', 25);
  const text = await (await collector.get('/metrics')).text();
  expect(text).toContain('cgnat_events_total{exporter="127.0.0.1",action="translation-failed"} 0');
  const manual = readFileSync(join(ROOT, 'docs/operator/monitoring.md'), 'utf8');
  for (const [, name] of text.matchAll(/^# TYPE (cgnat_\w+)/gm)) expect(manual).toContain(`\`${name}\``);
  expect((await collector.get('/other')).status).toBe(404);
  const check = spawnSync('promtool', ['check', 'metrics'], { input: text, encoding: 'utf8' });
  if (check.error) skip('promtool is not installed');
  expect(check).toMatchObject({ status: 0, stderr: '' });
});

test('a flood of one fault is a few log lines, hides no other, and is counted in the next', () => {
  vi.useFakeTimers();
  onTestFinished(() => void vi.useRealTimers());
  const lines = [];
  const log = new Log('info', { write: (line) => lines.push(JSON.parse(line)) });
  for (let index = 0; index < 1000; index++) log.limited('warn', 'flood', '100%d\n');
  log.limited('error', 'other', 'other');
  vi.advanceTimersByTime(30_000);
  log.limited('warn', 'flood', 'again');
  expect(lines).toMatchObject([...Array(3).fill({ msg: '100%d\n' }), { level: 'error' }, { suppressed: 997 }]);
});
