import fc from 'fast-check';
import { expect, test } from 'vitest';
import { holderOf, leasesFor } from '../../../src/accounts/leases/holder.ts';
import { leasesOf } from '../../../src/accounts/leases/leases.ts';
import { findLeases } from '../../../src/inquiry/accounts/lease-search.ts';
import { leaseSource } from '../../../src/inquiry/reader/memory.ts';
import { Reader } from '../../../src/inquiry/reader/reader.ts';
import { parseAddress } from '../../../src/values/address/address.ts';
import { leaseHistory } from '../../support/lease-model.ts';
import { fileWith, readLeaseFile, readRequests, request, T0, withClock } from '../../support/radius.ts';

const subscriber = { ip: parseAddress('100.64.0.1'), vrf: 1, exporter: '192.0.2.1' };
const at = (t) => ({ from: T0 + t * 1000, to: T0 + t * 1000 });
const verdictOf = (leases, t) => {
  const { verdict, account } = holderOf(leases, at(t));
  return `${verdict} ${account}`;
};

function storeOf(records) {
  return new Reader([leaseSource(records, 'default')]);
}

const onOtherRouter = ({ attributes, ...rest }) => ({
  ...rest,
  attributes: [['NAS-IP-Address', '192.0.2.20'], ['ERX-Virtual-Router-Name', 'other'], ...attributes],
});
const withOtherAddress = ({ attributes, ...rest }) => ({
  ...rest,
  attributes: attributes.map(([name, value]) => [name, name === 'Framed-IP-Address' ? '100.64.0.2' : value]),
});

test('the few records that it reads give the answer that all of them would', async () => {
  const numbers = fc.array(fc.nat(), { minLength: 10, maxLength: 10 });
  const property = fc.asyncProperty(
    leaseHistory,
    fc.option(leaseHistory, { freq: 2 }),
    numbers,
    numbers,
    async (one, other, times, odd) => {
      const moved = one.arrivals.map((arrival, index) =>
        odd.slice(0, 3).some((each) => each % 40 === index) ? withOtherAddress(arrival) : arrival,
      );
      const { records } = readRequests([
        ...moved,
        ...(other?.arrivals.map(onOtherRouter) ?? []),
        request('on', odd[3] % 60_000),
      ]);
      const [store, all] = [storeOf(records), leasesFor(leasesOf(records), subscriber)];
      for (const t of times.map((time) => (time % one.end) + 0.5)) {
        const { leases, cut } = await findLeases(store, subscriber, at(t));
        expect([t, verdictOf(leases, t), cut]).toEqual([t, verdictOf(all, t), false]);
      }
    },
  );
  await fc.assert(property, { seed: 1, numRuns: 150 });
});

test("they do so too where the router's clock is wrong", async () => {
  const skews = fc.oneof(fc.integer({ min: -60, max: 60 }), fc.integer({ min: -30_000, max: 30_000 }));
  const property = fc.asyncProperty(
    leaseHistory,
    skews,
    fc.array(fc.nat(), { minLength: 10, maxLength: 10 }),
    async (one, skew, times) => {
      const { records } = readRequests(one.arrivals.map((arrival) => withClock(arrival, skew)));
      const [store, all] = [storeOf(records), leasesFor(leasesOf(records), subscriber)];
      for (const t of times.map((time) => (time % one.end) + 0.5)) {
        const { leases, cut } = await findLeases(store, subscriber, at(t));
        expect([t, verdictOf(leases, t), cut]).toEqual([t, verdictOf(all, t), false]);
      }
    },
  );
  await fc.assert(property, { seed: 1, numRuns: 150 });
});

test('a row is doubted for a session that lies far from the time asked about', async () => {
  const row = await readLeaseFile(fileWith('address,vrf,account\n100.64.0.1,1,alice\n'));
  const { records } = readRequests([request('start', 0, 'bob'), request('stop', 100, 'bob')]);
  const { leases } = await findLeases(storeOf([...row.all, ...records]), subscriber, at(-9000));
  expect(verdictOf(leases, -9000)).toBe('probable alice');
});

test.each([
  [undefined, 'none undefined'],
  [9000, 'certain alice'],
])("a Stop after its router's restart, with the session time %s, gives %s in between", async (length, verdict) => {
  const stop = request('stop', 9000, 'alice', { 'Acct-Session-Time': length });
  const { records } = readRequests([request('start', 0, 'alice'), request('on', 1000), stop]);
  expect(verdictOf((await findLeases(storeOf(records), subscriber, at(5000))).leases, 5000)).toBe(verdict);
});

test("a session's closing export is found behind later sessions with its id", async () => {
  const records = [];
  const head = 'acctsessionid,username,nasipaddress,acctstarttime,acctstoptime,acctterminatecause,framedipaddress\n';
  const row = (user, start, stop, host) =>
    `1,${user},192.0.2.10,${T0 / 1000 + start},${stop ? `${T0 / 1000 + stop},Lost-Carrier` : ','},100.64.0.${host}\n`;
  const later = [1, 2, 3, 4].map((index) => row(`user${index}`, index * 1000, index * 1000 + 500, 2));
  for (const each of [row('alice', 0, undefined, 1), row('alice', 0, 100, 1), ...later])
    records.push(...(await readLeaseFile(fileWith(head + each))).all);
  expect(verdictOf((await findLeases(storeOf(records), subscriber, at(500))).leases, 500)).toBe('none undefined');
});

test("a long session's interims are not read, and do not hide a silent one on another router", async () => {
  const interims = Array.from({ length: 2000 }, (_, index) => request('interim', 600 * (index + 1), 'alice'));
  const silent = onOtherRouter(request('start', 50, 'bob', { began: 50 }));
  const store = storeOf(readRequests([request('start', 0, 'alice'), ...interims, silent]).records);
  const { leases, records: read } = await findLeases(store, subscriber, at(600_100));
  expect(verdictOf(leases, 600_100)).toBe('ambiguous undefined');
  expect(leases[0].proven).toEqual({ from: T0, to: at(1_200_000).to });
  expect(read.size).toBeLessThan(15);
});

test("hourly exports of radacct, each with that hour's open row, give each hour's account", async () => {
  const records = [];
  const row = (hour, stop) =>
    `${hour},user${hour},192.0.2.10,${T0 / 1000 + hour * 3600},${stop ? T0 / 1000 + hour * 3600 + 3000 : ''},${stop ? 'Lost-Carrier' : ''},100.64.0.1\n`;
  for (let hour = 1; hour <= 80; hour++) {
    const head = 'acctsessionid,username,nasipaddress,acctstarttime,acctstoptime,acctterminatecause,framedipaddress\n';
    records.push(...(await readLeaseFile(fileWith(head + row(hour - 1, true) + row(hour, false)))).all);
  }
  const answers = [3, 70, 70.9, 80].map(async (hour) => {
    const t = hour * 3600 + 60;
    return verdictOf((await findLeases(storeOf(records), subscriber, at(t))).leases, t);
  });
  expect(await Promise.all(answers)).toEqual(['certain user3', 'certain user70', 'none undefined', 'probable user80']);
});
