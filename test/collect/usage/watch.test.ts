import { describe, expect, test } from 'vitest';
import { PoolReadings } from '../../../src/collect/service/pool-readings.ts';
import { settingsSchema } from '../../../src/config/schema.ts';
import { usageId } from '../../../src/ecs/usage.ts';
import { exportMessages } from '../../../src/trial/simulate/exporter.ts';
import { heldAt, incident, POOL, SETTINGS } from '../../support/incidents.ts';
import { testPipeline } from '../../support/pipeline.ts';
import { CREATE, created, DELETE, dataSet, deleted, message, T0, templateSet } from '../../support/wire.ts';

const [MINUTE, HOUR] = [60_000, 3_600_000];
const { events, messages } = incident('fragmented');

function usageOf(some, run = testPipeline({ settings: SETTINGS })) {
  for (const each of some) {
    run.pipeline.push(each);
    while (run.pipeline.resume());
  }
  return run.finish().usage;
}
const tcpIn = (usage, minute: number) =>
  usage.filter((each) => each.minute === T0 + minute * MINUTE).reduce((sum, { level }) => sum + level.ports.tcp, 0);
/** Two cores' messages overlap a minute's end by a fifth of a second. */
const about = (value: number, error = 15) =>
  expect.toSatisfy((actual) => Math.abs(actual - value) <= error, `about ${value}`);

describe('with deletes', () => {
  const usage = usageOf(messages);

  test('each minute has the true attempts, failures and ports in use, and the fullest address first', () => {
    const own = events.filter(({ session }) => session.subscriber.pool === POOL);
    const count = (...actions) => own.filter(({ action }) => actions.includes(action)).length;
    const sum = (name) => usage.reduce((total, each) => total + each[name], 0);
    expect([sum('attempts'), sum('failed')]).toEqual([
      count('session-created', 'translation-failed'),
      count('translation-failed'),
    ]);
    expect(usage.map(({ minute }) => minute)).toEqual(Array.from({ length: 9 }, (_, at) => T0 + at * MINUTE));
    for (let minute = 2; minute < 8; minute++)
      expect(tcpIn(usage, minute)).toEqual(about(heldAt(events, T0 + (minute + 1) * MINUTE)));
    expect(usage[7]).toMatchObject({ pool: POOL, capacity: 2000, level: { basis: 'measured' } });
    expect(usage[7].level.fullest[0]).toEqual({ ip: '198.19.255.0', kind: 'tcp', ports: about(500, 5) });
  });

  test('two collectors add up, even if most ends reach the other one', () => {
    const crossed = events.map((event, at) => {
      const core = (event.action === 'session-deleted') === at % 10 > 0 ? 1 : 0;
      return { ...event, session: { ...event.session, subscriber: { ...event.session.subscriber, core } } };
    });
    const all = [...exportMessages(crossed)];
    const parts = [50_000, 50_001].map((port) => usageOf(all.filter(({ origin }) => origin.port === port)));
    expect(tcpIn(parts[1], 7)).toBeLessThan(0);
    for (const minute of [3, 7])
      expect(tcpIn(parts.flat(), minute)).toEqual(about(heldAt(events, T0 + (minute + 1) * MINUTE), 30));
    expect(new Set(parts.flat().map(usageId)).size).toBe(parts.flat().length);
  });

  test('a restart from a checkpoint gives the same documents under the same ids', () => {
    const half = Math.floor(messages.length * 0.7);
    const [first, second] = [0, 1].map(() => testPipeline({ settings: SETTINGS }));
    for (const each of messages.slice(0, half)) first.pipeline.push(each);
    second.pipeline.restore(JSON.parse(JSON.stringify(first.pipeline.snapshot())));
    expect([...first.usage, ...usageOf(messages.slice(half), second)]).toEqual(usage);
  });

  test('a count that begins late is partial until the older sessions have ended', () => {
    const late = usageOf(
      messages.filter(({ receivedAt, events }) => events.length === 0 || receivedAt > T0 + 2.5 * MINUTE),
    );
    expect(late.map(({ level }) => level.basis).join()).toMatch(/^(partial,){2,3}(measured,?){4,}$/);
    expect(tcpIn(late, 6)).toEqual(about(heldAt(events, T0 + 7 * MINUTE)));
  });
});

test('with no deletes it is an estimate, which is near if session_life is', () => {
  const usage = usageOf(incident('fragmented', { deletes: false }).messages);
  expect(new Set(usage.map(({ level }) => level.basis))).toEqual(new Set(['estimated']));
  expect(tcpIn(usage, 3)).toEqual(about(heldAt(events, T0 + 4 * MINUTE), 120));
});

