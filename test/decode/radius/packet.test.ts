import fc from 'fast-check';
import { expect, test } from 'vitest';
import { readAccounting } from '../../../src/decode/radius/accounting.ts';
import { attributesOf, withoutSecrets } from '../../../src/decode/radius/attributes.ts';
import { DetailReader } from '../../../src/decode/radius/detail.ts';
import { DICTIONARY } from '../../../src/decode/radius/dictionary.ts';
import { isSignedWith, packetIn, replyTo, sign } from '../../../src/decode/radius/packet.ts';
import { readRequests } from '../../support/radius.ts';

const hex = (text: string) => Buffer.from(text.replaceAll(' ', ''), 'hex');
const SECRET = Buffer.from('testing123');
// As radclient and FreeRADIUS exchanged them.
const REQUEST = hex(
  '0425003798574dada0c1f0a3b78a4e30d41638372806000000072c0a30303030303030300406c000020a2007626e672d3137066b2892d5',
);
const REPLY = hex('0525001452df40267a8bcbee10f6eff0cba892cf');

const item = (type: number, value: Buffer) => Buffer.concat([Buffer.of(type, value.length + 2), value]);
const vendor = (id: number, ...items: Buffer[]) =>
  item(26, Buffer.concat([hex(id.toString(16).padStart(8, '0')), ...items]));
const packet = (...items: Buffer[]) => sign(Buffer.concat([hex('0401'), Buffer.alloc(18), ...items]), SECRET);

test("checks a real client's signature, and answers as the real server did", () => {
  expect([isSignedWith(REQUEST, SECRET), isSignedWith(REQUEST, Buffer.from('testing124'))]).toEqual([true, false]);
  expect(replyTo(REQUEST, SECRET)).toEqual(REPLY);
  expect(isSignedWith(Buffer.from(REQUEST).fill(0, 4, 20), SECRET)).toBe(false);
});

test('no changed bit passes', () => {
  for (let bit = 0; bit < REQUEST.length * 8; bit++) {
    const changed = Buffer.from(REQUEST);
    changed[bit >> 3] ^= 1 << (bit & 7);
    const whole = packetIn(changed);
    expect(whole !== undefined && isSignedWith(whole, SECRET)).toBe(false);
  }
});

test('ignores padding, and refuses a packet that is cut or whose attributes overrun it', () => {
  expect(packetIn(Buffer.concat([REQUEST, Buffer.alloc(9)]))).toEqual(REQUEST);
  for (let length = 0; length < REQUEST.length; length++) expect(packetIn(REQUEST.subarray(0, length))).toBeUndefined();
  for (const tail of ['0100', '0101', '0105 61', '01']) expect(packetIn(packet(hex(tail)))).toBeUndefined();
});

test('gives Proxy-States back in order', () => {
  const states = [item(33, hex('02')), item(33, hex('01'))];
  const reply = replyTo(packet(states[0], item(1, hex('61')), states[1]), SECRET);
  expect([reply.subarray(20), reply.readUInt16BE(2)]).toEqual([Buffer.concat(states), 26]);
});

test.each([
  ['a short prefix', item(123, hex('0038 20010db80100')), [['Delegated-IPv6-Prefix', '2001:db8:100::/56']]],
  ['UTF-8 with a closing zero', item(1, Buffer.from('jürgen\0')), [['User-Name', 'jürgen']]],
  ['bytes that are no text', item(25, hex('ff01')), [['Class', '0xff01']]],
  ['a control character', item(1, Buffer.from('a\x1b')), [['User-Name', '0x611b']]],
  ['an empty value', item(1, hex('')), []],
  ['an unknown vendor with its own layout', vendor(8164, hex('0129 0008 c0000201')), []],
  [
    'two items of a vendor',
    vendor(3561, item(1, hex('61')), item(2, hex('62'))),
    [
      ['ADSL-Agent-Circuit-Id', 'a'],
      ['ADSL-Agent-Remote-Id', 'b'],
    ],
  ],
  ['an address of three bytes', item(8, hex('644000')), undefined],
  ['a prefix longer than 128', item(97, hex('0081 20')), undefined],
  ["a known vendor's overrun", vendor(3561, hex('0109 61')), undefined],
])('reads %s', (_, attribute, expected) => {
  expect(attributesOf(packet(attribute))).toEqual(expected);
});

