import { expect, test } from 'vitest';
import { FOREVER } from '../../src/cluster/lifecycle/schedule.ts';
import { DAY_MS } from '../../src/values/time/units.ts';
import { cgnat, jsonLines } from '../support/cli.ts';
import { testCluster } from '../support/cluster.ts';
import { asServerless } from '../support/cluster-serverless.ts';
import { CAPTURE_V1, HOLDING_V1 } from '../support/documents-v1.ts';
import { runSetup } from '../support/setup.ts';

async function project(skip, limits?) {
  const place = testCluster();
  if ((await place.cluster.engine()).name !== 'elasticsearch') skip('Serverless is Elasticsearch');
  const { lifecycles, url, env } = await asServerless(place, limits);
  return {
    ...place,
    run: (...args) => cgnat(args, { env }),
    setup: (more = {}) => runSetup(place, { url: [url], ...more }),
    kept: (kind) => lifecycles.get(place.stream(kind))?.data_retention,
  };
}

test('a Serverless project is set up, given a retention, written to, asked and examined', async ({ skip }) => {
  const { run, setup, kept, refresh } = await project(skip);
  expect(await run('import', CAPTURE_V1)).toMatchObject({ code: 0 });
  await refresh();
  const [answer] = jsonLines((await run('lookup', HOLDING_V1.target, '--at', HOLDING_V1.at, '--json')).stdout);
  expect(answer.candidates).toMatchObject([{ subscriber: HOLDING_V1.subscriber }]);

  // The engine rolls over monthly, so reports of loss must stay a month longer.
  expect((await run('setup', '--retention', '365d')).stdout).toMatch(
    /translations.* 365 days.* 396 days at the latest/,
  );
  expect(['translation', 'collector', 'account'].map(kept)).toEqual(['365d', '396d', undefined]);
  expect((await setup()).changed).toEqual([]);
  expect((await run('doctor')).stdout).not.toMatch(/^problem|\b410\b/m);

  await expect(setup({ replicas: 1 })).rejects.toThrow('decides shards and replicas itself');
  await setup({ retention: FOREVER });
  expect(kept('translation')).toBeUndefined();
});

test("a project's default retention does not delete what is to be kept for ever", async ({ skip }) => {
  const { setup, kept } = await project(skip, { default_retention: '30d' });
  await setup();
  expect(kept('account')).toBe('36500d');
  expect((await setup()).retentions.map(({ least }) => least)).toEqual(expect.not.arrayContaining([30 * DAY_MS]));
});

test("a project's maximum retention is told, and a longer one refused before anything is changed", async ({ skip }) => {
  const { setup, kept } = await project(skip, { max_retention: '90d' });
  await expect(setup({ retention: 365 * DAY_MS })).rejects.toThrow('maximum data retention is 90 days');
  expect(kept('translation')).toBeUndefined();
  const { retentions, warnings } = await setup({ retention: 30 * DAY_MS });
  expect(retentions.find(({ kind }) => kind === 'account').least).toBe(90 * DAY_MS);
  expect(warnings).toEqual([expect.stringMatching(/account.*deletes after 90 days/)]);
});
