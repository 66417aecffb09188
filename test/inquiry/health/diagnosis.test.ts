import { describe, expect, test } from 'vitest';
import { settingsSchema } from '../../../src/config/schema.ts';
import { diagnoseFailures, diagnoseQuotas } from '../../../src/inquiry/health/diagnosis.ts';
import { auditedRefusals } from '../../../src/inquiry/health/report.ts';
import { surgeIn } from '../../../src/inquiry/health/steps.ts';
import { openFiles } from '../../../src/inquiry/open/files.ts';
import { cgnat, scratchDir } from '../../support/cli.ts';
import { incident, POOL, SETTINGS } from '../../support/incidents.ts';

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
    ['no deletes', { deletes: false }, SETTINGS, /an estimated \d+.*only logged deletes/],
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
    ['three hosts', { ...on(), crowd: { top: top(300, 300, 300), size: 50 } }, 'few-hosts'],
  ])('%s', (_, facts, cause) => {
    expect(diagnoseFailures({ ...surge, ...facts }).cause).toBe(cause);
  });

  test('a quota that many reach is nobody in particular', () => {
    expect(diagnoseQuotas(surge).diagnosis).toBe(
      'Many hosts reach a quota in pool a: 300 subscribers, none with more than 1% of the hits.',
    );
  });
});

test('a surge is the run of high steps around the highest, through one calm step but not two', () => {
  expect(surgeIn([50, 1, 2, 40, 0, 100, 90, 3])).toEqual([3, 6]);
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
