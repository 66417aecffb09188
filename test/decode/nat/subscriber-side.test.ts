import { describe, expect, test } from 'vitest';
import { parseFields, T0 } from '../../support/wire.ts';
import { readRows } from './read-rows.ts';

const HOST = '100.64.0.9';
const OTHER_HOST = '100.64.0.50';
const OPEN_HOST = '198.18.0.41';
const HOST6 = '2001:db8::9';
const ROUTER = '10.0.0.1';
const PUBLIC = '203.0.113.7';
const OTHER_PUBLIC = '203.0.113.8';
const REMOTE = '198.51.100.3';
const REMOTE6 = '64:ff9b::c633:6403';

const LINUX = '323 8 12 225 226 7 11 227 228 4 230';
const FLOW = '152 153 1 4 8 12 225 226 7 11 227 228';
const ASA = '8 7 12 11 4 225 226 227 228 233 323 152';
const FORTIGATE = '1 23 2 24 152 153 7 11 4 8 12 225 226 227 228';
const OPENBSD = '8 12 10 14 2 1 152 153 225 226 227 228 7 11 5 4';
const NAMED = { public_networks: '203.0.113.0/24' };

/** The source and its translation, then the destination and its own. Their ports are 1 to 4. */
function row(spec: string, [source, postSource, destination, postDestination], more = {}) {
  const values = {
    ...{ 8: source, 27: source, 225: postSource, 281: postSource, 7: 1, 227: 2 },
    ...{ 12: destination, 28: destination, 226: postDestination, 282: postDestination, 11: 3, 228: 4 },
    ...{ 323: T0, 152: T0 - 9000, 153: T0, 4: 6, 230: 1, 233: 1, ...more },
  };
  return parseFields(spec).map(({ id }) => values[id] ?? 0);
}

const holder = (document) =>
  `${document['cgnat.subscriber.ip']} had ${document['cgnat.public.ip']}:${document['cgnat.public.port']}`;
const holders = (spec: string, rows, settings = {}) => readRows(spec, rows, settings).documents.map(holder);

describe.each([
  ['Linux', LINUX],
  ['a flow exporter', FLOW],
  ['an ASA', ASA],
])('%s', (_, spec) => {
  test.each([
    ['outbound', [HOST, PUBLIC, REMOTE, REMOTE], HOST, 2],
    ['outbound, not private', [OPEN_HOST, PUBLIC, REMOTE, REMOTE], OPEN_HOST, 2],
    ['a port forward', [REMOTE, REMOTE, PUBLIC, HOST], HOST, 3],
    ['a port forward, not private', [REMOTE, REMOTE, PUBLIC, OPEN_HOST], OPEN_HOST, 3],
    ['a forward with source NAT', [REMOTE, ROUTER, PUBLIC, HOST], HOST, 3],
    ['a forward with source NAT, not private', [REMOTE, ROUTER, PUBLIC, OPEN_HOST], OPEN_HOST, 3],
    ['a forward with source NAT to the public address', [REMOTE, PUBLIC, PUBLIC, HOST], HOST, 3],
    ['the reply of a forward with source NAT', [HOST, PUBLIC, ROUTER, REMOTE], HOST, 2],
    ['that reply, not private', [OPEN_HOST, PUBLIC, ROUTER, REMOTE], OPEN_HOST, 2],
    ['a hairpin', [HOST, PUBLIC, OTHER_PUBLIC, OTHER_HOST], HOST, 2],
    ['a hairpin behind an inside address', [OTHER_HOST, ROUTER, PUBLIC, HOST], HOST, 3],
    ['a rewritten destination', [HOST, PUBLIC, REMOTE, '198.51.100.53'], HOST, 2],
    ['a destination redirected inwards', [HOST, PUBLIC, REMOTE, ROUTER], HOST, 2],
    ['a reply with its destination reversed', [REMOTE, REMOTE, HOST, PUBLIC], HOST, 4],
  ])('%s', (_, addresses, subscriber, port) => {
    for (const settings of [{}, NAMED]) {
      expect(holders(spec, [row(spec, addresses)], settings)).toEqual([`${subscriber} had ${PUBLIC}:${port}`]);
    }
  });

  test.each([
    ['a forward with source NAT, none private', [REMOTE, '198.18.0.1', PUBLIC, OPEN_HOST], 3],
    ['a destination redirected inwards, not private', [OPEN_HOST, PUBLIC, REMOTE, ROUTER], 2],
    ['a reversed reply, not private', [REMOTE, REMOTE, OPEN_HOST, PUBLIC], 4],
  ])('public networks settle %s', (_, addresses, port) => {
    const right = [`${OPEN_HOST} had ${PUBLIC}:${port}`];
    const at = (address) => ({ exporters: [{ address, ...NAMED }] });
    expect(holders(spec, [row(spec, addresses)], NAMED)).toEqual(right);
    expect(holders(spec, [row(spec, addresses)], at('192.0.2.1'))).toEqual(right);
    expect(holders(spec, [row(spec, addresses)], at('192.0.2.2'))).not.toEqual(right);
  });

  test('a private pool is the public side if it is named, and the sender needs no naming', () => {
    const [out, back] = [
      row(spec, [OPEN_HOST, ROUTER, REMOTE, REMOTE]),
      row(spec, [REMOTE, REMOTE, ROUTER, OPEN_HOST]),
    ];
    expect(holders(spec, [out])).toEqual([`${OPEN_HOST} had ${ROUTER}:2`]);
    expect(holders(spec, [back], { public_networks: ROUTER })).toEqual([`${OPEN_HOST} had ${ROUTER}:3`]);
  });
});

