import { expect, test } from 'vitest';
import { LiveLeases } from '../../../src/accounts/live/leases.ts';
import { digestOf } from '../../../src/ecs/lease.ts';
import { formatAddress, parseAddress } from '../../../src/values/address/address.ts';
import { readRequests, request, T0 } from '../../support/radius.ts';

function live(arrivals, settings = {}) {
  const leases = new LiveLeases();
  for (const record of readRequests(arrivals, settings).records) leases.add(record, record.time);
  return (t, address = '100.64.0.1', vrf?, exporter?) =>
    leases.nameAt(parseAddress(address), vrf, T0 + t * 1000, exporter);
}

test('names a lease from its first record to its Stop', () => {
  const name = live([request('start', 0, 'alice'), request('stop', 100, 'alice')]);
  expect([-1, 0, 99, 100].map((t) => name(t))).toEqual([undefined, 'alice', 'alice', undefined]);
});

test("a late record neither ends the next holder's lease nor brings its own back", () => {
  const bob = request('start', 100, 'bob', { began: 100 });
  expect(
    live([request('start', 0, 'alice'), bob, request('stop', 100, 'alice'), request('interim', 60, 'alice')])(150),
  ).toBe('bob');
  expect(live([request('stop', 100, 'alice'), request('start', 0, 'alice')])(150)).toBeUndefined();
});

test("a router's restart ends its leases, and not those that begin with it", () => {
  const name = live([
    request('start', 0, 'alice'),
    request('on', 50),
    request('start', 50, 'bob', { began: 50, 'Framed-IP-Address': '100.64.0.2' }),
  ]);
  expect([name(40), name(60), name(60, '100.64.0.2')]).toEqual(['alice', undefined, 'bob']);
});

test('goes by the longest prefix, the VRF and the exporter, and names nobody where routers disagree', () => {
  const from = (nas) => ({ 'NAS-IP-Address': `192.0.2.${nas}` });
  const name = live(
    [
      request('start', 0, 'alice', { 'Delegated-IPv6-Prefix': '2001:db8:7::/56' }),
      request('start', 0, 'bob', { ...from(11), 'Framed-IPv6-Address': '2001:db8:7::1' }),
      request('start', 0, 'carol', from(12)),
      request('start', 0, 'dave', from(13)),
    ],
    {
      radius_nas: [
        { nas: '192.0.2.12', vrf: 7 },
        { nas: '192.0.2.13', exporter: '192.0.2.1' },
      ],
    },
  );
  expect([name(1, '2001:db8:7:ff::1'), name(1, '2001:db8:7::1'), name(1, '2001:db8:8::1')]).toEqual([
    'alice',
    'bob',
    undefined,
  ]);
  expect([name(1), name(1, undefined, 7), name(1, undefined, 1, '192.0.2.1')]).toEqual([undefined, 'carol', 'dave']);
});

test('forgets leases that ended long ago, and mixes none up as it reuses their room', () => {
  const leases = new LiveLeases();
  const first = parseAddress('10.0.0.0');
  const add = (index, action, time) =>
    leases.add(
      {
        action,
        time,
        key: digestOf(index >> 10),
        account: `of ${index}`,
        networks: [`${formatAddress(first + index)}/32`],
      },
      time,
    );
  for (let index = 0; index < 20_000; index++) add(index, 'lease-ended', T0);
  for (let index = 20_000; index < 300_000; index++) add(index, 'lease-started', T0 + 7_200_000);
  expect(leases.size).toBe(280_000);
  const wrong = Array.from({ length: 280_000 }, (_, index) => index + 20_000).filter(
    (index) => leases.nameAt(first + index, 1, T0 + 7_200_000) !== `of ${index}`,
  );
  expect(wrong).toEqual([]);
});