const BLOCK = '323 234 8 225 361 362 230';
const LAYOUTS = { 256: CREATE, 257: DELETE, 258: BLOCK, 259: `${BLOCK} 152`, 260: '323 234 8 4 7 12 11 230 284' };
const POOLS = { dialect: 'f5', pools: [{ name: '/Common/a', networks: '203.0.113.0/30' }] };

/** Sends records of those layouts, and reads the level at the end of a time's minute. */
function nat(settings: object = POOLS) {
  const run = testPipeline({ settings });
  const sent = new Map();
  const push = (time, address, sets, records) => {
    run.push(message(sets, { time, sequence: sent.get(address) ?? 0 }), { at: time, address });
    sent.set(address, (sent.get(address) ?? 0) + records);
  };
  const heard = (time, address = '192.0.2.1') =>
    push(
      time,
      address,
      Object.entries(LAYOUTS).map(([id, layout]) => templateSet(Number(id), layout)),
      0,
    );
  return {
    ...run,
    heard,
    reboot: () => sent.clear(),
    send(time, id, rows, address = '192.0.2.1') {
      heard(time, address);
      push(time, address, [dataSet(id, LAYOUTS[id], ...rows)], rows.length);
    },
    levelsAfter(time) {
      const minute = time - (time % MINUTE);
      return run
        .tick(minute + MINUTE + 6000)
        .usage.filter((each) => each.minute === minute)
        .map(({ level }) => level);
    },
  };
}
const block = (time, first, code = 13) => [time, 1, '100.64.0.1', '203.0.113.1', first, first + 511, code];
const ports = (count, from = 2000) => Array.from({ length: count }, (_, at) => from + at);

test('TCP and UDP count apart, and other addresses, ports and protocols not at all', () => {
  const f5 = nat();
  const time = T0 + 2000;
  f5.send(T0, 256, [created({ port: 2000 })]);
  const kinds = [{}, { port: 2002 }, { protocol: 17 }, { protocol: 1 }, { port: 80 }, { publicIp: '203.0.113.9' }];
  f5.send(
    time,
    256,
    kinds.map((each) => created({ time, port: 2001, ...each })),
  );
  f5.send(time, 257, [deleted(time, { time, port: 2002 })]);
  expect(f5.levelsAfter(time)).toMatchObject([{ basis: 'measured', ports: { tcp: 2, udp: 1 } }]);
});

test('a session whose end was lost stops counting within 12 hours, and many such make the count partial', () => {
  const f5 = nat({ pools: [{ name: 'a', networks: '203.0.113.1', ports: '2000-2049' }] });
  f5.send(T0, 256, [created({ port: 2000 })]);
  f5.send(
    T0 + 2000,
    256,
    ports(10).map((port) => created({ time: T0 + 2000, port })),
  );
  const levels = [];
  for (let time = T0 + 5000; time < T0 + 13 * HOUR; time += 5 * MINUTE) {
    f5.send(time, 256, [created({ time, port: 2040 })]);
    f5.send(time, 257, [deleted(time, { time, port: 2040 })]);
    levels.push(f5.levelsAfter(time)[0]);
  }
  expect([levels[6 * 12], levels[12 * 12]]).toMatchObject([
    { basis: 'measured', ports: { tcp: 11 } },
    { basis: 'partial', ports: { tcp: 0 } },
  ]);
});

test('deletes that give no start are paired by port', () => {
  const f5 = nat();
  const ended = (time, port) => [...created({ time, port }).slice(0, -1), 2];
  f5.send(T0, 256, [created({ port: 2000 }), ended(T0, 2000)]);
  const time = T0 + MINUTE;
  f5.send(
    time,
    256,
    [...ports(10), 2000].map((port) => created({ time, port })),
  );
  f5.send(
    time,
    256,
    ports(4).map((port) => ended(time, port)),
  );
  expect(f5.levelsAfter(time)).toMatchObject([{ basis: 'measured', ports: { tcp: 6 } }]);
});