test('public networks turn a flow whose source is reversed', () => {
  expect(holders(FLOW, [row(FLOW, [PUBLIC, OPEN_HOST, REMOTE, REMOTE])], NAMED)).toEqual([
    `${OPEN_HOST} had ${PUBLIC}:1`,
  ]);
});

test("a record's own realm outranks its addresses", () => {
  const spec = `${LINUX} 229`;
  const addresses = [OPEN_HOST, PUBLIC, REMOTE, ROUTER];
  expect(holders(spec, [row(spec, addresses, { 229: 1 }), row(spec, addresses, { 229: 2 })])).toEqual([
    `${OPEN_HOST} had ${PUBLIC}:2`,
    `${ROUTER} had ${REMOTE}:3`,
  ]);
});

describe.each([FLOW, ASA, FORTIGATE])('NAT64 in %s', (spec) => {
  const from6 = spec.replace(/\b8\b/, '27').replace(/\b12\b/, '28');
  const to6 = spec.replace('225', '281').replace('226', '282');

  test('the IPv6 host is the subscriber both ways', () => {
    const { documents } = readRows(from6, [row(from6, [HOST6, PUBLIC, REMOTE6, REMOTE])]);
    expect(documents.map(holder)).toEqual([`${HOST6} had ${PUBLIC}:2`]);
    expect(documents[0]).toMatchObject({ 'destination.ip': REMOTE6, 'destination.nat.ip': REMOTE });
    expect(holders(to6, [row(to6, [REMOTE, REMOTE6, PUBLIC, HOST6])])).toEqual([`${HOST6} had ${PUBLIC}:3`]);
  });
});

test("FortiGate's NAT64 reply has the outside last", () => {
  const spec = FORTIGATE.replace(' 8 12 ', ' 27 28 ');
  const rows = [0, REMOTE].map((postSource) => row(spec, [REMOTE6, postSource, HOST6, PUBLIC]));
  expect(holders(spec, rows)).toEqual(Array(2).fill(`${HOST6} had ${PUBLIC}:4`));
});

