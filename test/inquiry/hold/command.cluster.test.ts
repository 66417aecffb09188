import { expect, it } from 'vitest';
import { cgnat, jsonLines } from '../../support/cli.ts';
import { testCluster } from '../../support/cluster.ts';
import { fileWith } from '../../support/radius.ts';
import { A, alive, B, both, captureOf, datagrams, iso, PUBLIC } from '../lookup/log.ts';

const PERIOD = ['--from', iso(100), '--to', iso(200)];
const inDays = (days) => new Date(Date.now() + days * 86_400_000).toISOString();
const refused = (text) => ({ code: 2, stderr: expect.stringContaining(text) });

async function imported(...setup) {
  const target = testCluster();
  const attempt = (...args) => cgnat(args, { env: target.env });
  const run = async (...args) => {
    const result = await attempt(...args);
    expect(result.code, result.stderr).toBe(0);
    return result.stdout;
  };
  if (setup.length > 0) await run('setup', ...setup);
  await run(
    'import',
    captureOf(datagrams([alive(-2000), both(50, 900, A), both(120, 130, B, { port: 2000 }), alive(3000)])),
  );
  return { ...target, attempt, run };
}

it("keeps an account's sessions and leases through its case's life, all audited", async () => {
  const { attempt, run, request, stream, documents, count } = await imported();
  await run(
    'accounts',
    'import',
    fileWith(`address,account,valid_from,valid_until\n${A},alice,${iso(0)},${iso(1000)}\n${B},bob,,\n`),
  );
  const adding = ['hold', 'add', 'alice', ...PERIOD, '--case', '2026/114', '--json'];
  const [added] = jsonLines(await run(...adding, '--until', inDays(3)));
  expect(added).toMatchObject({ case: '2026/114', subscriber: 'alice', state: 'complete', lapsed: false });
  expect(JSON.stringify(await documents('hold'))).not.toMatch(/bob|100\.64\.0\.2/);
  expect((await attempt('doctor')).stdout).toMatch(new RegExp(`warning +holds +hold ${added.id} lapses at`));
  await request('DELETE', `/_data_stream/${['translation', 'collector', 'account', 'failure'].map(stream)}`);

  const [rows, history, answer] = await Promise.all([
    run('export', 'alice', ...PERIOD, '--json'),
    run('history', 'alice', '--from', iso(0), '--to', iso(200), '--json'),
    run('lookup', `${PUBLIC}:1024`, '--at', iso(150), '--json'),
  ]);
  expect(jsonLines(rows)).toMatchObject([
    { start: iso(50), end: iso(900), account: 'alice', account_verdict: 'certain' },
  ]);
  expect(jsonLines(history)).toMatchObject([{ '@timestamp': iso(50) }]);
  expect(JSON.parse(answer)).toMatchObject({ verdict: 'probable', candidates: [{ account: 'alice' }] });

  const own = ['--case', '2026/114'];
  expect(
    await Promise.all([
      attempt('hold', 'extend', ...own, '--until', inDays(1)),
      attempt('hold', 'extend', ...own, '--until', inDays(-1)),
      attempt('hold', 'release', ...own),
      attempt('hold', 'release', '--case', '2026/141', '--yes'),
    ]),
  ).toMatchObject(['would shorten', 'has passed', 'add --yes', 'has no hold'].map(refused));
  await run('hold', 'extend', ...own, '--until', 'forever');
  expect(jsonLines(await run('hold', 'list', '--json'))).toEqual([{ ...added, until: null }]);
  expect(await run('hold', 'release', ...own, '--yes')).toContain(`deleted ${added.documents} documents`);
  expect(await count('hold')).toBe(0);
  const audit = (await documents('audit')).filter(({ event }) => event.action.startsWith('hold'));
  expect(audit.map(({ event, cgnat }) => `${event.action} ${cgnat.audit.case}`).sort()).toEqual([
    'hold-add 2026/114',
    'hold-extend 2026/114',
    'hold-list undefined',
    'hold-release 2026/114',
  ]);
});

it('copies out of packs', async () => {
  const { run, request, stream } = await imported('--archive', '--documents-for', '0');
  await run('hold', 'add', '--public', PUBLIC, ...PERIOD, '--case', '1');
  const ask = async () => JSON.parse(await run('lookup', `${PUBLIC}:1024`, '--at', iso(150), '--json'));
  const { verdict, candidates } = await ask();
  await request('DELETE', `/_data_stream/${stream('archive')}`);
  expect([verdict, await ask()]).toMatchObject(['certain', { verdict, candidates, gaps: [] }]);
});