describe('blocks', () => {
  const held = () => {
    const f5 = nat();
    f5.send(
      T0,
      258,
      [1024, 1536, 2048, 2048].map((first) => block(T0, first)),
    );
    return f5;
  };

  test('count once each, are estimated until a release is seen, and are reported through quiet minutes', () => {
    const f5 = held();
    expect(f5.levelsAfter(T0)).toMatchObject([{ basis: 'estimated', blocks: 3, ports: { blocks: 1536 } }]);
    f5.send(T0 + 70_000, 258, [block(T0 + 70_000, 1024, 14)]);
    expect(f5.levelsAfter(T0 + MINUTE)).toMatchObject([{ basis: 'partial', blocks: 2 }]);
    expect(f5.levelsAfter(T0 + 2 * MINUTE)).toMatchObject([{ basis: 'partial', blocks: 2 }]);
    const later = T0 + 25 * HOUR;
    f5.send(later, 258, [block(later, 1536, 14)]);
    expect(f5.levelsAfter(later)).toMatchObject([{ basis: 'measured', blocks: 1 }]);
    f5.send(later + 70_000, 258, [block(later + 70_000, 9216, 14)]);
    expect(f5.levelsAfter(later + MINUTE)).toMatchObject([{ basis: 'partial', blocks: 1 }]);
  });

  test('are not reported for a silent exporter, and are still known when it is heard again', () => {
    const f5 = held();
    for (let minute = 0; minute < 10; minute++) f5.levelsAfter(T0 + minute * MINUTE);
    expect(f5.usage).toHaveLength(5);
    f5.send(T0 + HOUR, 258, [block(T0 + HOUR, 4096)]);
    expect(f5.levelsAfter(T0 + HOUR)).toMatchObject([{ blocks: 4 }]);
  });

  test('add up where another collector got the allocation', () => {
    const f5 = held();
    f5.send(T0 + 9000, 259, [[...block(T0 + 9000, 8192, 14), T0 + 1000]]);
    expect(f5.levelsAfter(T0)).toMatchObject([{ basis: 'partial', blocks: 2, ports: { blocks: 1024 } }]);
  });

  test('of a unit whose addresses the other has taken over count once, as an estimate', () => {
    const f5 = held();
    for (let minute = 1; minute <= 8; minute++) {
      f5.heard(T0 + minute * MINUTE);
      f5.send(T0 + minute * MINUTE, 258, [block(T0 + minute * MINUTE, 1024)], '192.0.2.2');
      f5.levelsAfter(T0 + minute * MINUTE);
    }
    expect(f5.levelsAfter(T0 + 8 * MINUTE)).toMatchObject([{ basis: 'estimated', blocks: 3 }]);
  });
});

test('a name that lacks its path is pointed out, and a pool of another NAT is not counted', () => {
  const pools = [
    { name: 'a', networks: '203.0.113.0/30' },
    { name: 'b', networks: '198.51.100.0/30', exporters: '192.0.2.9' },
  ];
  const f5 = nat({ pools });
  f5.send(
    T0,
    260,
    ['/Common/a', 'b'].map((name) => [T0, 1, '100.64.0.1', 6, 1, '198.51.100.1', 443, 10, name]),
  );
  expect([f5.finish().usage, f5.warnings]).toEqual([[], [expect.stringContaining('calls the pool "a" "/Common/a"')]]);
});

test.each([
  [[{ name: 'a', networks: '2001:db8::/64' }], 'must be IPv4'],
  [[{ name: 'a', networks: '10.0.0.0/8' }], 'addresses or fewer'],
  [[{ name: 'a', networks: '203.0.113.0/24', ports: '9-1' }], 'a range such as'],
  [[{ name: 'a', networks: '203.0.113.0/24, 203.0.113.7' }], 'addresses of 203.0.113.0/24 twice'],
  [
    [
      { name: 'a', networks: '203.0.113.0/24' },
      { name: 'b', networks: '203.0.113.0/25' },
    ],
    'twice; list each once',
  ],
  [
    [
      { name: 'a', networks: '203.0.113.0/24' },
      { name: 'a', networks: '198.51.100.0/24' },
    ],
    'give each its own exporters',
  ],
])('the setting %j is refused', (pools, cause) => {
  expect(settingsSchema.safeParse({ pools }).error.issues.map(({ message }) => message)).toEqual([
    expect.stringContaining(cause),
  ]);
});

test("a device's names make a bounded number of series, and every refusal still counts", () => {
  const readings = new PoolReadings();
  for (let at = 0; at < 5000; at++)
    readings.refused('192.0.2.1', { action: 'translation-failed', poolName: `${at}\n${'x'.repeat(500)}` });
  const failed = readings.refusals().filter((sample) => sample[3] === 'translation-failed');
  expect([failed.length, failed.reduce((sum, [count]) => sum + count, 0)]).toEqual([257, 5000]);
  expect(failed.filter(([, , pool]) => pool.length > 100 || pool.includes('\n'))).toEqual([]);
});

test('a pause in a backlog does not end the minutes that are still to come', () => {
  const run = testPipeline({ settings: SETTINGS });
  const now = T0 + HOUR;
  for (const [at, each] of messages.entries()) {
    const [bytes, receivedAt] = [Buffer.from(each.bytes), at < 200 ? now : now + 7000];
    bytes.writeUInt32BE(receivedAt / 1000, 4);
    run.pipeline.tick(receivedAt);
    run.pipeline.push({ ...each, bytes, receivedAt });
    while (run.pipeline.resume());
  }
  expect(tcpIn(run.finish().usage, 7)).toEqual(about(heldAt(events, T0 + 8 * MINUTE)));
});
