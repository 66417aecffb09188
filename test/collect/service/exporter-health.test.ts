import { expect, test } from 'vitest';
import { ExporterHealth } from '../../../src/collect/service/exporter-health.ts';
import { Log } from '../../../src/collect/service/log.ts';
import { message, T0 } from '../../support/wire.ts';

const MINUTE = 60_000;

function watching({ serving = true } = {}) {
  const notices = [];
  const watch = new ExporterHealth(
    5 * MINUTE,
    (notice) => notices.push(notice),
    () => serving,
  );
  const see = (at, { domain = 1, port = 1, address = '192.0.2.1' } = {}) =>
    watch.see({ origin: { address, port }, receivedAt: T0 + at, bytes: message([], { time: T0 + at, domain }) });
  const windows = () => notices.map(({ reason, start, end }) => [reason, (start - T0) / MINUTE, (end - T0) / MINUTE]);
  return { watch, notices, see, windows, tick: (at) => watch.tick(T0 + at) };
}

test('a silence is reported in windows that join up, the same however often the clock ticks', () => {
  const [live, replay] = [watching(), watching()];
  for (const [run, step] of [
    [live, 1000],
    [replay, 12 * MINUTE],
  ]) {
    run.see(0);
    for (let at = step; at <= 12 * MINUTE; at += step) run.tick(at);
    run.see(12 * MINUTE);
  }
  expect(live.windows()).toEqual([
    ['began', 0, 5],
    ['continuing', 5, 10],
    ['ended', 10, 12],
  ]);
  expect(replay.notices).toEqual(live.notices);
});

test("the collector's own downtime is no exporter's silence", () => {
  const [before, after] = [watching(), watching()];
  before.see(0);
  after.watch.restore(JSON.parse(JSON.stringify(before.watch.snapshot())));
  after.watch.excuse(T0 + 3000 * MINUTE);
  after.tick(3004 * MINUTE);
  expect(after.windows()).toEqual([]);
  after.tick(3005 * MINUTE);
  expect(after.windows()).toEqual([['began', 3000, 3005]]);
});

test('reports stop after a day, and the rest is reported if the exporter returns', () => {
  const { see, tick, windows } = watching();
  see(0);
  tick(9000 * MINUTE);
  see(9000 * MINUTE);
  expect(windows().slice(-2)).toEqual([
    ['continuing', 1435, 1440],
    ['ended', 1440, 9000],
  ]);
});

test('one stream that falls silent while the others go on is reported, but not one that moved to a new port', () => {
  const { see, tick, notices } = watching();
  for (let minute = 0; minute <= 11; minute++) {
    tick(minute * MINUTE);
    see(minute * MINUTE, { domain: 1 });
    see(minute * MINUTE, { domain: 2, port: minute < 4 ? 1 : 2 });
    if (minute <= 4) see(minute * MINUTE, { domain: 3 });
    if (minute === 0) see(0, { domain: 4 });
  }
  expect(notices).toMatchObject([
    { reason: 'began', start: T0 + 4 * MINUTE, end: T0 + 9 * MINUTE, exporter: { port: 1, domain: 3 } },
  ]);
});

test.each([
  [true, 'warn', 'check the device'],
  [false, 'info', 'it is a standby'],
])('the silence of a unit whose serving is %s is logged as %s', (serving, level, words) => {
  const { see, tick, notices } = watching({ serving });
  see(0);
  tick(5 * MINUTE);
  const lines = [];
  new Log('info', { write: (line) => lines.push(JSON.parse(line)) }).notice(notices[0]);
  expect([notices, lines]).toMatchObject([[{ possible: serving }], [{ level, msg: expect.stringContaining(words) }]]);
});

test('a flood of addresses is bounded, and pushes out no exporter that is sending', () => {
  const { see, watch } = watching();
  see(0);
  for (let index = 0; index < 10_000; index++) see(1, { address: `10.0.${index >> 8}.${index & 255}` });
  expect(watch.snapshot()).toHaveLength(4096);
  expect(watch.snapshot().map(({ address }) => address)).toContain('192.0.2.1');
});
