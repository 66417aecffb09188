import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { holderOf } from '../../../src/accounts/leases/holder.ts';
import { leasesOf } from '../../../src/accounts/leases/leases.ts';
import { leaseDocument, leaseRecordOf } from '../../../src/ecs/lease.ts';
import { leaseHistory } from '../../support/lease-model.ts';
import { whoHad } from '../../support/leases.ts';
import { fileWith, readLeaseFile, readRequests, request, T0, withClock } from '../../support/radius.ts';

const A = '100.64.0.1';
const answers = (records, times, subscriber = A, tolerance = 0) =>
  Object.fromEntries(Object.keys(times).map((t) => [t, whoHad(records, subscriber, T0 + Number(t) * 1000, tolerance)]));
const session = (user, began, ended, more = {}) => [
  request('start', began, user, { began, ...more }),
  request('stop', ended, user, { began, ...more }),
];
const B = '100.64.0.2';
const ONE_ID = { 'Acct-Session-Id': '1', 'User-Name': 'void' };
const ahead = (seconds, arrivals) => arrivals.map((arrival) => withClock(arrival, seconds));
const OTHER_NAS = { 'NAS-IP-Address': '192.0.2.20' };

test.each([
  [
    'a missed Stop is proven up to the last interim, and ends with the next holder',
    [request('start', 0, 'alice'), request('interim', 600, 'alice'), ...session('bob', 1000, 2000)],
    { 600: 'certain alice', 800: 'probable alice', 1000: 'ambiguous', 1500: 'certain bob', 2500: 'none' },
  ],
  [
    'a session lapses after three missed interims',
    [request('start', 0, 'alice'), request('interim', 900, 'alice'), request('interim', 1800, 'alice')],
    { 4400: 'probable alice', 4600: 'none' },
  ],
  ['with no interims it does not', [request('start', 0, 'alice')], { 9000000: 'probable alice' }],
  [
    'a Stop alone dates its session, but does not prove the address from the start',
    [request('stop', 900, 'alice', { began: 100 })],
    { 50: 'none', 500: 'probable alice', 950: 'none' },
  ],
  [
    'an address seen only late is not claimed while another had it',
    [...session('bob', 100, 200), request('interim', 900, 'alice')],
    { 50: 'none', 150: 'certain bob', 500: 'probable alice' },
  ],
  [
    'an address that changes is unproven between the two records',
    [
      request('start', 0, 'alice'),
      request('interim', 600, 'alice'),
      request('interim', 1200, 'alice', { 'Framed-IP-Address': '100.64.0.2' }),
      request('stop', 1800, 'alice'),
    ],
    { 300: 'certain alice', 900: 'probable alice', 1500: 'probable alice' },
  ],
  [
    'a Stop need not repeat the address',
    [request('start', 0, 'alice'), request('stop', 100, 'alice', { 'Framed-IP-Address': undefined })],
    { 50: 'certain alice', 150: 'none' },
  ],
  [
    'a session id that comes again after a reboot is another session',
    [request('start', 0, 'alice'), ...session('alice', 5000, 6000, { 'Acct-Session-Id': 'alice-0' })],
    { 2500: 'probable alice', 5500: 'certain alice' },
  ],
  [
    "Accounting-On ends that router's earlier sessions, and proves nothing",
    [request('start', 0, 'alice'), request('on', 300, undefined, OTHER_NAS), request('on', 900)],
    { 600: 'probable alice', 1000: 'none' },
  ],
  [
    'but not one that starts in its second, goes on after it, or is in another VRF',
    [
      request('on', 0),
      request('start', 0, 'alice'),
      request('on', 50),
      request('interim', 60, 'alice'),
      request('off', 90, undefined, { 'ERX-Virtual-Router-Name': 'x' }),
    ],
    { 55: 'certain alice', 100: 'probable alice' },
  ],
  [
    'sessions that both prove the address are both listed',
    [...session('alice', 0, 1000), ...session('bob', 400, 600)],
    { 200: 'certain alice', 500: 'ambiguous', 800: 'certain alice' },
  ],
  [
    "another router's session leaves an open one in doubt",
    [request('start', 0, 'alice'), ...session('bob', 400, 600, OTHER_NAS)],
    { 500: 'probable bob' },
  ],
  [
    "a mobile bearer's end is not that of the other bearers",
    [request('start', 0, 'void', { '3GPP-IMSI': '001' }), ...session('void', 100, 200, { '3GPP-IMSI': '001' })],
    { 150: 'certain 001', 300: 'probable 001' },
  ],
  [
    'a session with no account names nobody, and ends the one before',
    [request('start', 0, 'alice'), ...session('x', 100, 200, { 'User-Name': undefined })],
    { 150: 'none', 300: 'none' },
  ],
  [
    'a wrong clock leaves certain only what holds by either clock',
    session('alice', 0, 1000).map((arrival) => ({ ...arrival, receivedAt: arrival.receivedAt - 300_000 })),
    { 500: 'certain alice', 900: 'probable alice' },
  ],
  [
    "a slow router's lease is also where its records arrived",
    ahead(-5000, [...session('alice', 0, 1000), ...session('bob', 5000, 5500)]),
    { 200: 'ambiguous', 800: 'probable alice', 2000: 'none', 5200: 'probable bob' },
  ],
  [
    "and so is a fast one's",
    ahead(300, [...session('alice', 0, 1000), ...session('bob', 1010, 3000)]),
    { 100: 'probable alice', 500: 'certain alice', 1100: 'ambiguous', 2000: 'certain bob' },
  ],
  [
    'a clock error of a few seconds counts',
    ahead(2, [...session('alice', 0, 100), ...session('bob', 101, 200)]),
    { 99: 'certain alice', 102: 'ambiguous', 104: 'certain bob' },
  ],
  [
    'a clock that is set during a session was still wrong at its start',
    [
      withClock(request('start', 0, 'alice'), -300),
      withClock(request('interim', 600, 'alice'), -300),
      request('stop', 1200, 'alice'),
    ],
    { '-100': 'probable alice', 100: 'certain alice', 1100: 'certain alice' },
  ],
  [
    'a record that is merely late shows no wrong clock',
    [request('start', 0, 'alice'), { ...request('stop', 100, 'alice'), receivedAt: T0 + 900_000 }],
    { 50: 'certain alice', 500: 'none' },
  ],
  [
    "nor does a late session contest one that shows the router's clock to be right",
    [...ahead(-1000, session('alice', 1000, 1100)), ...session('bob', 500, 2000)],
    { 1050: 'certain bob' },
  ],
  [
    'a session id that goes to the next customer in the second of the Stop',
    [
      ...session('x', 0, 1000, { ...ONE_ID, '3GPP-IMSI': '001' }),
      ...session('x', 1000, 2000, { ...ONE_ID, '3GPP-IMSI': '002' }),
    ],
    { 500: 'certain 001', 1500: 'certain 002', 2500: 'none' },
  ],
  [
    'a session id that another customer has at the same time',
    [
      ...session('x', 0, 1000, { ...ONE_ID, '3GPP-IMSI': '001' }),
      ...session('x', 1, 300, { ...ONE_ID, '3GPP-IMSI': '002', 'Framed-IP-Address': B }),
    ],
    { 200: 'certain 001', 800: 'certain 001' },
  ],
  [
    'a session id that comes again for another customer ends the first',
    [
      request('start', 0, 'x', { ...ONE_ID, '3GPP-IMSI': '001' }),
      ...session('x', 500, 900, { ...ONE_ID, '3GPP-IMSI': '002' }),
    ],
    { 200: 'probable 001', 700: 'certain 002', 1000: 'none' },
  ],
  [
    'a router that thinks it is 1970 is dated by the arrival, less the delay',
    session('alice', 0, 1000, { 'Event-Timestamp': 77, 'Acct-Delay-Time': 100 }),
    { '-50': 'certain alice', 950: 'none' },
  ],
  [
    'a Stop that is sent again later, with no stamp, does not prolong the lease',
    [
      ...session('alice', 0, 100),
      { ...request('stop', 100, 'alice', { 'Event-Timestamp': undefined }), receivedAt: T0 + 130_000 },
    ],
    { 120: 'none' },
  ],
])('%s', (_, arrivals, expected) => {
  expect(answers(readRequests(arrivals).records, expected)).toEqual(expected);
});

