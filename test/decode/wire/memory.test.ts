import { describe, expect, test } from 'vitest';
import { testPipeline } from '../../support/pipeline.ts';
import { CREATE, created, dataSet, message, T0, templateSet } from '../../support/wire.ts';

const [HOUR, DAY] = [3_600_000, 86_400_000];
const LIMIT = 2 ** 21;
const TEMPLATE = templateSet(256, CREATE);

/** A device on one port. `send` gives whether its record was decoded at once. */
function device(run, origin, domain = 1) {
  let sequence = 0;
  return (at, ...sets) => {
    const before = run.counters.events;
    const data = dataSet(256, CREATE, created({ time: at }));
    run.push(message([...sets, data], { sequence: sequence++, time: at, domain }), { ...origin, at });
    return run.counters.events > before;
  };
}

const wide = (id, host) => templateSet(id, `${Array(100).fill('4').join(' ')} ${3000 + host}:4`);
const FLOODS = {
  'large templates': (run, host, at) => {
    for (let id = 300; id < 330; id++) run.push(message([wide(id, host)]), { address: `10.0.0.${host}`, at });
  },
  'large templates beside records': (run, host, at) => {
    const send = device(run, { address: `10.0.0.${host}` });
    for (let id = 300; id < 330; id++) send(at, TEMPLATE, wide(id, host));
  },
  ports: (run, host, at) => {
    for (let port = 1; port < 60; port++) device(run, { address: `10.0.0.${host}`, port })(at, TEMPLATE);
  },
};

describe('all exporters share one limit on memory', () => {
  test.each(Object.entries(FLOODS))('under a flood of %s, those before and after it are served', (_, flood) => {
    const run = testPipeline({ limits: { templateBytes: LIMIT } });
    const early = device(run, { address: '192.0.2.1' });
    early(T0, TEMPLATE);
    for (let host = 1; host <= 12; host++) {
      flood(run, host, T0 + host * 1000);
      expect(run.pipeline.usage.bytes).toBeLessThanOrEqual(LIMIT);
    }
    expect(run.counters.discards['template-memory']).toBeGreaterThan(0);
    expect([early(T0 + 20_000), device(run, { address: '192.0.2.2' })(T0 + 20_000, TEMPLATE)]).toEqual([true, true]);
  });

  test('an established exporter keeps all its streams though it is the largest, and gets more', () => {
    const run = testPipeline({ limits: { templateBytes: LIMIT } });
    const streams = Array.from({ length: 100 }, (_, domain) => device(run, {}, domain));
    for (const at of [T0, T0 + HOUR]) for (const send of streams) send(at, TEMPLATE);
    for (let host = 0; host < 250; host++) device(run, { address: `10.0.0.${host}` })(T0 + HOUR, TEMPLATE);
    expect(run.counters.discards['template-memory']).toBeGreaterThan(0);
    expect(streams.filter((send) => !send(T0 + HOUR + 1000))).toEqual([]);
    expect(device(run, {}, 100)(T0 + HOUR + 1000, TEMPLATE)).toBe(true);
  });

  test('a layout that many send is paid for once, and all is given back', () => {
    const run = testPipeline();
    const sizes = [1, 2].map((port) => {
      run.push(message([wide(300, 0)]), { transport: 'tcp', port });
      return run.pipeline.usage.bytes;
    });
    const restored = testPipeline();
    restored.pipeline.restore(run.pipeline.snapshot());
    expect(sizes[1]).toBeLessThan(sizes[0] * 1.5);
    expect(restored.pipeline.usage).toEqual(run.pipeline.usage);
    run.pipeline.endSessions(() => true);
    expect(run.pipeline.usage).toMatchObject({ streams: 0, bytes: 0 });
  });
});

describe('idle streams', () => {
  const idle = (run, from, to) => {
    for (let at = from; at <= to; at += HOUR) run.tick(at);
  };

  test('a port that was left behind, and a sender of no records, expire after a day with no notice', () => {
    const run = testPipeline();
    device(run, { port: 1 })(T0, TEMPLATE);
    device(run, { port: 2 })(T0 + 1000, TEMPLATE);
    run.push(message([TEMPLATE]), { address: '10.0.0.1' });
    idle(run, T0 + HOUR, T0 + DAY + 2 * HOUR);
    expect([run.pipeline.usage, run.counters.discards]).toEqual([
      expect.objectContaining({ streams: 1, expired: 2 }),
      {},
    ]);
  });

  test('a quiet one keeps its template and one run of coverage for weeks, and a connection for ever', () => {
    const run = testPipeline();
    const [quiet, connected] = [device(run, {}), device(run, { address: '192.0.2.2', transport: 'tcp' })];
    connected(T0, TEMPLATE);
    quiet(T0, TEMPLATE);
    quiet(T0 + 1000);
    idle(run, T0 + HOUR, T0 + 20 * DAY);
    expect(quiet(T0 + 20 * DAY)).toBe(true);
    idle(run, T0 + 20 * DAY + HOUR, T0 + 56 * DAY);
    const periods = run.coverage.filter(({ exporter }) => exporter.address === '192.0.2.1');
    expect(new Set(periods.map((period) => period.run)).size).toBe(1);
    expect(periods.at(-1).end).toBeGreaterThanOrEqual(T0 + 20 * DAY - 1000);
    expect([run.pipeline.usage.expired, connected(T0 + 56 * DAY)]).toEqual([1, true]);
  });

  test('a clock that is set a year ahead expires nothing that goes on', () => {
    const run = testPipeline();
    const send = device(run, {});
    send(T0, TEMPLATE);
    for (const at of [T0, T0 + 365 * DAY, T0 + 365 * DAY + 1000]) run.tick(at);
    expect(send(T0 + 365 * DAY + 2000)).toBe(true);
  });
});

test('NetFlow v5 is named', () => {
  const run = testPipeline();
  run.push(Buffer.concat([Buffer.from([0, 5, 0, 2])], 24 + 2 * 48));
  run.finish();
  expect(run.notices).toMatchObject([{ reason: 'netflow-v5', message: expect.stringContaining('NetFlow v5') }]);
});
