import { readFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { formatAddress } from '../../../src/values/address/address.ts';
import { whoHad } from '../../support/leases.ts';
import { fileWith, readLeaseFile, SECRET, sample, sampleTime } from '../../support/radius.ts';

const WHOLESALE = { radius_nas: [{ vrf_name: 'default:wholesale', vrf: 7 }] };
const DETAIL = readFileSync(sample('detail-20261220'), 'utf8');

describe.each([
  ['accounting.pcap', {}],
  ['accounting.pcap', { radius_secret: SECRET }],
  ['detail-20261220', {}],
])('%s with %j', (name, settings) => {
  test.each([
    ['100.64.0.10', '45:41', 'none'],
    ['100.64.0.10', '45:48', 'certain acct-0001'],
    ['2001:db8:0:1::99', '45:48', 'certain acct-0001'],
    ['2001:db8:100:ff::1', '45:48', 'certain acct-0001'],
    ['2001:db8:100:ff::1', '45:58', 'none'],
    ['2001:db8:0:2::1', '45:47', 'certain acct-0002@example.net'],
    // It came in an interim, two seconds after the Start.
    ['100.64.0.11', '45:45', 'none'],
    ['100.64.0.11', '45:47', 'probable acct-0002@example.net'],
    ['100.64.0.11', '45:55', 'probable acct-0002@example.net'],
    ['100.64.0.11', '46:02', 'ambiguous'],
    ['100.64.0.11', '46:10', 'probable acct-0006'],
    ['100.64.0.11', '46:19', 'none'],
    ['100.64.1.20', '00:00', 'probable acct-0003'],
    ['100.64.1.20', '45:21', 'certain acct-0003'],
    ['100.64.1.20', '46:30', 'probable acct-0003'],
    // The repeated Stop of its predecessor came at 45:57.
    ['100.64.0.10', '45:58', 'probable acct-0004'],
    ['100.64.0.10', '46:10', 'probable acct-0004'],
    ['100.64.0.10', '46:30', 'none'],
    ['100.64.0.10 7', '46:10', 'probable acct-0005'],
    ['100.64.0.10 7', '46:30', 'probable acct-0005'],
    ['100.64.2.30', '46:10', 'probable 001010000000001'],
    ['100.64.1.21', '46:12', 'certain acct-0007'],
    ['100.64.1.21', '46:17', 'none'],
    ['100.64.0.12', '46:30', 'none'],
  ])('%s at %s is %s', async (subscriber, time, expected) => {
    const { all } = await readLeaseFile(sample(name), { ...settings, ...WHOLESALE });
    expect(whoHad(all, subscriber, sampleTime(time))).toBe(expected);
  });

  test('two routers with one address contend until they are mapped', async () => {
    expect(whoHad((await readLeaseFile(sample(name), settings)).all, '100.64.0.10', sampleTime('46:10'))).toBe(
      'ambiguous',
    );
  });

  test('keeps the details, and gives a repeat the id of its original', async () => {
    const { records } = await readLeaseFile(sample(name), settings);
    expect([records.length, new Set(records.map(({ id }) => id)).size]).toEqual([16, 15]);
    expect(records[1]).toMatchObject({
      sessionId: '0000A001',
      callingStation: '00:00:5e:00:53:01',
      lineId: 'ge-1/0/0.100',
    });
    expect(records[2].lineId).toBe('olt-1 pon 1/1/2:7');
    expect(records[4]).toMatchObject({ time: sampleTime('45:21'), start: sampleTime('45:21') - 86_400_000 });
    expect(records[5].cause).toBe('User-Request');
    expect(records[10]).toMatchObject({ imsi: '001010000000001', callingStation: '447700900001', login: 'void' });
  });

  test('gives the port blocks', async () => {
    const { events } = await readLeaseFile(sample(name), settings);
    const line = (event) =>
      `${event.action} ${formatAddress(event.subscriberIp)} ${event.userName} ${formatAddress(event.publicIp)} ${event.portStart}-${event.portEnd} ${event.exporter}`;
    expect(events.map(line)).toEqual([
      'port-block-allocated 100.64.1.21 acct-0007 203.0.113.5 2048-3071 192.0.2.20',
      'port-block-allocated 100.64.3.40 acct-0008 203.0.113.6 2001-2024 192.0.2.40',
      'port-block-allocated 100.64.3.40 acct-0008 203.0.113.6 3000-3023 192.0.2.40',
      'port-block-allocated 100.64.4.50 acct-0009 203.0.113.7 4096-8191 192.0.2.50',
      'port-block-released 100.64.1.21 acct-0007 203.0.113.5 2048-3071 192.0.2.20',
    ]);
  });
});

test.each([
  [{}, /no reply/, 1],
  [{ radius_secret: SECRET }, /not signed/, 1],
  [{ radius_secret: 'another' }, /not signed/, 17],
])('a capture read with %j counts what it does not trust', async (settings, reason, count) => {
  expect([...(await readLeaseFile(sample('accounting.pcap'), settings)).tally.skipped]).toEqual([
    [expect.stringMatching(reason), count],
  ]);
});

test('a cut capture gives what is whole, and says so', async () => {
  const { records, tally } = await readLeaseFile(fileWith(readFileSync(sample('accounting.pcap')).subarray(0, 700)));
  expect([records.length, [...tally.skipped.keys()].at(0)]).toEqual([2, expect.stringContaining('cut short')]);
});

test('the operator chooses the attribute, for all routers or for one', async () => {
  const settings = {
    radius_account: 'adsl-agent-circuit-id,User-Name',
    radius_nas: [{ nas: '192.0.2.30', account: 'Calling-Station-Id' }],
  };
  const { records } = await readLeaseFile(sample('detail-20261220'), settings);
  expect([1, 2, 10].map((index) => records[index].account)).toEqual(['acct-0001', 'olt-1 pon 1/1/2:7', '447700900001']);
});

describe('a detail file', () => {
  const said = async (content) =>
    (await readLeaseFile(fileWith(content))).records.map(({ imported: _, ...rest }) => rest);

  test.each([
    ['gzipped', gzipSync(DETAIL)],
    ['with CRLF and a byte-order mark', `\ufeff${DETAIL.replaceAll('\n', '\r\n')}`],
    ['with a zone known only by its abbreviation', DETAIL.replaceAll(' -03"', ' BRT"')],
    ['with text that is not quoted', DETAIL.replace(/(User-Name|NAS-Port-Id) = "(.*)"/g, '$1 = $2')],
    ['that a relay has worked through', DETAIL.replaceAll('\tTimestamp', '\tDonestamp')],
  ])('reads the same %s', async (_, content) => {
    expect(await said(content)).toEqual(await said(DETAIL));
  });

  test('dates a late record by the summer time that it was stamped in', async () => {
    const record = (date, stamp, arrived) =>
      `${date}\n\tAcct-Status-Type = Start\n\tAcct-Session-Id = "1"\n\tUser-Name = "j\\303\\274 \\"x\\""\n\tEvent-Timestamp = "${stamp}"\n\tTimestamp = ${Date.parse(arrived) / 1000}\n\n`;
    const records = await said(
      record('Sun Oct 25 02:50:00 2026', 'Oct 25 2026 02:50:00 CEST', '2026-10-25T00:50:00Z') +
        record('Sun Oct 25 02:05:00 2026', 'Oct 25 2026 02:55:00 CEST', '2026-10-25T01:05:00Z'),
    );
    expect(records[1]).toMatchObject({ time: Date.parse('2026-10-25T00:55:00Z'), account: 'jü "x"' });
  });

  test('loses only the record that is damaged or cut short', async () => {
    const { records, tally } = await readLeaseFile(
      fileWith(DETAIL.replace('= 100.64.1.20', '= 100.64.1').slice(0, -20)),
    );
    expect([records.length, tally.bad, tally.firstProblem]).toEqual([
      14,
      2,
      expect.stringMatching(/line \d+: its Framed-IP-Address/),
    ]);
  });
});

describe('a radacct export', () => {
  test.each([
    ['100.64.0.10', '45:48', 'certain acct-0001'],
    ['2001:db8:100::1', '45:48', 'certain acct-0001'],
    // The server closed both rows of this address when the router stopped, so they overlap.
    ['100.64.0.11', '45:55', 'probable acct-0002@example.net'],
    ['100.64.0.11', '46:10', 'probable acct-0006'],
    ['100.64.0.11', '46:19', 'none'],
    ['100.64.0.10', '46:10', 'ambiguous'],
    ['100.64.1.20', '00:00', 'certain acct-0003'],
    ['100.64.1.20', '46:00', 'probable acct-0003'],
  ])('%s at %s is %s', async (subscriber, time, expected) => {
    expect(whoHad((await readLeaseFile(sample('radacct.csv'))).all, subscriber, sampleTime(time))).toBe(expected);
  });

  const HEAD = 'username,nasipaddress,acctstarttime,acctstoptime,framedipaddress';
  test.each([
    [
      'MySQL',
      `${HEAD}\na=2Bb,192.0.2.1,2026-03-01 11:00:00,NULL,100.64.0.1\nc,192.0.2.1,2026-03-01 11:00:00,\\N,\n`.replaceAll(
        ',',
        '\t',
      ),
    ],
    ['PostgreSQL', `${HEAD}\na+b,192.0.2.1/32,2026-03-01 07:00:00-03,,100.64.0.1/32\n(1 row)\n`],
  ])('from %s', async (_, text) => {
    const { records, tally } = await readLeaseFile(fileWith(text), { accounts_timezone: 'Europe/Berlin' });
    expect(records).toMatchObject([
      { account: 'a+b', nas: '192.0.2.1', start: Date.UTC(2026, 2, 1, 10), end: undefined },
    ]);
    expect(tally.bad).toBe(0);
  });

  const DALORADIUS =
    'Id,NAS/Hotspot,UserName,IP Address,Start Time,Stop Time,Total Session Time (seconds),Total Upload (bytes),Total Downloads (bytes),Termination Cause,NAS IP Address';
  test.each([
    [DALORADIUS, '1,,$user,100.64.0.1,$start,$stop,$seconds,0,0,$cause,192.0.2.10'],
    ['Login;IP;Session start;Session end;Duration;Disconnect reason', '$user;100.64.0.1;$start;$stop;$clock;$cause'],
  ])('with the header %s is not taken for a list of assignments', async (header, layout) => {
    const rows = [
      { user: 'alice', start: '2026-03-01 10:00:00', stop: '', seconds: 600, clock: '00:10:00', cause: '' },
      {
        user: 'bob',
        start: '2026-02-01 10:00:00',
        stop: '2026-02-01 11:00:00',
        seconds: '"3,600"',
        clock: '1:00:00',
        cause: 'User-Request',
      },
    ].map((row) => layout.replace(/\$(\w+)/g, (_, name) => row[name]));
    const { all } = await readLeaseFile(fileWith([header, ...rows].join('\n')), { accounts_timezone: 'UTC' });
    const times = ['02-01T10:59', '03-01T10:09', '03-01T10:11'].map((time) => Date.parse(`2026-${time}Z`));
    expect(times.map((time) => whoHad(all, '100.64.0.1', time))).toEqual([
      'certain bob',
      'certain alice',
      'probable alice',
    ]);
  });

  test('with nothing but a stop time proves no open session', async () => {
    const { all } = await readLeaseFile(fileWith('User,IP,Start Time,Stop Time\na,100.64.0.1,2026-03-01T10:00:00Z,\n'));
    expect(whoHad(all, '100.64.0.1', Date.UTC(2026, 5))).toBe('probable a');
  });

  test('with a session time that cannot be read says so', async () => {
    const { tally } = await readLeaseFile(
      fileWith(`${HEAD},acctsessiontime\na,192.0.2.1,1772359200,,100.64.0.1,2 days\n`),
    );
    expect(tally.firstProblem).toMatch(/line 2: the session time "2 days".*in seconds/);
  });

  test('with zoneless times needs their zone', async () => {
    const { records, tally } = await readLeaseFile(fileWith(`${HEAD}\na,192.0.2.1,2026-03-01 11:00:00,,100.64.0.1\n`));
    expect([records, tally.firstProblem]).toEqual([[], expect.stringContaining('accounts_timezone')]);
  });
});

describe('the accounts CSV', () => {
  test('has its names without the zeros that pad them', async () => {
    const { all } = await readLeaseFile(fileWith('address,account\n100.64.0.1,alice\0\0\n'));
    expect(whoHad(all, '100.64.0.1', 0)).toBe('certain alice');
  });

  test.each([
    ['gültig ab', '01.03.2026'],
    ['connected', '2026-03-01T10:00:00Z'],
    ['seit', '1 Mar 2026'],
    ['x', '1772359200'],
    ['activation date', '46082'],
    ['', '3/1/26'],
  ])('is refused for a column "%s" that holds %s', async (title, value) => {
    const path = fileWith(`address,account,${title}\n100.64.0.2,b,\n100.64.0.1,a,${value}\n`);
    await expect(readLeaseFile(path)).rejects.toThrow(/holds times \(line 3\).*accounts_ignore/);
    if (title) expect((await readLeaseFile(path, { accounts_ignore: title })).records).toHaveLength(2);
  });

  test.each([
    ['phone', '1772359200'],
    ['router', '10.1.20.10'],
    ['line', 'ge-1/0/10.100'],
    ['street', '12 High Street'],
    ['postcode', '46082'],
  ])('is not refused for a column "%s" that holds %s', async (title, value) => {
    expect((await readLeaseFile(fileWith(`address,account,${title}\n100.64.0.1,a,${value}\n`))).records).toHaveLength(
      1,
    );
  });

  test.each(['4.91512E+12', '4,91512E+12', '5e+12', '4915123456789.0', '#NAME?', '#####'])(
    'names nobody as %s',
    async (account) => {
      const { all, tally } = await readLeaseFile(
        fileWith(`address;account\n100.64.0.0/24;wide\n100.64.0.1;${account}\n`),
      );
      expect([whoHad(all, '100.64.0.1', 0), tally.firstProblem]).toEqual([
        'none',
        expect.stringMatching(/line 3.*mangled/),
      ]);
    },
  );
});
