import fc from 'fast-check';
import { expect, test } from 'vitest';
import { addressBytes, canonicalAddress, parseAddress, readIPv6 } from '../../../src/values/address/address.ts';
import { contains, formatNetwork, Nat64Prefix, parseNetwork } from '../../../src/values/address/network.ts';

test('IPv6 is spelt as the URL standard spells it, and reads back', () => {
  const groups = fc.array(fc.oneof(fc.constant(0), fc.nat(0xfffe)), { minLength: 8, maxLength: 8 });
  const property = fc.property(groups, (values) => {
    const bytes = Buffer.from(values.flatMap((value) => [value >> 8, value & 255]));
    const address = readIPv6(bytes, 0);
    expect(`[${address}]`).toBe(new URL(`http://[${values.map((value) => value.toString(16)).join(':')}]`).hostname);
    expect(addressBytes(address)).toEqual(bytes);
  });
  fc.assert(property, { seed: 1, numRuns: 2000 });
});

test.each([
  ['::ffff:203.0.113.7', '203.0.113.7'],
  ['2001:0DB8:0:0:0:0:0:1', '2001:db8::1'],
  ['64:ff9b::192.0.2.33', '64:ff9b::c000:221'],
  ['010.0.0.1', undefined],
  ['1.2.3', undefined],
])('%s is %s', (text, canonical) => expect(canonicalAddress(text)).toBe(canonical));

test('networks', () => {
  expect(['100.127.3.4/10', '2001:db8:ffff::/33'].map((text) => formatNetwork(parseNetwork(text)))).toEqual([
    '100.64.0.0/10',
    '2001:db8:8000::/33',
  ]);
  expect(['10.0.0.0/33', '::/129', 'x/8', ''].map(parseNetwork)).toEqual(Array(4).fill(undefined));
  const inside = (network, address) => contains(parseNetwork(network), parseAddress(address));
  expect([
    inside('0.0.0.0/0', '203.0.113.7'),
    inside('::/0', '203.0.113.7'),
    inside('192.0.2.0/25', '192.0.2.128'),
  ]).toEqual([true, false, false]);
});

// RFC 6052 2.4.
test.each([
  ['2001:db8::/32', '2001:db8:c000:221::'],
  ['2001:db8:100::/40', '2001:db8:1c0:2:21::'],
  ['2001:db8:122::/48', '2001:db8:122:c000:2:2100::'],
  ['2001:db8:122:300::/56', '2001:db8:122:3c0:0:221::'],
  ['2001:db8:122:344::/64', '2001:db8:122:344:c0:2:2100:0'],
  ['2001:db8:122:344::/96', '2001:db8:122:344::c000:221'],
])('192.0.2.33 under %s', (prefix, embedded) => {
  expect(new Nat64Prefix(parseNetwork(prefix)).embed(parseAddress('192.0.2.33'))).toBe(embedded);
});
