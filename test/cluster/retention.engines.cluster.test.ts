import { expect, test } from 'vitest';
import { connect } from '../../src/cluster/connect.ts';
import { ismSchedule } from '../../src/cluster/lifecycle/ism-policy.ts';
import { timeValue } from '../../src/cluster/lifecycle/schedule.ts';
import { prepareForWriting } from '../../src/cluster/prepare.ts';
import { cgnat } from '../support/cli.ts';
import { testCluster } from '../support/cluster.ts';
import { withLifecycle } from '../support/cluster-lifecycle.ts';

async function managed() {
  const place = testCluster();
  const lifecycle = await withLifecycle(place);
  const { elastic, policies, indices, env } = lifecycle;
  const keptBy = (policy) => {
    if (elastic) return policy.phases.delete?.min_age;
    const { retention } = ismSchedule(policy);
    return Number.isFinite(retention) ? timeValue(retention) : undefined;
  };
  return {
    ...place,
    ...lifecycle,
    setup: (...args) => cgnat(['setup', ...args], { env }),
    kept: (kind) => keptBy(policies.get(place.stream(kind)).policy),
    /** For each backing index of the translations. Only ISM keeps copies. */
    inForce: () =>
      [...indices]
        .filter(([name]) => name.includes('translation'))
        .map(([, index]) => keptBy(elastic ? policies.get(index.policy_id).policy : index.policy)),
    async collect() {
      const collector = connect({ ...place.settings, url: [lifecycle.url] });
      await prepareForWriting(collector, { ...place.settings, retention: 1000 }).finally(() => collector.close());
    },
  };
}

test('a retention is set, kept, lengthened on existing indices, shortened only when confirmed, and removed', async () => {
  const { setup, kept, inForce, collect, stream, url } = await managed();
  await collect();
  expect(inForce()).toEqual([undefined]);

  expect((await setup('--retention', '365d')).stdout).toMatch(
    /translations.* at least 365 days.* 373 days at the latest/,
  );
  expect(['translation', 'failure', 'collector', 'audit'].map(kept)).toEqual(['365d', '365d', '373d', '365d']);
  await fetch(`${url}/${stream('translation')}/_rollover`, { method: 'POST' });
  const again = await setup();
  expect(again.stdout).toContain('at least 365 days');
  expect(again.stdout).not.toMatch(/created|updated/);

  expect((await setup('--retention', '2y')).code).toBe(0);
  expect(inForce()).toEqual(['732d', '732d']);

  const refused = await setup('--retention', '30d');
  expect(refused).toMatchObject({ code: 2, stderr: expect.stringContaining('--yes') });
  expect(refused.stdout).toContain('from 732 days to 30 days');
  expect(inForce()).toEqual(['732d', '732d']);
  expect((await setup('--retention', '30d', '--yes')).code).toBe(0);
  expect(inForce()).toEqual(['30d', '30d']);

  expect((await setup('--retention', 'forever')).stdout).toContain('nothing is ever deleted');
  expect(inForce()).toEqual([undefined, undefined]);
});

test('a first retention that records are already past lists them, and takes over other indices once confirmed', async () => {
  const { setup, inForce, indices, request, stream } = await managed();
  await setup();
  const name = stream('translation');
  await request('POST', `/${name}/_doc?refresh=true`, { '@timestamp': '2026-03-01T10:15:00Z' });
  // Past the proxy, so the new index has no policy.
  const { old_index } = await request('POST', `/${name}/_rollover`);
  indices.set(old_index, { policy_id: 'theirs', enabled: true });
  expect((await setup()).stderr).toContain('follow another policy (theirs)');
  expect(indices.get(old_index).policy_id).toBe('theirs');

  await expect
    .poll(async () => (await setup('--retention', '1s', '--dry-run')).stdout, { timeout: 30_000 })
    .toContain(`${old_index}  1 record, 2026-03-01T10:15:00Z to 2026-03-01T10:15:00Z`);
  expect((await setup('--retention', '1s')).code).toBe(2);
  expect((await setup('--retention', '1s', '--yes')).code).toBe(0);
  expect(inForce()).toEqual(['1s', '1s']);
});

