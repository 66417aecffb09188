import { isDeepStrictEqual } from 'node:util';
import { expect, it } from 'vitest';
import { accountOrdersOf, exportOf, faultsOf, importAccounts } from '../export/truth.ts';
import { answersFromCluster } from '../lookup/load.ts';
import { ms } from '../lookup/log.ts';
import { natModel } from '../lookup/model.ts';
import { expectPromiseKept, firstFew, judged, SEEDS, seeds, share } from '../lookup/promise.ts';
import { inCustody } from './held.ts';

const ROUNDS = seeds(Math.ceil(SEEDS / 4));
const PERIOD = { from: 1800, to: 2200 };

const isWithin = ({ ip, time }, { device, from, to }) =>
  ip === device.ip && time.at >= ms(from) && time.at + 1000 <= ms(to);
const gist = ({ verdict, named, namedAccounts, gaps }) => ({ verdict, named, namedAccounts, gaps });

/** Holds each order's target, deletes the originals, and checks all that is then said. */
async function expectHeld(model, target, orders, { streams = ['translation', 'collector'], wanted = [] } = {}) {
  const all = model.questions(1500);
  const inside = orders.flatMap((order) => all.filter((each) => isWithin(each, order)).slice(0, 5));
  const questions = [...inside, ...all.slice(0, 15)];
  const ask = async () => ({
    answers: judged(questions, await answersFromCluster(target, questions)),
    exports: await Promise.all(orders.map((order) => exportOf(target, order))),
  });
  const before = await ask();
  await Promise.all(orders.map((order) => target.hold(order.target, order.from, order.to)));
  await target.expire(...streams);
  const after = await ask();

  expectPromiseKept(after.answers);
  const [heldBefore, heldAfter] = [before, after].map(({ answers }) => answers.slice(0, inside.length));
  const changed = heldAfter.map((each, at) => ({ ...each, before: gist(heldBefore[at]) }));
  const changedSilently = (each) => each.gaps.length === 0 && !isDeepStrictEqual(gist(each), each.before);
  expect(firstFew(changed, changedSilently)).toEqual([]);
  for (const [at, order] of orders.entries()) {
    const [{ rows, gaps }, earlier] = [after.exports[at], before.exports[at]];
    if (gaps.length > 0) continue;
    expect({ rows, gaps }, JSON.stringify(order)).toEqual({ rows: earlier.rows, gaps: earlier.gaps });
  }
  const faults = orders.flatMap((order, at) => faultsOf(model, order, after.exports[at], { wanted: wanted[at] }));
  expect(faults).toEqual([]);
  const [wholeBefore, wholeAfter] = [before, after].map(
    ({ exports }) => exports.filter(({ gaps, rows }) => gaps.length === 0 && rows.length > 0).length,
  );
  return { heldBefore, heldAfter, wholeBefore, wholeAfter };
}

const addresses = ({ devices }) => devices.map((device) => ({ device, target: { public: device.ip }, ...PERIOD }));
const subscribers = ({ devices }) =>
  devices.map((device) => ({ device, target: { subscriber: device.hosts[0] }, ...PERIOD }));

it.each(ROUNDS)('loses nothing of the addresses of healthy HA pairs (%i)', async (seed) => {
  const model = natModel(7000 + seed, { pairs: true, apart: true, devices: 5 });
  const held = await expectHeld(model, await inCustody(model.packets), addresses(model));
  expect(share(held.heldAfter, 'certain')).toBeGreaterThan(0.2);
  expect(held.heldAfter.map(({ verdict }) => verdict)).toEqual(held.heldBefore.map(({ verdict }) => verdict));
  expect(held.wholeAfter).toBe(held.wholeBefore);
  expect(held.wholeAfter).toBeGreaterThan(2);
});

it.each(
  ROUNDS.flatMap((seed) => [
    ['addresses of HA pairs', seed, addresses, { pairs: true }],
    ['subscribers', seed, subscribers, {}],
  ]),
)(
  'with faults and wrong clocks, says of held %s what it said before, or lists a gap (%i)',
  async (_, seed, ordersOf, options) => {
    const model = natModel(8000 + seed, { faults: true, clocks: true, apart: true, devices: 5, ...options });
    const { heldAfter } = await expectHeld(model, await inCustody(model.packets), ordersOf(model));
    expect(heldAfter.some(({ named }) => named.length > 0)).toBe(true);
  },
);

it.each(ROUNDS)(
  "keeps an account's sessions and leases, where another VRF has the same addresses (%i)",
  async (seed) => {
    const router = { nat: 0, vrf: 1, says: ['vrf'] };
    const model = natModel(9000 + seed, { nats: [{ logs: 'both', vrfs: [1, 2] }], clocks: true });
    const target = await inCustody(model.packets);
    await importAccounts(target, model, [router]);
    const accounts = accountOrdersOf(model, router, 2);
    const [orders, wanted] = [accounts.map((each) => each.order), accounts.map((each) => each.wanted)];
    const streams = ['translation', 'collector', 'account'];
    const { wholeAfter } = await expectHeld(model, target, orders, { streams, wanted });
    expect(wholeAfter).toBe(2);
  },
);
