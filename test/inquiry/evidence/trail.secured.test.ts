import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { cgnat, jsonLines, scratchDir } from '../../support/cli.ts';
import { securedCluster } from '../../support/secured.ts';
import { addAccount, addRole, PASSWORD, shippedRole } from '../../support/secured-start.ts';
import { basic, serve } from '../../support/serve.ts';
import { A, B, both, captureOf, datagrams, iso, PUBLIC } from '../lookup/log.ts';

const ASK = ['lookup', `${PUBLIC}:1024`, '--at', iso(130), '--json'];
const PERIOD = ['--from', iso(0), '--to', iso(200)];

async function desk() {
  const admin = securedCluster();
  const folder = scratchDir();
  const accounts = join(folder, 'accounts.csv');
  writeFileSync(accounts, `address,account\n${A},alice\n${B},bob\n`);
  const write = (...args) => cgnat(args, { env: admin.envOf('writer'), cwd: folder });
  await admin.as('setup', 'setup');
  await write('import', captureOf(datagrams([both(0, 60, A), both(100, 160, B)])));
  expect(await write('accounts', 'import', accounts)).toMatchObject({ code: 0, stderr: '' });
  await admin.refresh();
  return admin;
}

test('an auditor learns who saw a customer, by whatever question, and can see nothing else', async () => {
  const { as } = await desk();
  await as('investigator', ...ASK, '--case', 'bob-1');
  await as('investigator', 'lookup', `${PUBLIC}:1024`, '--at', iso(30), '--case', 'alice-1');
  await as('custodian', 'export', '--public', PUBLIC, ...PERIOD, '--case', 'both-1');
  await as('investigator', 'history', '100.64.0.0/16', ...PERIOD, '--case', 'both-2');
  await as('investigator', 'history', 'bob', ...PERIOD, '--case', 'bob-2');

  const found = async (...args) => jsonLines((await as('auditor', 'audit', ...args, '--json')).stdout);
  const cases = async (...args) => [...new Set((await found(...args)).map(({ cgnat }) => cgnat.audit.case))];
  expect(await cases('--account', 'bob')).toEqual(['bob-1', 'both-1', 'both-2', 'bob-2']);
  expect(await cases('--subscriber', A)).toEqual(['alice-1', 'both-1', 'both-2']);
  expect(await cases('--user', 'custodian')).toEqual(['both-1']);
  expect((await as('auditor', 'audit', '--case', 'bob-1')).stdout).toMatch(
    new RegExp(`investigator.*  lookup  ${PUBLIC}:1024  at .*  case bob-1  showed bob, ${B} \\(VRF 1\\)\n$`),
  );
  const actions = async (user) => [...new Set((await found('--user', user)).map(({ event }) => event.action))];
  expect([await actions('setup'), await actions('writer'), await actions('auditor')]).toEqual([
    ['setup'],
    ['accounts-import'],
    ['audit'],
  ]);
  expect([(await as('auditor', ...ASK)).code, (await as('investigator', 'audit')).code]).toEqual([1, 1]);
});

test('with no audit record there is no answer, but in an emergency, and a case can be required', async () => {
  const admin = await desk();
  const role = JSON.parse(JSON.stringify(await shippedRole('investigator')));
  role.index_permissions.pop();
  await addRole(admin.url, 'only_reads', role);
  await addAccount(admin.url, 'reader', ['only_reads']);
  for (const args of [ASK, ['history', B, ...PERIOD], ['export', B, ...PERIOD]]) {
    const { code, stdout, stderr } = await admin.as('reader', ...args);
    expect([code, stdout, stderr]).toEqual([1, '', expect.stringMatching(/no answer.*audit log.*--unaudited/)]);
  }
  const { stdout } = await admin.as('reader', ...ASK, '--unaudited');
  expect(JSON.parse(stdout)).toMatchObject({
    audited: false,
    notes: [{ code: 'not-audited' }],
    candidates: [{ account: 'bob' }],
  });

  const server = await serve(['--url', admin.url, '--namespace', admin.namespace], {
    env: { CGNAT_REQUIRE_CASE: 'true' },
  });
  onTestFinished(server.stop);
  const ask = (name, more) =>
    server.call('POST', 'lookup', { ip: PUBLIC, port: 1024, at: iso(130), ...more }, basic(name, PASSWORD));
  const replies = await Promise.all([
    ask('investigator'),
    ask('investigator', { case: 7 }),
    ask('reader', { case: 7 }),
  ]);
  expect(replies.map(({ status, body }) => [status, body.error?.field, JSON.stringify(body).includes('bob')])).toEqual([
    [400, 'case', false],
    [200, undefined, true],
    [502, undefined, false],
  ]);
});
