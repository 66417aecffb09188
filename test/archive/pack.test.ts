import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { packId, packOf } from '../../src/archive/document.ts';
import { eventOf } from '../../src/archive/document-event.ts';
import { DamagedPack, decodePack } from '../../src/archive/pack.ts';
import { Packer } from '../../src/archive/packer.ts';
import { eventAt } from '../../src/archive/parts.ts';
import { NatEvent } from '../../src/decode/nat/event.ts';
import { inOneMessage } from '../../src/ecs/id.ts';
import { COPIED_FIELDS, formatOf } from '../../src/ecs/variables.ts';
import { all } from '../../src/inquiry/reader/filter.ts';
import { PackedIds } from '../../src/inquiry/reader/packed-ids.ts';
import { OpenPack } from '../../src/inquiry/reader/packs/open-pack.ts';
import { recordOf } from '../../src/inquiry/reader/record.ts';
import { readIPv6 } from '../../src/values/address/address.ts';
import { jsonLines, ROOT } from '../support/cli.ts';
import { lineOf, packCapture, printer, recordsIn, stored } from './packs.ts';

const T = Date.UTC(2026, 2, 1, 10, 59, 30);
const OBSERVER = { address: '192.0.2.1' };
const maybe = (values) => fc.option(values, { nil: undefined, freq: 3 });
/** A few values come often, so that records share subscribers, ports and far ends. */
const often = (some, any) => fc.oneof({ arbitrary: fc.constantFrom(...some), weight: 3 }, any);
const ipv6 = fc.uint8Array({ minLength: 16, maxLength: 16 }).map((bytes) => readIPv6(Buffer.from(bytes), 0));
const VALUES = {
  address: often([1, -1, '64:ff9b::1', '::'], fc.oneof(fc.integer(), ipv6)),
  time: often(
    [T, T + 1, T + 1000],
    fc.oneof(fc.integer({ min: T, max: T + 60_000 }), fc.integer({ min: 9.5e11, max: 4e12 })),
  ),
  port: often([0, 443, 65_535], fc.nat(65_535)),
  integer: often([0, 1], fc.maxSafeNat()),
  nanoseconds: often([0, 1000], fc.nat(2 ** 32)),
  json: often(['', 'subscriber', '7', 'a\nb'], fc.string({ unit: 'grapheme' })),
};

/** Every member that the catalogue gives a translation, so that one added later cannot be left out of packs unseen. */
const events = fc
  .record({
    ...Object.fromEntries(
      COPIED_FIELDS.filter(({ streams }) => streams.includes('translation')).map((field) => [
        field.member,
        maybe(VALUES[/port/i.test(field.member) ? 'port' : formatOf(field)]),
      ]),
    ),
    time: VALUES.time,
    tags: maybe(fc.subarray(['borrowed-template', 'export-time', 'flow-record', 'update'], { minLength: 1 })),
    action: fc.constantFrom('session-created', 'session-deleted'),
    code: maybe(VALUES.integer),
    type: fc.constantFrom(undefined, 'nat44', 'nat64', 'dslite'),
    direction: fc.constantFrom(undefined, 'outbound', 'inbound'),
    protocol: maybe(often([6, 17, 1], fc.nat(255))),
  })
  .map((values) => Object.assign(new NatEvent(), values));

function linesIn(documents) {
  return documents.map(packOf).flatMap((pack) => {
    const contents = decodePack(pack);
    return Array.from({ length: pack.count }, (_, row) => lineOf(eventAt(contents, row), pack.observer));
  });
}

function session(values = {}) {
  const plain = { action: 'session-created', direction: 'outbound', time: T + 1, protocol: 6 };
  return Object.assign(new NatEvent(), plain, { subscriberIp: 1, sourcePort: 5, publicIp: 2, publicPort: 9 }, values);
}

function packed(...records) {
  const packer = new Packer();
  for (const [event, digest, offset] of records) packer.add(event, OBSERVER, digest, offset);
  return stored(packer);
}

test('any session events come back as the very same documents', () => {
  const observers = fc.constantFrom(OBSERVER, { address: '' }, { address: '2001:db8::1', name: 'a "name"' });
  const packer = new Packer();
  fc.assert(
    fc.property(fc.array(fc.tuple(events, observers), { maxLength: 40, size: 'max' }), (records) => {
      for (const [at, [event, observer]] of records.entries()) packer.add(event, observer, at, 0);
      expect(linesIn(stored(packer)).sort()).toEqual(records.map((each) => lineOf(...each)).sort());
    }),
    { numRuns: 50 },
  );
});

test('a document gives its event back', () => {
  fc.assert(
    fc.property(events, (event) => {
      const line = lineOf(event, OBSERVER);
      expect(lineOf(eventOf(JSON.parse(line)), OBSERVER)).toBe(line);
    }),
  );
});

