import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { settingsSchema } from '../../../src/config/schema.ts';
import { diagnoseFailures, diagnoseQuotas } from '../../../src/inquiry/health/diagnosis.ts';
import { auditedRefusals } from '../../../src/inquiry/health/report.ts';
import { mostPressing, surgesIn } from '../../../src/inquiry/health/steps.ts';
import { openFiles } from '../../../src/inquiry/open/files.ts';
import { cgnat, scratchDir } from '../../support/cli.ts';
import { incident, POOL, SETTINGS } from '../../support/incidents.ts';
import { CREATE, created, DELETE, dataSet, deleted, message, pcap, T0, templateSet } from '../../support/wire.ts';

async function report(simulated, { kind = 'failures', settings = SETTINGS, period = simulated.period } = {}) {
  const { capture } = simulated.write(scratchDir());
  const open = await openFiles(settingsSchema.parse(settings), [capture], { refusalsIn: period }, () => {});
  return auditedRefusals(open(), { kind, period, top: 20 });
}

describe.each([1, 2, 3])('with seed %i', (seed) => {
  test.each(['one-host', 'exhausted', 'fragmented'])('%s is found, with its start and its share', async (cause) => {
    const simulated = incident(cause, { seed });
    const [pool] = (await report(simulated)).pools;
    const own = simulated.events.filter(({ session }) => session.subscriber.pool === POOL);
    const failed = own.filter(({ action }) => action === 'translation-failed');
    const created = own.filter(({ action }) => action === 'session-created');
    expect(pool).toMatchObject({
      name: POOL,
      cause,
      count: failed.length,
      subscribers: new Set(failed.map(({ session }) => session.subscriber)).size,
      attempts: { of: 'pool', attempts: failed.length + created.length },
      surge: { earlier: false, usual_per_minute: expect.toSatisfy((rate) => rate < 20) },
    });
    expect(Date.parse(pool.surge.since) - simulated.since).toSatisfy((ms) => ms >= 0 && ms <= 61_000);
  });
});

describe('only what the records show', () => {
  test.each([
    ['no deletes', { deletes: false }, SETTINGS, /an estimated \d+.*only a count of logged ends/],
    ['no pools setting', {}, {}, /add it to the pools setting/],
    ['NetFlow v9', { version: 9 }, SETTINGS, /names no pool/],
  ])('with %s, a fragmented pool is not called so', async (_, options, settings, words) => {
    const [pool] = (await report(incident('fragmented', options), { settings })).pools;
    expect([pool.cause, pool.diagnosis, pool.surge.attempts.share > 0.1]).toEqual([
      'unknown',
      expect.stringMatching(words),
      true,
    ]);
  });

  test('over NetFlow v9, the one full pool of that NAT is named', async () => {
    const [pool] = (await report(incident('exhausted', { version: 9 }))).pools;
    expect(pool).toMatchObject({
      name: null,
      cause: 'exhausted',
      diagnosis: expect.stringMatching(/lsn_campus.*name no pool/),
    });
  });

  test('a surge that began before the period says so, and a period with no log is not called calm', async () => {
    const simulated = incident('exhausted');
    const { from, to } = simulated.period;
    expect((await report(simulated, { period: { from: to - 90_000, to } })).pools[0].surge.earlier).toBe(true);
    const { total, notes } = await report(simulated, { period: { from: from - 7_200_000, to: from - 1 } });
    expect([total, notes.map(({ code }) => code)]).toEqual([0, ['no-coverage']]);
  });

  const top = (...counts) => counts.map((count, at) => ({ ip: `100.64.0.${at}`, count }));
  const minute = (at, failed, share, basis = 'measured') => ({
    minute: at * 60_000,
    failed,
    fullness: { share, basis, kind: 'tcp', fullest: [] },
  });
  const surge = {
    pool: 'a',
    count: 1000,
    crowd: { top: top(10, 9), size: 300 },
    rise: { top: top(10, 9), count: 1000 },
    perMinute: 500,
    worst: top(10)[0],
    noAddress: 0,
    noPort: [],
  };
  const on = (...minutes) => ({
    usage: [{ pool: 'a', minutes }],
    stored: new Map(minutes.map((each) => [each.minute, each.failed])),
  });

  test.each([
    ['a burst within one minute', on(minute(0, 1000, 0.4), minute(1, 0, 0.4)), 'unknown'],
    ['failures across a minute with room', on(minute(0, 500, 0.4), minute(1, 500, 0.4)), 'fragmented'],
    [
      "those, with one collector's part missing",
      { ...on(minute(0, 250, 0.4), minute(1, 250, 0.4)), stored: new Map([[0, 500]]) },
      'unknown',
    ],
    ['those, with a partial count', on(minute(0, 500, 0.4, 'partial'), minute(1, 500, 0.4, 'partial')), 'unknown'],
    ['a partial count that is full already', on(minute(0, 500, 0.95, 'partial')), 'exhausted'],
    ['an estimate that is full', on(minute(0, 500, 1, 'estimated')), 'unknown'],
    ['a NAT that reports no address', { ...on(), noAddress: 900 }, 'exhausted'],
    ['a NAT that reports no port', { ...on(), noPort: [{ ip: '203.0.113.1', count: 900 }] }, 'address-full'],
    ['three hosts', { ...on(), rise: { top: top(300, 300, 300), count: 1000 } }, 'few-hosts'],
    [
      'the addresses of one /64',
      {
        ...on(),
        rise: {
          top: top(...Array(19).fill(50)).map((each, at) => ({ ...each, ip: `2001:db8::${at + 1}` })),
          count: 1000,
        },
      },
      'one-host',
    ],
    ['a trickle', { ...on(minute(0, 5, 0.4), minute(1, 5, 0.4)), steady: true, perMinute: 5 }, 'steady'],
  ])('%s', (_, facts, cause) => {
    expect(diagnoseFailures({ ...surge, ...facts }).cause).toBe(cause);
  });

  test('a quota that many reach is nobody in particular', () => {
    expect(diagnoseQuotas(surge).diagnosis).toBe(
      'Many hosts reach a quota in pool a: 300 subscribers, none with more than 1% of the hits.',
    );
  });
});

