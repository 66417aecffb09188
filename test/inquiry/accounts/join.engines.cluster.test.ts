import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { userInfo } from 'node:os';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { exchanges } from '../../../src/trial/simulate/accounting.ts';
import { pcapOf } from '../../../src/trial/simulate/pcap.ts';
import { cgnat, jsonLines, scratchDir } from '../../support/cli.ts';
import { testCluster } from '../../support/cluster.ts';
import { fileWith, request, SECRET, sample, T0 } from '../../support/radius.ts';
import { answersFromCluster } from '../lookup/load.ts';
import { A, alive, B, both, captureOf, create, datagrams, iso, ms, PUBLIC, question } from '../lookup/log.ts';

const HEAD = 'address,account,valid_from,valid_until\n';
const natLog = (...rows) => captureOf(datagrams([alive(-100), ...rows, alive(5000)]));
/** `t` and `began` are on the NAT log's scale. */
const shift = (ms(0) - T0) / 1000;
const radius = (status, t, user, { began = 0, ...more } = {}) =>
  request(status, t + shift, user, { began: began + shift, ...more });
const radiusCapture = (...arrivals) =>
  fileWith(
    Buffer.concat([
      ...pcapOf(
        exchanges(
          arrivals.map(({ attributes, receivedAt }) => ({ attributes, time: receivedAt })),
          SECRET,
        ),
      ),
    ]),
    'radius.pcap',
  );

function home() {
  const place = testCluster();
  const run = async (...args) => {
    const result = await cgnat(args, { env: place.env });
    expect(result.code, result.stderr).toBe(0);
    return result;
  };
  const ask = async (t, more = {}) => (await answersFromCluster(place, [question(t, more)]))[0];
  return { ...place, run, ask };
}

const brief = ({ verdict, candidates: [first], notes }) =>
  [
    verdict,
    first?.account_verdict,
    first?.account,
    first?.account_contenders?.join('/'),
    ...notes.map(({ code }) => code),
  ]
    .filter(Boolean)
    .join(' ');

test('the account is that of the time asked about, in lookups and in history', async () => {
  const { run, ask } = home();
  const stamps = fileWith(`${HEAD}${A},alice,,${iso(600)}\n${A},bob,${iso(602)},\n`);
  const others = [
    both(700, 710, A, { port: 2000 }),
    both(1500, 1510, B, { port: 2001 }),
    both(3000, 3010, B, { port: 2002 }),
  ];
  await run('import', '--accounts', stamps, natLog(both(10, 900, A), ...others));
  expect(brief(await ask(100))).toBe('certain none alice/bob several-accounts');
  expect(brief(await ask(705, { port: 2000 }))).toBe('certain probable bob');
  expect(brief(await ask(1505, { port: 2001 }))).toBe('certain');

  const atB = { began: 1400, 'Framed-IP-Address': B };
  const sessions = [
    radius('start', 0, 'alice'),
    radius('stop', 600, 'alice'),
    radius('start', 602, 'bob', { began: 602 }),
    radius('interim', 708, 'bob', { began: 602 }),
  ];
  await run(
    'accounts',
    'import',
    radiusCapture(...sessions, radius('start', 1400, 'alice', atB), radius('stop', 2000, 'alice', atB)),
  );
  const answer = await ask(100);
  expect(brief(answer)).toBe('certain certain alice');
  expect(answer.candidates[0].leases).toMatchObject([
    {
      role: 'holder',
      from: iso(0),
      proven_until: iso(600),
      ended_by: 'stop',
      nas: '192.0.2.10',
      evidence: { length: 2 },
    },
  ]);
  expect(brief(await ask(601))).toBe('certain ambiguous alice/bob account-contested');
  expect(brief(await ask(650))).toBe('certain probable bob account-after-session');
  expect(brief(await ask(705, { port: 2000 }))).toBe('certain certain bob');
  expect(brief(await ask(3005, { port: 2002 }))).toBe('certain none account-no-lease');

  const firstLine = async (t) => (await run('lookup', `${PUBLIC}:1024`, '--at', iso(t))).stdout.split('\n')[0];
  expect(await firstLine(800)).toContain('(VRF 1, account probably bob) had');
  expect(await firstLine(601)).toContain('(VRF 1, account unclear: alice or bob) had');

  const history = async (account) => {
    const { stdout, stderr } = await run('history', account, '--from', iso(0), '--to', iso(4000), '--json');
    return [jsonLines(stdout).map((each) => (Date.parse(each['@timestamp']) - ms(0)) / 1000), stderr];
  };
  // The delete at 900 is stamped bob, and ends her session.
  expect(await history('alice')).toEqual([
    [10, 900, 1500, 1510],
    expect.stringMatching(/lease +alice +100.64.0.1 .*\n +lease +alice +100.64.0.2 /),
  ]);
  expect(await history('bob')).toEqual([[700, 710], expect.stringContaining('against what the leases say: 1')]);
});