test('near a handover both are listed, and a lease that only lies near names nobody', () => {
  const { records } = readRequests([...session('alice', 0, 100), ...session('bob', 102, 200)]);
  const expected = { 97: 'certain alice', 100: 'ambiguous', 102: 'ambiguous', 103: 'certain bob', 202: 'none' };
  expect(answers(records, expected, A, 2000)).toEqual(expected);
});

test('radius_nas keeps reused addresses apart, by VRF or by exporter', () => {
  const radius_nas = [
    { nas: '192.0.2.16/28', exporter: '192.0.2.2' },
    { nas: 'bng', vrf_name: 'red', vrf: 1 },
  ];
  const red = { 'NAS-Identifier': 'bng', 'Huawei-VPN-Instance': 'red' };
  const { records } = readRequests([...session('alice', 0, 100, red), ...session('bob', 0, 100, OTHER_NAS)], {
    radius_nas,
  });
  const subscribers = [`${A} 1 192.0.2.1`, `${A} 2 192.0.2.2`, `${A} 2 192.0.2.1`];
  expect(subscribers.map((each) => whoHad(records, each, T0 + 50_000))).toEqual([
    'certain alice',
    'certain bob',
    'none',
  ]);
});

test('whatever is lost, repeated or reordered, a certain account is the true one, and what is proven is certain', () => {
  const property = fc.property(
    leaseHistory,
    fc.array(fc.nat(), { minLength: 12 }),
    ({ sessions, arrivals, end }, numbers) => {
      const { records } = readRequests(arrivals);
      const stored = records.map((record) =>
        leaseRecordOf(record.id, JSON.parse(JSON.stringify(leaseDocument(record, 'x')))),
      );
      const shuffled = stored
        .map((record, index) => [numbers[index % numbers.length] ^ index, record])
        .sort(([a], [b]) => a - b);
      const spans = (from) =>
        leasesOf(from).map(({ account, from, to, proven, end }) => ({ account, from, to, proven, end }));
      expect(spans(shuffled.map(([, record]) => record))).toEqual(spans(records));
      for (const t of numbers.map((number) => (number % end) + 0.5)) {
        const [verdict, account] = whoHad(records, A, T0 + t * 1000).split(' ');
        const truth = sessions.find(({ began, ended }) => began < t && t < ended);
        if (verdict === 'certain') expect(account).toBe(truth?.user);
        const encloses = truth?.sent.some((each) => each.t < t - 1) && truth.sent.some((each) => each.t > t + 1);
        if (encloses) expect(verdict).toBe('certain');
      }
    },
  );
  fc.assert(property, { seed: 1, numRuns: 400 });
});

