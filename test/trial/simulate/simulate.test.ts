import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { exportMessages } from '../../../src/trial/simulate/exporter.ts';
import { DEFAULT_TRAFFIC, traffic } from '../../../src/trial/simulate/traffic.ts';
import { formatAddress } from '../../../src/values/address/address.ts';
import { cgnat, jsonLines, scratchDir } from '../../support/cli.ts';
import { testPipeline } from '../../support/pipeline.ts';

const OPTIONS = { ...DEFAULT_TRAFFIC, count: 40_000, rate: 200, subscribers: 300, exporters: 2 };
const EVENTS = [...traffic(OPTIONS)];
const creates = EVENTS.filter((event) => event.action === 'session-created');

test.each([9, 10])('version %d decodes to exactly what happened', (version) => {
  const run = testPipeline();
  const truth = [];
  for (const { origin, receivedAt, bytes, events } of exportMessages(EVENTS.slice(0, 10_000), { version })) {
    run.push(bytes, { ...origin, at: receivedAt });
    truth.push(...events);
  }
  run.finish();
  expect([truth.length, run.notices]).toEqual([10_000, []]);
  expect(
    run.documents.map((document) =>
      [
        Date.parse(document['@timestamp']),
        document.event.action,
        document.cgnat.type,
        document.cgnat.subscriber.ip,
        document.cgnat.subscriber.vrf,
        document.cgnat.public?.port ?? 0,
      ].join(),
    ),
  ).toEqual(
    truth.map(({ time, action, session: { subscriber, publicPort } }) =>
      [time, action, subscriber.type, formatAddress(subscriber.address), subscriber.vrf, publicPort].join(),
    ),
  );
});

test('ports are reused by other subscribers, but never held by two', () => {
  const last = new Map();
  const held = new Set();
  let reused = 0;
  let clashes = 0;
  for (const { action, session } of EVENTS) {
    const key = `${session.subscriber.publicIp} ${session.protocol} ${session.publicPort}`;
    if (action === 'session-deleted') held.delete(key);
    if (action !== 'session-created') continue;
    if (held.has(key)) clashes++;
    if (last.has(key) && last.get(key) !== session.subscriber) reused++;
    held.add(key);
    last.set(key, session.subscriber);
  }
  expect([clashes, reused > 100]).toEqual([0, true]);
});

test('traffic is skewed, and refusals come in bursts', () => {
  const busiest = creates.filter((event) => event.session.subscriber === creates[0].session.subscriber);
  expect(busiest.length).toBeGreaterThan((10 * creates.length) / OPTIONS.subscribers);
  const refusals = EVENTS.filter((event) => event.session.publicPort === 0);
  const seconds = new Set(refusals.map((event) => Math.floor(event.time / 1000)));
  expect(refusals.length / seconds.size).toBeGreaterThan(8);
});

test('a short file has all 18 templates, the same for the same seed', async () => {
  const folder = scratchDir();
  const make = async (name, ...flags) => {
    await cgnat(['simulate', '--out', join(folder, name), '--count', '100', ...flags]);
    return readFileSync(join(folder, name));
  };
  const input = await make('a', '--seed', '7');
  expect([input.equals(await make('b', '--seed', '7')), input.equals(await make('c', '--seed', '8'))]).toEqual([
    true,
    false,
  ]);
  const records = jsonLines((await cgnat(['decode', '--raw', '-'], { input })).stdout);
  expect([records.length, new Set(records.map((each) => each._set.template)).size]).toEqual([100, 18]);

  const undeleted = jsonLines(
    (await cgnat(['decode', '--raw', '-'], { input: await make('d', '--no-deletes', '--netflow9') })).stdout,
  );
  expect([undeleted.length, undeleted.filter((each) => each.natEvent === 2 || each._set.version !== 9)]).toEqual([
    100,
    [],
  ]);
});

test('--to sends datagrams with times from the clock', async () => {
  const socket = createSocket('udp4');
  onTestFinished(() => socket.close());
  const run = testPipeline();
  socket.on('message', (bytes, { port }) => run.push(bytes, { port }));
  await once(socket.bind(0, '127.0.0.1'), 'listening');
  const began = Date.now();
  const { code } = await cgnat(['simulate', '--to', `udp://127.0.0.1:${socket.address().port}`, '--count', '300']);
  await expect.poll(() => run.documents.length).toBe(300);
  expect([code, Date.parse(run.documents[0]['@timestamp']) >= began]).toEqual([0, true]);
});

test.each([
  [[], '--to udp://HOST:PORT or --out'],
  [['--to', '127.0.0.1'], 'udp://127.0.0.1:4739'],
  [['--out', '-', '--rate', '0'], 'whole number of 1 or more'],
  [['--out', '-', '--start', '2026-03-01 10:00'], 'such as 2026-03-01T10:00:00Z'],
])('%j is refused', async (flags, remedy) => {
  expect(await cgnat(['simulate', ...flags])).toMatchObject({ code: 2, stderr: expect.stringContaining(remedy) });
});
