import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { scratchDir } from '../../support/cli.ts';
import { alive, answersFromFile, both, captureOf, DAY, datagrams, iso, PUBLIC, question } from '../lookup/log.ts';
import { every } from '../lookup/small-log.ts';

const FIXED = '198.18.7.9';

async function ask(leases: string[], asked, rows = []) {
  const accounts = join(scratchDir(), 'accounts.csv');
  writeFileSync(accounts, ['address,account,from,until,vrf', ...leases, ''].join('\n'));
  const log = captureOf(datagrams([every(100, 0, 1000, alive), rows]));
  const [answer] = await answersFromFile(log, [question(500, asked)], { accounts });
  return { ...answer, brief: [answer.verdict, ...answer.candidates.map(({ account }) => account)].join(' ') };
}

it.each([
  ['a fixed IPv4 address', `${FIXED},bob,,,`, { ip: FIXED }],
  ['one with no port', `${FIXED},bob,,,`, { ip: FIXED, port: undefined }],
  ['one whose lease names a VRF', `${FIXED},bob,,,7`, { ip: FIXED }],
  ['an address in an IPv6 prefix', '2001:db8:7::/56,bob,,,', { ip: '2001:db8:7:1::9' }],
  ['one at a time of which the NAT has no log', `${FIXED},bob,,,`, { ip: FIXED, time: question(9 * DAY).time }],
])('names the account of %s', async (_, lease, asked) => {
  expect(await ask([lease], asked)).toMatchObject({
    brief: 'certain bob',
    gaps: [],
    notes: [],
    candidates: [
      { subscriber: { ip: asked.ip }, untranslated: true, account_verdict: 'certain', leases: { length: 1 } },
    ],
  });
});

it('lists both at a change of hands, and for two VRFs', async () => {
  const handedOn = [`${FIXED},alice,${iso(0)},${iso(499)},`, `${FIXED},bob,${iso(501)},,`];
  expect((await ask(handedOn, { ip: FIXED })).brief).toBe('ambiguous alice bob');
  expect((await ask([`${FIXED},alice,,,`, `${FIXED},bob,,,7`], { ip: FIXED })).verdict).toBe('ambiguous');
});

it('names nobody outside the lease', async () => {
  expect((await ask([`${FIXED},bob,${iso(0)},${iso(100)},`], { ip: FIXED })).brief).toBe('none');
});

it("names nobody for an inside address, a pool's, or a public one that is behind the NAT", async () => {
  expect((await ask(['100.64.0.9,bob,,,'], { ip: '100.64.0.9' })).brief).toBe('none');
  expect((await ask(['203.0.113.0/24,pool,,,'], { ip: PUBLIC })).brief).toBe('none');
  expect((await ask(['203.0.113.0/24,pool,,,'], { ip: '203.0.113.8' })).brief).toBe('none');
  expect((await ask([`${FIXED},bob,,,`], { ip: FIXED }, both(10, 20, FIXED))).brief).toBe('none');
});

it('doubts an address whose neighbours are behind the NAT', async () => {
  expect(await ask([`${FIXED},bob,,,`], { ip: FIXED }, both(10, 20, '198.18.7.10'))).toMatchObject({
    brief: 'probable bob',
    why: expect.stringContaining('behind a NAT'),
  });
});

it('names the account of an address that has left the pool', async () => {
  const left = '203.0.113.50';
  const pooled = both(10, 20, '100.64.0.5', { ip: left });
  expect((await ask([`${left},bob,${iso(300)},,`], { ip: left }, pooled)).brief).toBe('certain bob');
  expect((await ask([`${left},bob,,,`], { ip: left, time: question(20 * DAY).time }, pooled)).brief).toBe(
    'probable bob',
  );
});
