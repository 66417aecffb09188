import { expect, it } from 'vitest';
import { dueSince } from '../../../src/inquiry/reader/holds/hold.ts';
import { request } from '../../support/radius.ts';
import { loadRequests } from '../accounts/accounting.ts';
import { brief, exported } from '../export/exported.ts';
import { A, B, both, C, DAY, datagrams, ms, PUBLIC, question } from '../lookup/log.ts';
import { every, HOUR } from '../lookup/small-log.ts';
import { inCustody } from './held.ts';

const OTHER = '203.0.113.2';
const logWith = (skew = 0) =>
  datagrams([
    every(900, -3 * HOUR, 4 * HOUR, (at) => both(at, at + 30, C, { port: 9, skew })),
    both(1000 + skew, 1100 + skew, A, { skew }),
    both(1000 + skew, 1100 + skew, B, { skew, ip: OTHER }),
  ]);

it('tops up with a backlog that arrives after later records, whether the period has ended or not', async () => {
  const isLate = ({ time }) => time >= ms(500) && time < ms(2000);
  const target = await inCustody(logWith().filter((packet) => !isLate(packet)));
  const now = 4 * HOUR;
  const ended = await target.hold({ public: PUBLIC }, 0, HOUR, { now });
  const ongoing = await target.hold({ public: OTHER }, 0, 9 * DAY, { now });
  const asked = [question(1050), question(1050, { ip: OTHER })];
  expect(await target.ask(...asked)).toEqual(['none gaps', 'none gaps']);
  await target.add(logWith().filter(isLate));
  for (const hold of [ended, ongoing]) await target.custody.topUp(hold, false, ms(now + DAY));
  await target.expire('translation', 'collector');
  expect(await target.ask(...asked)).toEqual([`certain ${A}`, `certain ${B}`]);
});

it('stays due for a week where a gap lies before the period, as a block may have been allocated in it', async () => {
  const now = 30 * DAY;
  const whole = await inCustody(logWith());
  const holed = await inCustody(logWith().filter(({ time }) => time < ms(-2 * HOUR) || time > ms(-HOUR)));
  const due = async (target) => dueSince(await target.hold({ public: PUBLIC }, 900, 1200, { now }));
  expect([await due(whole), await due(holed)]).toEqual([undefined, ms(now)]);
});

it("keeps a session that may be the account's or another's, and both claims to it", async () => {
  const target = await inCustody(logWith());
  const session = (user, nas) =>
    [0, 2000].map((at) => request(at ? 'stop' : 'start', at, user, { 'NAS-IP-Address': nas }));
  await loadRequests(target, [...session('alice', '192.0.2.10'), ...session('bob', '192.0.2.11')]);
  await target.hold({ subscriber: 'alice' }, 0, 2000);
  await target.expire('translation', 'collector', 'account');
  const result = await exported(target, { subscriber: 'alice' }, 0, 2000);
  expect(brief(result)).toEqual([`${A} 1000..1100`]);
  expect(result.rows).toMatchObject([{ account_verdict: 'ambiguous' }]);
  expect(result.codes).toContain('account-contested');
});

it('keeps what a clock two hours fast stamped far outside the period', async () => {
  const target = await inCustody(logWith(2 * HOUR));
  const before = await target.ask(question(1050));
  await target.hold({ public: PUBLIC }, 900, 1200);
  await target.expire('translation', 'collector');
  expect([before, await target.ask(question(1050))]).toEqual([[`probable ${A}`], [`probable ${A}`]]);
});
