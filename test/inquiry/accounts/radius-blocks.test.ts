import { expect, it } from 'vitest';
import { lookupAll } from '../../../src/inquiry/lookup/lookup.ts';
import { request, withClock } from '../../support/radius.ts';
import { A, B, PUBLIC, question } from '../lookup/log.ts';
import { every, outcome } from '../lookup/small-log.ts';
import { readerOf } from './accounting.ts';

/** A session on a router that is the NAT too, and reports the block in every request. */
function session(user: string, address: string, began: number, end: number) {
  const block = { 'H3C-NAT-IP-Address': PUBLIC, 'H3C-NAT-Start-Port': 1024, 'H3C-NAT-End-Port': 2047 };
  const statusAt = (at) => (at === began ? 'start' : at === end ? 'stop' : 'interim');
  return every(500, began, end, (at) =>
    request(statusAt(at), at, user, { began, 'Framed-IP-Address': address, ...block }),
  );
}

const [ALICE, BOB] = [session('alice', A, 0, 3000), session('bob', B, 3050, 6050)];

function answersTo(arrivals, ...times: number[]) {
  const questions = times.map((at) => question(at));
  return lookupAll(readerOf(arrivals), questions);
}

it("is sure on both sides of a handover where the router's clock is right", async () => {
  expect((await answersTo([...ALICE, ...BOB], 2900, 3150)).map(outcome)).toEqual([`certain ${A}`, `certain ${B}`]);
});

it.each([
  [240, 3150],
  [-240, 2900],
])('lists both holders where a clock %i s ahead moves the handover past the time', async (ahead, at) => {
  const arrivals = [...ALICE, ...BOB].map((each) => withClock(each, ahead));
  const [near, far] = await answersTo(arrivals, at, 4500);
  expect(near).toMatchObject({ verdict: 'ambiguous', clock_error_ms: ahead * 1000 });
  expect(near.candidates.map(({ subscriber }) => subscriber.ip).sort()).toEqual([A, B]);
  expect(outcome(far)).toBe(`certain ${B}`);
});

it('does not call a block free between a lost Start and the first interim', async () => {
  const [answer] = await answersTo([...ALICE, ...BOB.slice(1)], 3300);
  expect(outcome(answer)).toBe('none no-coverage');
});
