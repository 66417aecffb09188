import { expect, it } from 'vitest';
import { cgnat } from '../../support/cli.ts';
import { fileWith, request } from '../../support/radius.ts';
import { brief, exported } from '../export/exported.ts';
import { inCustody } from '../hold/held.ts';
import { A, both, C, DAY, datagrams, remove } from '../lookup/log.ts';
import { blockOf, every, HOUR } from '../lookup/small-log.ts';
import { loadRequests } from './accounting.ts';

const ALICE = { subscriber: 'alice' };
const THERE = { ip: '203.0.113.2', vrf: 2 };
const idle = (options = {}) => every(3 * HOUR, -5 * DAY, 5 * DAY, (at) => both(at, at + 5, C, { port: 9, ...options }));
const named = ({ rows }) => rows.map((row) => `${row.subscriber.vrf} ${row.account_verdict}`).sort();

/** Alice has a session from 1000 to 1100 in VRF 1, and a lease that names neither VRF nor NAT. */
async function beside(...rows) {
  const target = await inCustody(datagrams([idle(), both(1000, 1100, A), rows]));
  const began = -4 * DAY;
  await loadRequests(target, [request('start', began, 'alice', { began }), request('stop', HOUR, 'alice', { began })]);
  return target;
}

it.each([
  ['her own row', `${A},1,alice`, ['1 certain', '2 ambiguous']],
  ["a former customer's row", `${A},1,bob`, ['1 ambiguous', '2 ambiguous']],
  ["a pool's row", '100.64.0.0/16,1,pool', ['1 ambiguous', '2 ambiguous']],
])('does not give her the session of another VRF because her VRF has %s', async (_, row, verdicts) => {
  const target = await beside(both(1000, 1100, A, THERE));
  await cgnat(['accounts', 'import', fileWith(`address,vrf,account\n${row}\n`)], { env: target.env });
  await target.refresh();
  expect(named(await exported(target, ALICE, 900, 1200))).toEqual(verdicts);
});

it('doubts a session that began days before the address was seen in two VRFs, and keeps to --vrf', async () => {
  const target = await beside(both(-3 * DAY, 3 * DAY, A, THERE), remove(undefined, -DAY, C));
  expect(named(await exported(target, ALICE, 900, 1200))).toEqual(['1 ambiguous', '2 ambiguous']);
  expect(named(await exported(target, { ...ALICE, vrf: 2 }, 900, 1200))).toEqual(['2 ambiguous']);
});

it.each([
  ['a session of another VRF that ended hours before', both(-10 * HOUR, -9 * HOUR, A, THERE), 1],
  [
    'a block of another NAT that is days old',
    [
      idle({ exporter: '192.0.2.2', ip: '203.0.113.9' }),
      blockOf(-3 * DAY, 3 * DAY, A, { exporter: '192.0.2.2' })
        .flat()
        .map((row) => ({ ...row, fields: { ...row.fields, 225: THERE.ip } })),
    ],
    2,
  ],
])('gives the same export from a hold, with %s', async (_, rows, count) => {
  const target = await beside(rows);
  const outline = async () => {
    const result = await exported(target, ALICE, 900, 1200);
    return { rows: brief(result), verdicts: result.rows.map((row) => row.account_verdict), gaps: result.gaps };
  };
  const live = await outline();
  expect(live).toMatchObject({ verdicts: Array(count).fill('ambiguous'), gaps: [] });
  await target.hold(ALICE, 900, 1200);
  await target.expire('translation', 'collector', 'account');
  expect(await outline()).toEqual(live);
});