test("an operator's late tier shows in the figures, and a shorter retention is made to hold or changes nothing", async () => {
  const { setup, kept, policies, stream, elastic } = await managed();
  await setup('--retention', '30d');
  const { policy } = policies.get(stream('failure'));
  if (elastic) policy.phases = { ...policy.phases, warm: { min_age: '90d' }, delete: { actions: { delete: {} } } };
  else {
    policy.states.push({ name: 'warm', actions: [], transitions: policy.states[0].transitions });
    policy.states[0].transitions = [{ state_name: 'warm', conditions: { min_rollover_age: '90d' } }];
  }
  expect((await setup()).stdout).toContain('failures are kept for at least 90 days, and deleted after 92 days');

  const shorter = await setup('--retention', '20d', '--yes');
  expect(shorter.stderr).toMatch(elastic ? /warm phase begins after 90 days/ : /before it reaches the state "warm"/);
  expect(['translation', 'failure'].map(kept)).toEqual(elastic ? ['30d', undefined] : ['20d', '20d']);
});

test('a maximum shortens the rollover of every stream, holds in later runs, and is refused where it cannot', async () => {
  const { setup, kept, env, request, stream } = await managed();
  const refusal = async (...args) => (await setup('--retention-max', ...args)).stderr;
  expect(await refusal('1y')).toContain('give --retention too');
  expect(await refusal('1y', '--retention', '300d')).toContain('unless --longest-lease');
  expect(await refusal('1y', '--retention', '365d', '--longest-lease', '7d')).toContain('takes 374 days');

  const done = await setup('--retention', '350d', '--longest-lease', '7d', '--retention-max', '365d');
  const latest = Array.from(done.stdout.matchAll(/after (\d+) days at the latest/g), ([, days]) => Number(days));
  expect([latest, ['translation', 'collector', 'account'].map(kept)]).toEqual([
    [354, 358, 365],
    ['350d', '354d', '361d'],
  ]);
  expect((await setup()).stdout).not.toMatch(/created|updated/);
  expect((await setup('--retention', '360d')).stderr).toMatch(/within 365 days.*nothing was changed/);
  expect((await setup('--retention', '356d')).stdout).toContain(
    'leases are kept for at least 364 days, and deleted after 365',
  );

  const doctor = async () => (await cgnat(['doctor'], { env })).stdout;
  const healthy = await doctor();
  expect(healthy).toMatch(/at least 356 days.*\n.*no record is older than the maximum of 365 days/);
  expect(healthy).not.toContain('outdated');
  const old = { '@timestamp': new Date(Date.now() - 366 * 86_400_000).toISOString() };
  await request('POST', `/${stream('translation')}/_doc?refresh=true`, old);
  await request('POST', `/${stream('collector')}/_doc?refresh=true`, {
    ...old,
    event: { end: new Date().toISOString() },
  });
  expect((await doctor()).match(/the \w+ stream has .* older than the maximum/g)).toEqual([
    'the translation stream has 1 record older than the maximum',
  ]);
  expect((await setup('--retention-max', 'forever', '--retention', '2y')).code).toBe(0);
  expect(await doctor()).not.toContain('maximum');
});

test('an old index with a new creation date is not deleted unasked', async () => {
  const { setup, request, stream, indices, elastic, url } = await managed();
  await setup();
  const name = stream('translation');
  // As after a shrink or a clone: it and the next index were created just now.
  await request('POST', `/${name}/_doc?refresh=true`, { '@timestamp': '2020-03-01T10:15:00Z' });
  const { old_index } = await (await fetch(`${url}/${name}/_rollover`, { method: 'POST' })).json();
  const asked = await setup('--retention', '1y');
  expect([asked.code, asked.stdout]).toEqual([
    2,
    expect.stringMatching(/may delete 1 record.*does not say when it rolled over/s),
  ]);
  if (!elastic) return;
  indices.get(old_index).lifecycle_date_millis = Date.parse('2020-03-02');
  expect((await setup('--retention', '1y')).stdout).toContain('would delete 1 record');
  indices.get(old_index).lifecycle_date_millis = Date.now();
  expect((await setup('--retention', '1y')).code).toBe(0);
});
