import { expect, test } from 'vitest';
import { readArchiving } from '../../src/cluster/archiving.ts';
import { connect } from '../../src/cluster/connect.ts';
import { detectLifecycle } from '../../src/cluster/lifecycle/detect.ts';
import { planSetup } from '../../src/cluster/setup/plan.ts';
import { answersFromCluster } from '../inquiry/lookup/load.ts';
import { A, alive, B, block, both, captureOf, datagrams, question } from '../inquiry/lookup/log.ts';
import { cgnat, scratchDir } from '../support/cli.ts';
import { testCluster } from '../support/cluster.ts';
import { withLifecycle } from '../support/cluster-lifecycle.ts';

const DAY = 86_400_000;

test('only documents that have a pack get the short life, and turning the archive off keeps the packs', async () => {
  const target = testCluster();
  const { env, url } = await withLifecycle(target);
  const { namespace, stream, count } = target;
  const cluster = connect({ ...target.settings, url: [url] });
  const run = (...args) => cgnat(args, { env, cwd: scratchDir() });
  const kept = async () => {
    const lifecycle = await detectLifecycle(cluster, namespace);
    const kinds = ['translation', 'session', 'archive'];
    return Promise.all(kinds.map(async (kind) => (await lifecycle.read(stream(kind))).retention / DAY));
  };
  const counts = () => Promise.all(['translation', 'session', 'archive'].map((kind) => count(kind)));

  await expect(planSetup(cluster, { ...target.settings, documents_for: DAY })).rejects.toThrow('needs --archive');
  expect(await run('setup', '--retention', '365d', '--archive', '--documents-for', '14d')).toMatchObject({
    code: 0,
    stdout: expect.stringContaining('packs and as documents for 14 days'),
  });
  expect(await kept()).toEqual([365, 14, 365]);
  const { steps } = await planSetup(cluster, target.settings);
  expect(steps.filter(({ action }) => action !== 'keep')).toEqual([]);

  const log = [alive(0), both(100, 200, A), block(210, B, 16, { 361: 9000, 362: 9063 }), alive(300)];
  await run('import', captureOf(datagrams(log)));
  expect(await counts()).toEqual([1, 4, 1]);
  await target.request('POST', `/${stream('archive')}/_rollover`);
  expect(await readArchiving(cluster, namespace)).toEqual({ packs: true, documentsFor: 14 * DAY });

  expect(await run('setup', '--no-archive', '--retention', '400d')).toMatchObject({ code: 0 });
  expect(await kept()).toEqual([400, 14, 400]);
  await run('import', captureOf(datagrams([alive(400, { sourcePort: 7 })])));
  expect(await counts()).toEqual([2, 4, 1]);
  const { old_index } = await target.request('POST', `/${stream('session')}/_rollover`);
  await target.request('DELETE', `/${old_index}`);
  expect(await count('session')).toBe(0);
  expect(await answersFromCluster(target, [question(150)])).toMatchObject([{ verdict: 'certain', gaps: [] }]);
  await cluster.close();
});

test('documents cannot be made to expire where nothing expires', async ({ skip }) => {
  const { cluster, settings, namespace } = testCluster();
  if (await detectLifecycle(cluster, namespace)) return skip('the cluster has ILM or ISM');
  await expect(planSetup(cluster, { ...settings, archive: true, documents_for: DAY })).rejects.toThrow(
    '--documents-for 0',
  );
});
