import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { leasesOf } from '../../../src/accounts/leases/leases.ts';
import { leaseDocument, leaseRecordOf } from '../../../src/ecs/lease.ts';
import { leaseHistory } from '../../support/lease-model.ts';
import { whoHad } from '../../support/leases.ts';
import { fileWith, readLeaseFile, readRequests, request, T0 } from '../../support/radius.ts';

const A = '100.64.0.1';
const answers = (records, times, subscriber = A, tolerance = 0) =>
  Object.fromEntries(Object.keys(times).map((t) => [t, whoHad(records, subscriber, T0 + Number(t) * 1000, tolerance)]));
const session = (user, began, ended, more = {}) => [
  request('start', began, user, { began, ...more }),
  request('stop', ended, user, { began, ...more }),
];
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

  test('a table and RADIUS that disagree are both listed', async () => {
    const records = [...readRequests(session('bob', 0, 100)).records, ...(await imported(table(['alice'])))];
    expect(answers(records, { 50: 0, 150: 0 })).toEqual({ 50: 'ambiguous', 150: 'certain alice' });
  });
});
