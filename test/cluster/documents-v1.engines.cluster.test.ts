import { join } from 'node:path';
import { expect, test } from 'vitest';
import { cgnat, scratchDir } from '../support/cli.ts';
import { testCluster } from '../support/cluster.ts';
import { CAPTURE_V1, HOLDING_V1, loadDocumentsV1 } from '../support/documents-v1.ts';

test('setup, import and lookup work on documents and templates of format 1, and every document stays', async () => {
  const cluster = testCluster();
  const released = await loadDocumentsV1(cluster);
  const run = async (...args) => {
    const { code, stdout, stderr } = await cgnat(args, { env: cluster.env });
    expect(code, stderr).toBe(0);
    return stdout;
  };
  const answer = async () => JSON.parse(await run('lookup', HOLDING_V1.target, '--at', HOLDING_V1.at, '--json'));
  const certain = { verdict: 'certain', candidates: [{ subscriber: HOLDING_V1.subscriber }] };
  const events = async () => (await cluster.count('translation')) + (await cluster.count('failure'));
  const stored = async (kind) => {
    const values = released.filter((each) => each.kind === kind).map(({ id }) => id);
    const { hits } = await cluster.search(kind, { query: { ids: { values } }, size: 10_000 });
    return Object.fromEntries(hits.hits.map((hit) => [hit._id, hit._source]));
  };
  const allStored = () => Promise.all(['translation', 'failure', 'collector', 'audit'].map(stored));

  const before = await allStored();
  expect(before.map((documents) => Object.keys(documents).length)).toEqual([459, 20, 1, 1]);
  // That release wrote no coverage, so nothing shows that nobody else had the port until its capture is imported again.
  const gaps = expect.arrayContaining([expect.objectContaining({ reason: 'no-coverage' })]);
  expect(await answer()).toMatchObject({ ...certain, verdict: 'probable', gaps });

  await run('setup');
  await run('import', CAPTURE_V1);
  expect(await events()).toBe(479);

  const later = join(scratchDir(), 'later.pcap');
  await run('simulate', '--out', later, '--count', '100', '--start', '2026-02-01T00:00:00Z');
  await run('import', later);
  expect(await events()).toBe(579);
  expect(await answer()).toMatchObject(certain);
  // A rebuilt source gains an empty object for each one that is newly mapped.
  expect(await allStored()).toMatchObject(before);
});