test('a surge stands out from the base, and lasts through one calm minute but not two', () => {
  expect(surgesIn([50, 1, 2, 40, 0, 100, 90, 3], 1).map(Object.values)).toEqual([
    [0, 0, 50],
    [3, 6, 230],
  ]);
  expect(surgesIn([30, 45, 22, 130, 125, 38], 28).map(Object.values)).toEqual([[3, 4, 255]]);
  const ongoing = (count) => mostPressing([{ count: 1000 }, { count, last: true }], ({ last }) => last).count;
  expect([ongoing(200), ongoing(20)]).toEqual([200, 1000]);
});

describe('beside other refusals', () => {
  const FAILED = '323 234 8 4 7 12 11 230 284';
  const QUOTA = '323 234 8 230 284';
  const LAYOUTS = { 256: CREATE, 257: DELETE, 258: FAILED, 259: QUOTA };
  const pools = [{ name: 'p', networks: '203.0.113.1', ports: '2000-2099' }];
  const at = (minute: number) => T0 + Math.round(minute * 60_000);
  const failed =
    (subscriber, protocol = 6) =>
    (time) => [258, [time, 1, subscriber(time), protocol, 1, '198.51.100.1', 443, 10, 'p']];
  const [anyone, host] = [(time) => `100.64.1.${Math.floor(time / 7) % 251}`, () => '100.64.9.9'];
  /** So many records a minute, from one minute up to another. */
  const steadily = (from, to, rate, make, address = '192.0.2.1') =>
    Array.from({ length: (to - from) * rate }, (_, step) => at(from + step / rate)).map((time) => ({
      time,
      address,
      rows: [make(time)].flatMap((each) => (Array.isArray(each[0]) ? each : [each])),
    }));
  const brief = (time) => [
    [256, created({ time, port: 2099 })],
    [257, deleted(time, { time, port: 2099 })],
  ];
  const held = (minute, from, count, protocol = 6) =>
    steadily(minute, minute + 1, 1, (time) =>
      Array.from({ length: count }, (_, port) => [256, created({ time, port: from + port, protocol })]),
    );

  async function ask(parts, period, { kind = 'failures', settings = {} } = {}) {
    const sent = new Map();
    const datagrams = parts
      .flat()
      .sort((a, b) => a.time - b.time)
      .map(({ time, address, rows }) => {
        const templates = sent.has(address)
          ? []
          : Object.entries(LAYOUTS).map(([id, layout]) => templateSet(Number(id), layout));
        const sequence = sent.get(address) ?? 0;
        sent.set(address, sequence + rows.length);
        return {
          time,
          address,
          bytes: message([...templates, ...rows.map(([id, row]) => dataSet(id, LAYOUTS[id], row))], { time, sequence }),
        };
      });
    const path = join(scratchDir(), 'nat.pcap');
    writeFileSync(path, pcap(datagrams));
    const open = await openFiles(settingsSchema.parse({ pools, ...settings }), [path], 'all', () => {});
    return Promise.all(
      period.map(([from, to]) => auditedRefusals(open(), { kind, period: { from: at(from), to: at(to) }, top: 5 })),
    );
  }
  const calm = [steadily(0, 120, 4, brief), held(0, 2000, 40)];

  test('one host is found above the noise, in a period of any length, and noise alone is no surge', async () => {
    const parts = [...calm, steadily(0, 120, 30, failed(anyone)), steadily(110, 120, 100, failed(host))];
    const [noise, ...reports] = await ask(parts, [
      [0, 100],
      [105, 120],
      [60, 120],
      [-10_000, 120],
    ]);
    expect(noise.pools[0].cause).toBe('steady');
    for (const { pools } of reports)
      expect(pools[0]).toMatchObject({
        cause: 'one-host',
        surge: { since: new Date(at(110)).toISOString(), usual_per_minute: expect.closeTo(30, 0) },
      });
  });

  test('one that always fails is not blamed for a surge of others', async () => {
    const [{ pools }] = await ask(
      [...calm, steadily(0, 120, 20, failed(host)), steadily(110, 120, 60, failed(anyone))],
      [[60, 120]],
    );
    expect(pools[0].cause).toBe('fragmented');
  });

  test('an exhaustion that goes on comes before an earlier, higher burst, which is listed', async () => {
    const parts = [
      ...calm,
      steadily(10, 13, 600, failed(host)),
      held(100, 2040, 59),
      steadily(101, 120, 50, failed(anyone)),
    ];
    for (const { pools } of await ask(parts, [
      [0, 120],
      [-1320, 120],
    ]))
      expect(pools[0]).toMatchObject({
        cause: 'exhausted',
        surge: { count: 950, ongoing: true },
        other_surges: [{ count: 1800 }],
      });
  });

  test('full UDP ports do not explain failures of TCP, and a host that drains a pool is named', async () => {
    const parts = (protocol) => [...calm, held(1, 2000, 95, 17), steadily(110, 120, 50, failed(host, protocol))];
    const [[tcp], [udp]] = await Promise.all([6, 17].map((protocol) => ask(parts(protocol), [[60, 120]])));
    expect([tcp.pools[0].cause, udp.diagnosis]).toEqual([
      'one-host',
      expect.stringMatching(/is exhausted.* UDP .*one host.*100.64.9.9/),
    ]);
  });

  test('a NAT that has stopped logging beside another is named', async () => {
    const [{ notes }] = await ask([steadily(0, 30, 4, brief), steadily(0, 120, 4, brief, '192.0.2.2')], [[100, 120]]);
    expect(notes).toEqual([{ code: 'silent', message: expect.stringContaining('192.0.2.1 since') }]);
  });

  test("an offender's far ends are not those of the address's previous customer", async () => {
    const accounts = join(scratchDir(), 'accounts.csv');
    const [from, change, to] = [0, 105, 200].map((minute) => new Date(at(minute)).toISOString());
    writeFileSync(
      accounts,
      `address,account,from,to\n100.64.0.1,alice,${from},${change}\n100.64.0.1,bob,${change},${to}\n`,
    );
    const hits = steadily(110, 120, 10, (time) => [259, [time, 1, '100.64.0.1', 11, 'p']]);
    const [{ subscribers }] = await ask([steadily(100.1, 110.1, 1, brief), hits], [[60, 120]], {
      kind: 'quotas',
      settings: { accounts },
    });
    expect(subscribers[0]).toMatchObject({ account: 'bob', talks_to: { sessions: 5 } });
  });
});

test("cgnat quotas names the offender's account, and the ports that it scans", async () => {
  const simulated = incident('one-host');
  const { capture, accounts, config } = simulated.write(scratchDir());
  const args = ['quotas', '--file', capture, '--accounts', accounts, '--config', config, '--last', '1h'];
  args.push('--to', new Date(simulated.period.to).toISOString());
  const { subscribers, pools, total } = JSON.parse((await cgnat([...args, '--json'])).stdout);
  expect(total).toBe(simulated.events.filter(({ action }) => action.includes('quota')).length);
  expect([pools[0], subscribers[0]]).toMatchObject([
    { name: POOL, cause: 'one-host' },
    {
      ...simulated.host,
      account: expect.stringMatching(/^account-/),
      account_verdict: 'certain',
      count: pools[0].count,
    },
  ]);
  expect(subscribers[0].talks_to.ports.map(({ port }) => port)).toEqual([445, 23, 443]);
  const { stdout } = await cgnat(args);
  expect(stdout.split('\n')[0]).toContain(
    `${simulated.host.ip} (VRF ${simulated.host.vrf}, account ${subscribers[0].account})`,
  );
  expect(stdout).toMatch(/ports: tcp 445 \(\d+\), tcp 23/);
});