test('what is stored has no authenticator, password or location, and reads the same', () => {
  const hidden = Buffer.from('0123456789abcdef');
  const whole = packet(item(1, hex('61')), item(2, hidden), item(80, hidden), vendor(10_415, item(22, hidden)));
  const stored = withoutSecrets(whole);
  expect([stored.includes(hidden), stored.includes(whole.subarray(4, 20))]).toEqual([false, false]);
  expect(attributesOf(stored)).toEqual([['User-Name', 'a']]);
});

const bytes = (maxLength: number) => fc.uint8Array({ maxLength }).map((each) => Buffer.from(each));
const value = fc.oneof(
  bytes(40),
  fc.nat(9).map((small) => Buffer.of(0, 0, 0, small)),
  fc.uint8Array({ minLength: 4, maxLength: 4 }).map((each) => Buffer.from(each)),
  fc
    .constantFrom('203.0.113.6 1-9,70000-3', '203.0.113.6 20-29 x', 'LSN44@100.64.0.1')
    .map((text) => Buffer.from(text)),
);
const known = fc.tuple(fc.constantFrom(...Object.values(DICTIONARY)), value).map(([[id, type], content]) => {
  if (id < 0) return item(241, Buffer.concat([hex('06'), item(type, content)]));
  return id === 0 ? item(type, content) : vendor(id, item(type, content));
});
const unknown = fc
  .tuple(fc.constantFrom(0, 26, 33, 80, 241, 255), bytes(12))
  .map(([type, content]) => item(type, content));

test('no datagram throws, and what is read of one has sound times and ports', () => {
  let read = 0;
  const attributes = fc.array(fc.oneof({ arbitrary: known, weight: 5 }, unknown), { maxLength: 8 });
  const property = fc.property(
    fc.nat(8),
    attributes,
    fc.option(fc.tuple(fc.nat(), fc.nat(255)), { freq: 2 }),
    (status, items, damage) => {
      const datagram = packet(
        ...items,
        item(40, Buffer.of(0, 0, 0, status)),
        item(44, hex('31')),
        item(8, hex('64400001')),
      );
      if (damage) datagram[damage[0] % datagram.length] = damage[1];
      const whole = packetIn(datagram);
      if (!whole) return;
      isSignedWith(whole, SECRET);
      replyTo(whole, SECRET);
      const arrival = { attributes: attributesOf(whole), receivedAt: 1.8e12, sender: '192.0.2.1' };
      if (!arrival.attributes) return;
      expect(attributesOf(withoutSecrets(whole))).toEqual(arrival.attributes);
      const { records, events } = readRequests([arrival]);
      read += records.length;
      for (const { time, start = time } of records) expect(9e11 < start && start <= time && time < 2e12).toBe(true);
      for (const { portStart, portEnd } of events) expect(portStart <= portEnd && portEnd < 65_536).toBe(true);
    },
  );
  fc.assert(property, { seed: 1, numRuns: 10_000 });
  expect(read).toBeGreaterThan(500);
});

test('no text throws as a detail file', () => {
  const values = fc.oneof(
    fc.string(),
    fc.constantFrom('Start', '"\\777\\"', '0x1', '1797821141', '::/0', 'constructor'),
  );
  const line = fc
    .tuple(fc.constantFrom(...Object.keys(DICTIONARY), '__proto__'), values)
    .map(([name, text]) => `\t${name} = ${text}`);
  const property = fc.property(fc.array(fc.oneof(line, fc.string()), { maxLength: 5 }), (lines) => {
    const reader = new DetailReader();
    const text = `date\n\tAcct-Status-Type = Stop\n\tAcct-Session-Id = "1"\n${lines.join('\n')}\n\tTimestamp = 1797821141`;
    for (const record of [...reader.push(Buffer.from(text)), ...reader.end()]) {
      const meaning = record.arrival && readAccounting(record.arrival);
      expect(record.problem ?? (typeof meaning === 'string' || Number.isInteger(meaning.time))).toBeTruthy();
    }
  });
  fc.assert(property, { seed: 1, numRuns: 3000 });
});