const captures = [join(ROOT, 'test/fixtures'), join(ROOT, '../shared/captures')]
  .filter(existsSync)
  .flatMap((folder) => readdirSync(folder, { recursive: true }).map((name) => join(folder, name)))
  .filter((path) => /\.(pcap|pcapng|ipfix)(\.gz)?$/.test(path));

test('every capture comes back as decode gives it, and each record has the id that its document leads to', async () => {
  let sessions = 0;
  for (const path of captures) {
    const { lines, packs } = await packCapture(path);
    expect(linesIn(packs).sort(), path).toEqual([...lines.values()].sort());
    const ids = new PackedIds();
    const expected = Array.from(lines, ([id, line]) => ids.ofDocument(recordOf(id, JSON.parse(line))));
    expect(
      recordsIn(packs)
        .map(({ id }) => id)
        .sort(),
      path,
    ).toEqual(expected.sort());
    sessions += lines.size;
  }
  expect(sessions).toBeGreaterThan(1000);
});

test('identical records stay apart, by message where that matters, and a record that comes twice is one', () => {
  const event = session();
  const records = recordsIn(
    packed([event, 1 << 16, 20], [event, 1 << 16, 60], [event, 2 << 16, 20], [event, 1 << 16, 20]),
  );
  const [first, second, other] = records.map(({ id }) => id);
  expect(new Set(records.map(({ id }) => id)).size).toBe(3);
  expect([records.length, inOneMessage(first, second), inOneMessage(first, other)]).toEqual([3, true, false]);
  // Whatever else is in the pack, and whatever the account is called by then.
  const [alone] = recordsIn(packed([session({ userName: 'later' }), 2 << 16, 20]));
  expect(alone.id).toBe(other);
});

test('a busy address fills several packs, none of which crosses an hour or parts a millisecond', () => {
  const busy = Array.from({ length: 30_000 }, (_, at) => [session({ time: T + (at >> 2) * 7, publicPort: at }), at, 0]);
  const packs = packed(...busy).map(packOf);
  expect(packs.map(({ count }) => count)).toEqual([8192, 8192, 760, 8192, 4664]);
  expect(packs.filter(({ first, last }) => first < T + 30_000 && last >= T + 30_000)).toEqual([]);
  expect(
    packed(...busy)
      .map(packOf)
      .map(packId),
  ).toEqual(packs.map(packId));
});

test('a change to any byte, or to any field that records are rebuilt from, is noticed', () => {
  const pack = packOf(packed([session({ userName: 'a' }), 0, 0], [session({ subscriberIp: 3 }), 0, 1])[0]);
  const flipped = (part) =>
    Array.from(pack[part], (_, at) => ({
      [part]: Buffer.from(pack[part].map((byte, each) => (each === at ? byte ^ 4 : byte))),
    }));
  const changes = [
    ...flipped('ports'),
    ...flipped('rows'),
    ...[{ rows: pack.rows.subarray(0, -1) }, { rows: Buffer.alloc(0) }, { ports: Buffer.alloc(2) }, { version: 0 }],
    ...[{ first: pack.first + 1 }, { last: pack.last + 1 }, { count: 1 }, { publicIp: '0.0.0.3' }],
    ...[{ subscribers: ['0.0.0.1', '0.0.0.4'] }, { accounts: ['b'] }, { observer: { address: '192.0.2.2' } }],
  ];
  for (const change of changes) expect(() => decodePack({ ...pack, ...change })).toThrow(DamagedPack);
  expect(() => decodePack({ ...pack, version: 3 })).toThrow('upgrade cgnat');
  expect(() => decodePack({ ...pack, version: 1 })).toThrow(new DamagedPack('unknown format 1'));
});

test('packs of format 2 stay readable, with the same ids', () => {
  const read = (name) => jsonLines(readFileSync(join(ROOT, 'test/archive', name), 'utf8'));
  const packs = read('packs-v2.ndjson');
  expect(new Set(packs.map(({ cgnat }) => cgnat.pack.version))).toEqual(new Set([2]));
  expect(recordsIn(packs).map(({ document }) => document)).toEqual(read('packs.expected.ndjson'));
});

test('a pack that was opened for one port gives the records of any other, and blocks that lie further on', () => {
  const sessions = [5, 9, 9, 700, 65_535].map((publicPort, at) => [session({ publicPort, sourcePort: at }), at, 0]);
  const inBlock = [session({ publicPort: 900, portStart: 1, portEnd: 999 }), 9, 0];
  const portsFound = (open, port) => open.find(all(), port, Infinity).map((record) => record.port);
  const open = new OpenPack(packOf(packed(...sessions)[0]), printer, 9);
  expect([9, 5, 6, 700, 65_535].map((port) => portsFound(open, port))).toEqual([[9, 9], [5], [], [700], [65_535]]);
  expect(portsFound(new OpenPack(packOf(packed(...sessions)[0]), printer, 1), undefined)).toHaveLength(5);
  expect(portsFound(new OpenPack(packOf(packed(...sessions, inBlock)[0]), printer, 5), 5)).toEqual([5, 900]);
});
