import { expect, test } from 'vitest';
import { leasesOf } from '../../../src/accounts/leases/leases.ts';
import { formatAddress } from '../../../src/values/address/address.ts';
import { readRequests, request, T0 } from '../../support/radius.ts';

const withItems = (arrival, ...items) => ({ ...arrival, attributes: [...arrival.attributes, ...items.flat()] });
const range = (action, first?, last?) =>
  Object.entries({ Alloc: action, 'Range-Start': first, 'Range-End': last, 'Ext-IPv4-Addr': first && '203.0.113.5' })
    .filter(([, value]) => value !== undefined)
    .map(([name, value]) => [`IP-Port-Range-${name}`, value]);
const vendor = (name, address, first, last) => ({
  [`${name}-NAT-${name === 'H3C' ? 'IP' : 'Public'}-Address`]: address,
  [`${name}-NAT-Start-Port`]: first,
  [`${name}-NAT-End-Port`]: last,
});
const huawei = (address, first, last, update?) => ({
  ...vendor('Huawei', address, first, last),
  'Huawei-NAT-Port-Range-Update': update,
});
const nokia = (ranges, reason?) => ({
  'Alc-Nat-Port-Range': `203.0.113.5 ${ranges} router base l2-aware`,
  'Alc-Acct-Triggered-Reason': reason,
});
const line = ({ time, action, publicIp, portStart, portEnd }) =>
  `${(time - T0) / 1000} ${action.endsWith('released') ? '-' : '+'}${formatAddress(publicIp).slice(-1)}:${portStart}-${portEnd}`;

test.each([
  [
    'two ranges in one record, and a release that names none',
    [
      withItems(request('start', 0, 'a'), range(1, 10, 19), range(1, 30, 39)),
      withItems(request('interim', 5, 'a'), range(2)),
    ],
    ['0 +5:10-19', '0 +5:30-39', '5 -5:10-19', '5 -5:30-39'],
  ],
  [
    'a Stop that does not repeat its blocks',
    [
      request('start', 0, 'a', vendor('H3C', '203.0.113.5', 10, 19)),
      request('stop', 9, 'a', { 'Framed-IP-Address': undefined }),
    ],
    ['0 +5:10-19', '9 -5:10-19'],
  ],
  [
    "Huawei's added, deleted and moved ports",
    [
      request('start', 0, 'a', huawei('203.0.113.5', 10, 19)),
      request('interim', 1, 'a', huawei('203.0.113.5', 20, 29, 0)),
      request('interim', 2, 'a', huawei('203.0.113.5', 20, 29, 1)),
      request('interim', 3, 'a', huawei('203.0.113.6', 10, 19, 3)),
      request('stop', 4, 'a', huawei('203.0.113.6', 10, 19, 0)),
    ],
    ['0 +5:10-19', '1 +5:20-29', '2 -5:20-29', '3 -5:10-19', '3 +6:10-19', '4 -6:10-19'],
  ],
  [
    "Nokia's freed block",
    [request('interim', 0, 'a', nokia('10-19,30-39', 21)), request('interim', 1, 'a', nokia('30-39', 19))],
    ['0 +5:10-19', '0 +5:30-39', '1 -5:30-39'],
  ],
  [
    "a restart, after which a block's true end is unknown",
    [request('start', 0, 'a', nokia('10-19')), request('on', 5), request('stop', 9, 'a', { 'Acct-Session-Time': 3 })],
    ['0 +5:10-19'],
  ],
  ['a line with no NAT', [request('start', 0, 'a', huawei('0.0.0.0', 0, 0))], []],
])('%s', (_, arrivals, expected) => {
  const { events, skipped } = readRequests(arrivals);
  expect([events.map(line), skipped]).toEqual([expected, []]);
});

test.each([nokia('19-10'), nokia('1-70000'), nokia('all'), huawei(undefined, 10, 19)])(
  '%j is counted, and the lease is kept',
  (block) => {
    expect(readRequests([request('start', 0, 'a', block)])).toMatchObject({
      events: [],
      skipped: ['bad-block'],
      records: [{ account: 'a' }],
    });
  },
);

test.each([undefined, '100.64.9.9'])(
  "a session of Nokia's NAT function with the address %s gives a block and the router's clock, and no lease",
  (address) => {
    const arrival = request('start', 0, 'LSN44@100.64.9.9', { ...nokia('10-19'), 'Framed-IP-Address': address });
    const { events, records } = readRequests([{ ...arrival, receivedAt: T0 - 600_000 }]);
    expect(events.map(({ subscriberIp, userName }) => [formatAddress(subscriberIp), userName])).toEqual([
      ['100.64.9.9', undefined],
    ]);
    expect(records).toMatchObject([{ nas: events[0].exporter, time: T0, skewMs: 600_000, account: undefined }]);
    expect(leasesOf(records)).toEqual([]);
  },
);

test('requests that tell of no lease are counted', () => {
  const arrivals = [
    request('start', 0, 'a', { 'Acct-Status-Type': 15 }),
    request('start', 0, 'a', { 'Acct-Session-Id': undefined }),
  ];
  expect(readRequests(arrivals)).toMatchObject({ records: [], skipped: ['other-status', 'no-session'] });
});