describe("OpenBSD's two records of a state", () => {
  const reply = ([source, postSource, destination, postDestination]) =>
    row(OPENBSD, [destination, postDestination, source, postSource], { 7: 3, 227: 4, 11: 1, 228: 2 });

  test.each([
    [[HOST, PUBLIC, REMOTE, REMOTE], HOST, 2, true],
    [[OPEN_HOST, PUBLIC, REMOTE, REMOTE], OPEN_HOST, 2, true],
    [[REMOTE, REMOTE, PUBLIC, HOST], HOST, 3, true],
    [[REMOTE, REMOTE, PUBLIC, OPEN_HOST], OPEN_HOST, 3, false],
    [[REMOTE, ROUTER, PUBLIC, HOST], HOST, 3, false],
    [[HOST, PUBLIC, REMOTE, '198.51.100.53'], HOST, 2, false],
  ])('%j name one subscriber', (addresses, subscriber, port, evenAlone) => {
    const right = `${subscriber} had ${PUBLIC}:${port}`;
    const pair = [row(OPENBSD, addresses), reply(addresses)];
    expect(holders(OPENBSD, pair)).toEqual([right, right]);
    for (const alone of pair) expect(holders(OPENBSD, [alone], evenAlone ? {} : NAMED)).toEqual([right]);
  });
});

describe("Linux's ICMP", () => {
  const ports = (addresses, request, answer, spec = LINUX) => {
    const [document] = readRows(spec, [
      row(spec, addresses, { 4: 1, 7: 700, 11: request, 227: answer, 228: 900 }),
    ]).documents;
    return ['cgnat.public', 'source', 'source.nat', 'destination', 'destination.nat'].map(
      (end) => document[`${end}.port`],
    );
  };
  const outbound = [HOST, PUBLIC, REMOTE, REMOTE];

  test.each([
    ['echo', 0x0800, 0],
    ['echo with a code', 0x0809, 9],
    ['timestamp', 0x0d00, 0x0e00],
  ])('%s has its identifier as the port', (_, request, answer) => {
    expect(ports(outbound, request, answer)).toEqual([900, 700, 900, undefined, undefined]);
    expect(ports([REMOTE, REMOTE, PUBLIC, HOST], request, answer)).toEqual([700, undefined, undefined, 700, 900]);
  });

  test('other devices with those elements keep theirs', () => {
    expect(ports(outbound, 700, 800)[0]).toBe(800);
    expect(ports(outbound, 0x0800, 0, `${LINUX} 234`)[0]).toBe(0);
  });
});

describe('a post-NAT address of zero', () => {
  test.each([
    ['a create', LINUX, [HOST, 0, REMOTE, REMOTE], {}],
    ['a delete', LINUX, [HOST, 0, REMOTE, 0], { 230: 2 }],
    ['a binding', '323 230 8 225', [HOST, 0], { 230: 14 }],
    ['a block', '323 230 8 225 361 362', [HOST, 0], { 230: 16, 361: 1024, 362: 2047 }],
    ['NAT64', '323 230 27 225 4 7 227 28 226 11 228', [HOST6, 0, REMOTE6, REMOTE], { 230: 6 }],
    ['an inbound session', '323 8 4 7 12 226 11 228 229 230', [REMOTE, 0, PUBLIC, 0], { 229: 2 }],
    ['a flow', FLOW, [HOST, 0, REMOTE, 0], {}],
    ['an ASA', ASA, [HOST, 0, REMOTE, REMOTE], {}],
  ])('is no translation in %s', (_, spec, addresses, more) => {
    const { documents, counters } = readRows(spec, [row(spec, addresses, more)]);
    expect([documents, counters.skipped]).toEqual([[], { untranslated: 1 }]);
  });

  test('leaves a failure as it is', () => {
    expect(readRows(LINUX, [row(LINUX, [HOST, 0, REMOTE, 0], { 230: 3 })]).documents).toMatchObject([
      { 'event.action': 'addresses-exhausted', 'cgnat.subscriber.ip': HOST },
    ]);
  });
});