test('a corrected import supersedes the earlier one, which stays in the evidence', async () => {
  const { run, ask } = home();
  const [wrong, right] = [fileWith(`${HEAD}${A},bob,,\n`, 'wrong.csv'), fileWith(`${HEAD}${A},alice,,\n`, 'right.csv')];
  await run('import', '--accounts', wrong, natLog(both(0, 100, A)));
  await run('accounts', 'import', wrong);
  const evidence = join(scratchDir(), 'evidence.json');
  const { stdout } = await run(
    'lookup',
    `${PUBLIC}:1024`,
    '--at',
    iso(50),
    '--accounts',
    right,
    '--evidence',
    evidence,
  );
  expect(stdout).toMatch(/account alice\) had.*superseded lease +bob.*wrong.csv line 2/s);
  const { source, asked_by } = JSON.parse(readFileSync(evidence, 'utf8'));
  expect(source.accounts).toEqual({
    path: right,
    sha256: createHash('sha256').update(readFileSync(right)).digest('hex'),
  });
  expect(asked_by.system_user).toBe(userInfo().username);
  expect(brief(await ask(50))).toBe('certain certain bob');

  await run('accounts', 'import', right, wrong);
  const { candidates } = await ask(50);
  expect(candidates[0].leases.map(({ account, role, file }) => [account, role, file.name]).sort()).toEqual([
    ['alice', 'holder', 'right.csv'],
    ['bob', 'superseded', 'wrong.csv'],
  ]);
  // The name on the records is not brought back by a file that has that account there only later.
  await run('accounts', 'import', '--replaces', right, '--replaces', wrong, fileWith(`${HEAD}${A},bob,${iso(660)},\n`));
  expect(brief(await ask(50))).toBe('certain none bob account-stamped');
});

test('a name on a record counts only between two that agree', async () => {
  const place = home();
  await place.run(
    'import',
    '--accounts',
    fileWith(`${HEAD}${A},alice,,\n`),
    natLog(both(0, 100, A), both(200, 300, B), create(400, A)),
  );
  expect(brief(await place.ask(1000))).toBe('probable none alice open account-stamped');
  expect([brief(await place.ask(50)), brief(await place.ask(250))]).toEqual(['certain probable alice', 'certain']);
});

describe('a port block from RADIUS', () => {
  test('is certain while its session is proven, and names that session on a shared inside address', async () => {
    const { run, cluster, namespace } = home();
    const block = (first) => ({
      'H3C-NAT-IP-Address': PUBLIC,
      'H3C-NAT-Start-Port': first,
      'H3C-NAT-End-Port': first + 99,
    });
    await run(
      'accounts',
      'import',
      sample('detail-20261220'),
      radiusCapture(
        ...[
          ['alice', 1000],
          ['bob', 2000],
        ].flatMap(([user, first]) => [radius('start', 0, user, block(first)), radius('stop', 100, user)]),
        // Her first Stop and her second Start are lost, and someone may have had the block in between.
        radius('start', 200, 'carol', { began: 200, ...block(3000) }),
        radius('stop', 900, 'carol', { began: 800, ...block(3000) }),
      ),
    );
    const at = (time, ip, port) => ({
      ...question(0, { ip, port }),
      time: { at: Date.parse(`2026-12-21T02:${time}Z`), precision: 'second' },
    });
    const answers = await answersFromCluster({ cluster, namespace }, [
      question(50),
      question(500, { port: 3050 }),
      at('46:11', '203.0.113.5', 3071),
      at('46:20', '203.0.113.6', 3000),
      at('46:20', '203.0.113.6', 2500),
    ]);
    expect(
      answers.map(({ verdict, candidates: [first] }) => `${verdict} ${first?.account_verdict} ${first?.account}`),
    ).toEqual([
      'certain certain alice',
      'probable probable carol',
      'certain certain acct-0007',
      'probable probable acct-0008',
      'none undefined undefined',
    ]);
    expect(answers[1].notes.map(({ code }) => code)).toContain('radius-block');
  });
});
