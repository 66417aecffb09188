import { expect, onTestFinished, test, vi } from 'vitest';
import { detectLifecycle } from '../../src/cluster/lifecycle/detect.ts';
import { findStreams } from '../../src/cluster/streams.ts';
import { A, alive, B, block, both, captureOf, datagrams, iso, PUBLIC } from '../inquiry/lookup/log.ts';
import { cgnat, scratchDir } from '../support/cli.ts';
import { testCluster } from '../support/cluster.ts';

const MINUTE = 60_000;
const FAST_JOBS = {
  ILM: { 'indices.lifecycle.poll_interval': '1s' },
  ISM: { 'plugins.index_state_management.job_interval': 1, 'plugins.index_state_management.jitter': 0 },
};

const until = (check, minutes = 9) => vi.waitFor(check, { timeout: minutes * MINUTE, interval: 1000 });

/** The translation stream of a fresh namespace, with one record in it. */
async function streamKept(retention?: string) {
  const { cluster, env, stream, request, count } = testCluster();
  const name = stream('translation');
  const setup = async (period?: string) => {
    const { code, stderr } = await cgnat(['setup', ...(period ? ['--retention', period, '--yes'] : [])], { env });
    expect({ code, stderr }).toEqual({ code: 0, stderr: '' });
  };
  await setup(retention);
  await request('POST', `/${name}/_doc?refresh=true`, { '@timestamp': new Date().toISOString() });
  const indices = async () => (await findStreams(cluster, [name]))[0].indices.map((index) => index.index_name);
  return { name, setup, indices, request, records: () => count('translation') };
}

/** The cluster's ILM or ISM, with its jobs as frequent as they can be. */
async function hastened(skip) {
  const { cluster, namespace, request } = testCluster();
  const lifecycle = await detectLifecycle(cluster, namespace);
  if (!lifecycle) return skip('the cluster has neither ILM nor ISM');
  const fast = FAST_JOBS[lifecycle.name];
  const usual = Object.fromEntries(Object.keys(fast).map((key) => [key, null]));
  await request('PUT', '/_cluster/settings', { transient: fast });
  onTestFinished(() => request('PUT', '/_cluster/settings', { transient: usual }));
  return lifecycle;
}

// ISM takes a minute for each step at best, so there this takes about ten.
test('indices roll over, stay managed, follow a longer retention and are then deleted', {
  timeout: 30 * MINUTE,
}, async ({ skip }) => {
  const lifecycle = await hastened(skip);
  const unlimited = await streamKept();
  await unlimited.request('POST', `/${unlimited.name}/_rollover`);
  const lengthened = await streamKept('60s');
  const expiring = await streamKept('60s');
  const written = Date.now();

  await until(async () => expect((await lengthened.indices()).length).toBeGreaterThan(1));
  await until(async () => {
    const policies = (await lifecycle.explain(lengthened.name)).map((index) => index.policy);
    expect(policies).toEqual((await lengthened.indices()).map(() => lengthened.name));
  });
  await lengthened.setup('365d');

  await until(async () => expect(await expiring.records()).toBe(0));
  expect(Date.now() - written).toBeGreaterThan(MINUTE);

  // With no deletion ahead, ISM has by now finished with this stream's first index, and must be made to resume.
  expect(await unlimited.records()).toBe(1);
  await unlimited.setup('60s');
  await until(async () => expect(await unlimited.records()).toBe(0));

  expect(await lengthened.records()).toBe(1);
});

test('documents of sessions go first and leave no gap, and packs and blocks go with the retention', {
  timeout: 40 * MINUTE,
}, async ({ skip }) => {
  await hastened(skip);
  const { env, count } = testCluster();
  const run = async (...args) => {
    const { code, stdout, stderr } = await cgnat(args, { env, cwd: scratchDir() });
    expect(code, stderr).toBe(0);
    return stdout;
  };
  const ask = async () => JSON.parse(await run('lookup', `${PUBLIC}:5000`, '--at', iso(150), '--json'));
  const counts = () => Promise.all(['session', 'archive', 'translation'].map((kind) => count(kind)));
  const rows = [alive(0), both(100, 200, A, { port: 5000 }), block(210, B, 16, { 361: 9000, 362: 9063 }), alive(300)];
  await run('setup', '--retention', '300s', '--archive', '--documents-for', '60s');
  await run('import', captureOf(datagrams(rows)));
  const written = Date.now();
  const [documents, packs, blocks] = await counts();
  expect([documents, packs > 0, blocks]).toEqual([4, true, 1]);

  await until(async () => expect(await count('session')).toBe(0));
  expect(Date.now() - written).toBeGreaterThan(MINUTE);
  expect(await counts()).toEqual([0, packs, 1]);
  expect(await ask()).toMatchObject({ verdict: 'certain', candidates: [{ subscriber: { ip: A } }], gaps: [] });

  await until(async () => expect(await counts()).toEqual([0, 0, 0]), 20);
  expect(Date.now() - written).toBeGreaterThan(5 * MINUTE);
  const { verdict, gaps } = await ask();
  expect([verdict, gaps.map(({ reason }) => reason)]).toEqual(['none', expect.arrayContaining(['records-gone'])]);
});