test("however wrong the router's clock, no other account is named, and an enclosed holder is at least a contender", () => {
  const skews = fc.oneof(fc.integer({ min: -30, max: 30 }), fc.integer({ min: -20_000, max: 20_000 }));
  const property = fc.property(leaseHistory, skews, fc.array(fc.nat(), { minLength: 12 }), (history, skew, numbers) => {
    const all = leasesOf(readRequests(ahead(skew, history.arrivals)).records);
    for (const t of numbers.map((number) => (number % history.end) + 0.5)) {
      const moment = { from: T0 + t * 1000, to: T0 + t * 1000 };
      const { verdict, account, leases } = holderOf(all, moment, { from: moment.from - 2000, to: moment.to + 2000 });
      const truth = history.sessions.find(({ began, ended }) => began - 1 < t && t < ended + 1);
      if (verdict === 'certain') expect(account).toBe(truth?.user);
      if (!truth?.sent.some((each) => each.t < t) || !truth.sent.some((each) => each.t > t)) continue;
      expect(leases.map((lease) => lease.account)).toContain(truth.user);
      expect([truth.user, undefined]).toContain(account);
    }
  });
  fc.assert(property, { seed: 1, numRuns: 400 });
});

describe('imports', () => {
  const iso = (t) => (t === undefined ? '' : new Date(T0 + t * 1000).toISOString());
  const table = (...rows) =>
    fileWith(
      `address,account,valid_from,valid_until\n${rows.map(([who, from, until, ip = A]) => `${ip},${who},${iso(from)},${iso(until)}\n`).join('')}`,
    );
  const imported = async (...paths) => {
    const records = [];
    for (const path of paths) records.push(...(await readLeaseFile(...[path].flat())).all);
    return records;
  };

  test.each([
    ['a corrected name', [['bob']], [['alice']], { 50: 'certain alice' }],
    ['a shortened lease', [['bob', 0]], [['bob', 0, 100]], { 50: 'certain bob', 150: 'none' }],
    ['the next month', [['alice', 0, 100]], [['bob', 100, 200]], { 50: 'certain alice', 150: 'certain bob' }],
    ['a list of current leases', [['alice', 0]], [['bob', 100]], { 50: 'probable alice', 150: 'certain bob' }],
    ['a patch', [['alice', 0, 300]], [['bob', 100, 200]], { 150: 'certain bob', 250: 'probable alice' }],
    ['a row for a prefix', [['alice']], [['wide', 0, 100, '100.64.0.0/24']], { 50: 'certain alice' }],
    ['rows that disagree', [['carol']], [['alice'], ['bob', 100]], { 50: 'certain alice', 150: 'ambiguous' }],
  ])('%s', async (_, first, second, expected) => {
    expect(answers(await imported(table(...first), table(...second)), expected)).toEqual(expected);
  });

  test('what is superseded stays visible', async () => {
    const leases = leasesOf(await imported(table(['bob']), table(['alice'])));
    expect(leases.map(({ account, superseded = false }) => [account, superseded]).sort()).toEqual([
      ['alice', false],
      ['bob', true],
    ]);
  });

  test('a file that replaces another ends even the rows that it does not have', async () => {
    const wrong = await readLeaseFile(table(['bob']));
    const right = await readLeaseFile(table(['bob', 0, 1, '100.64.0.2']), {}, [wrong.file.imported.sha256]);
    expect(whoHad([...wrong.all, ...right.all], A, T0)).toBe('none');
  });

  test('the same file in another zone replaces itself', async () => {
    const path = fileWith(`address,account,valid_from,valid_until\n${A},bob,2026-03-01 10:00:00,2026-03-01 10:30:00\n`);
    const records = await imported(
      [path, { accounts_timezone: 'UTC' }],
      [path, { accounts_timezone: 'Europe/Berlin' }],
    );
    expect(answers(records, { 60: 0, '-3000': 0 })).toEqual({ 60: 'none', '-3000': 'certain bob' });
  });

  const radacct = (user, update, stop, ip = A) =>
    fileWith(
      `acctsessionid,username,acctstarttime,acctupdatetime,acctstoptime,acctterminatecause,framedipaddress\n1,${user},${iso(0)},${iso(update)},${iso(stop)},${stop ? 'Lost-Carrier' : ''},${ip}\n`,
    );

  test("a session's later export closes it, in whichever order the two are imported", async () => {
    const expected = { 700: 'certain alice', 2000: 'none' };
    const [open, closed] = [radacct('alice', 600), radacct('alice', 600, 900)];
    expect(answers(await imported(open, closed), expected)).toEqual(expected);
    expect(answers(await imported(closed, open), expected)).toEqual(expected);
  });

  test('a corrected radacct or detail file supersedes the earlier', async () => {
    const detail = (user) =>
      fileWith(
        `date\n\tAcct-Status-Type = Start\n\tAcct-Session-Id = "1"\n\tUser-Name = "${user}"\n\tFramed-IP-Address = ${A}\n\tTimestamp = ${T0 / 1000}\n`,
      );
    expect(whoHad(await imported(radacct('bob', 600), radacct('alice', 600)), A, T0 + 1000)).toBe('certain alice');
    expect(whoHad(await imported(detail('bob'), detail('alice')), A, T0 + 1000)).toBe('probable alice');
  });

  test.each([
    ['for any VRF', `${A},`, A, {}],
    ['for that VRF', `${A},1`, A, {}],
    ['for a longer prefix', '2001:db8::/64,', '2001:db8::1', { 'Delegated-IPv6-Prefix': '2001:db8::/56' }],
  ])('a row %s that RADIUS contradicts is contested, and elsewhere no proof', async (_, row, ip, more) => {
    const listed = await imported(fileWith(`address,vrf,account\n${row},alice\n`));
    const beside = (user) => [...readRequests(session(user, 0, 100, more)).records, ...listed];
    const expected = { '-50': 'probable alice', 50: 'ambiguous', 150: 'probable alice' };
    expect(answers(beside('bob'), expected, `${ip} 1`)).toEqual(expected);
    expect(answers(beside('alice'), { 50: 0, 150: 0 }, `${ip} 1`)).toEqual({
      50: 'certain alice',
      150: 'certain alice',
    });
  });

  test("a session inside a row's prefix, or after its end, does not contradict it", async () => {
    const { records } = readRequests(session('bob', 0, 100));
    const wide = [...records, ...(await imported(table(['alice', undefined, undefined, '100.64.0.0/24'])))];
    expect(answers(wide, { 50: 0, 150: 0 })).toEqual({ 50: 'certain bob', 150: 'certain alice' });
    expect(whoHad([...records, ...(await imported(table(['alice', -100, 1])))], A, T0 - 50_000)).toBe('certain alice');
  });

  test("a row with a VRF beats its own file's row without, and not a later file's", async () => {
    const file = (...rows) => fileWith(`address,vrf,account\n${rows.join('\n')}\n`);
    expect(whoHad(await imported(file(`${A},1,alice`, `${A},,bob`)), `${A} 1`, T0)).toBe('certain alice');
    expect(whoHad(await imported(file(`${A},1,alice`), file(`${A},,bob`)), `${A} 1`, T0)).toBe('ambiguous');
  });

  const exported = (...rows) => {
    const lines = rows.map(
      ({ user = 'alice', ip = A, start = 0, update, stop, length = '', cause = stop ? 'User-Request' : '' }) =>
        ['1,192.0.2.10', user, ip, iso(start), iso(update), iso(stop), length, cause].join(),
    );
    const head =
      'acctsessionid,nasipaddress,username,framedipaddress,acctstarttime,acctupdatetime,acctstoptime,acctsessiontime,acctterminatecause';
    return fileWith([head, ...lines].join('\n'));
  };
  const MONTH = 30 * 86_400;

  test.each([
    ['with no interims', { stop: MONTH, length: MONTH }, { 9000: 'certain' }],
    ['with one interim, when it got its address', { update: 90, stop: MONTH, length: MONTH }, { 9000: 'certain' }],
    [
      'that an administrator ended',
      { update: 9000, stop: 9300, length: 9299, cause: 'Admin-Reset' },
      { 9200: 'certain' },
    ],
    ['whose cause is spelt otherwise', { stop: 900, cause: 'lost carrier' }, { 500: 'certain' }],
    [
      'closed long after its session time',
      { update: 1200, stop: MONTH, length: 1200 },
      { 600: 'certain', 9000: 'probable' },
    ],
    [
      "that a later session's Stop may have closed",
      { stop: MONTH, length: 1200 },
      { 600: 'probable', 9000: 'probable' },
    ],
    [
      'whose idle time is not counted',
      { update: 9000, stop: 9000, length: 8000 },
      { 4000: 'certain', 8500: 'probable' },
    ],
    [
      'that a script closed',
      { update: 1200, stop: MONTH, length: MONTH, cause: 'Admin-Reset' },
      { 600: 'certain', 9000: 'probable' },
    ],
    [
      'with no session time, whose interims ceased',
      { update: 1200, stop: MONTH },
      { 600: 'certain', 9000: 'probable' },
    ],
    ['with no session time, that an administrator closed', { stop: MONTH, cause: 'Admin-Reset' }, { 9000: 'probable' }],
    ['that is open', { length: 1200 }, { 600: 'certain', 9000: 'probable' }],
    ['that is open, and updated by a later session', { update: MONTH, length: 1200 }, { 9000: 'probable' }],
  ])('a radacct row %s', async (_, row, verdicts) => {
    const stored = (await imported(exported(row))).map((record) =>
      leaseRecordOf(record.id, JSON.parse(JSON.stringify(leaseDocument(record, 'x')))),
    );
    const expected = Object.fromEntries(Object.entries(verdicts).map(([t, verdict]) => [t, `${verdict} alice`]));
    expect(answers(stored, expected)).toEqual(expected);
  });

  test('a radacct row is no proof if its router gave the address to another meanwhile', async () => {
    const records = await imported(exported({ stop: MONTH, length: MONTH }, { user: 'bob', start: 500, stop: 900 }));
    expect(whoHad(records, A, T0 + 9_000_000)).toBe('probable alice');
  });

  test.each([
    [
      'another customer elsewhere',
      { stop: 3600 },
      { user: 'bob', ip: B, start: 72_000, stop: 75_600 },
      { 50: 'certain alice' },
    ],
    [
      'another customer in the same second',
      { stop: 3600 },
      { user: 'bob', ip: B, stop: 3600 },
      { 50: 'certain alice' },
    ],
    [
      'the next customer',
      { stop: 30 },
      { user: 'bob', start: 40, stop: 70 },
      { 20: 'certain alice', 50: 'certain bob' },
    ],
    ['the same customer', { stop: 3600 }, { start: 7200, stop: 9000 }, { 50: 'certain alice', 8000: 'certain alice' }],
    ['the same customer at once', { stop: 30 }, { start: 40, stop: 70 }, { 20: 'certain alice', 50: 'certain alice' }],
    [
      'the next customer, with no Stop before',
      { update: 600 },
      { user: 'bob', start: 7200, stop: 9000 },
      { 50: 'certain alice', 8000: 'certain bob', 9500: 'none' },
    ],
  ])('a session id that a later export has for %s erases nothing', async (_, first, second, expected) => {
    expect(answers(await imported(exported(first), exported(second)), expected)).toEqual(expected);
  });

  test('the same session in another zone is a correction', async () => {
    const records = await imported(exported({ stop: 900 }), exported({ start: 3600, stop: 4500 }));
    expect(answers(records, { 50: 0, 4000: 0 })).toEqual({ 50: 'none', 4000: 'certain alice' });
  });
});
