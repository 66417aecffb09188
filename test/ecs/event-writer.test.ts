import fc from 'fast-check';
import { expect, test } from 'vitest';
import { ACTIONS, NatEvent } from '../../src/decode/nat/event.ts';
import { eventDocument } from '../../src/ecs/event-document.ts';
import { EventWriter } from '../../src/ecs/event-writer.ts';
import { DocumentIds } from '../../src/ecs/id.ts';
import { JsonWriter } from '../../src/ecs/json-writer.ts';
import { observerFields } from '../../src/ecs/observer.ts';
import { formatAddress, parseAddress } from '../../src/values/address/address.ts';
import { testPipeline } from '../support/pipeline.ts';
import { CREATE, created, dataSet, message, T0, templateSet } from '../support/wire.ts';

const maybe = (arbitrary) => fc.option(arbitrary, { nil: undefined, freq: 3 });
const address = maybe(fc.oneof(fc.integer(), fc.ipV6().map(parseAddress), fc.constantFrom(1, '2001:db8::1')));
const aroundMidnight = fc.constantFrom(-1, 0, 1, 86_399_999, 86_400_000).map((ms) => Date.UTC(2026, 0, 2) + ms);
const time = fc.oneof(fc.integer({ min: 0, max: 2 ** 42 }), aroundMidnight);
const aroundPowers = fc.tuple(fc.nat(9), fc.nat(1)).map(([power, less]) => 10 ** power - less);
const number = maybe(fc.oneof(fc.nat(65535), aroundPowers, fc.integer({ min: 0, max: 2 ** 32 - 1 })));
const anyText = fc.oneof(
  fc.string({ unit: 'binary' }),
  fc.string({ maxLength: 140, size: 'max' }),
  fc.constantFrom('"}}\n{"create":{}}', '<time>', '\ud800', '\0'.repeat(3000)),
);
const text = maybe(anyText);
const each = (names: string, arbitrary) => Object.fromEntries(names.split(' ').map((name) => [name, arbitrary]));

const events = fc
  .record({
    action: fc.constantFrom(...ACTIONS, 'record-not-understood'),
    time,
    code: maybe(fc.nat(300)),
    protocol: maybe(fc.nat(255)),
    type: maybe(fc.constantFrom('nat44', 'nat64', 'dslite')),
    direction: maybe(fc.constantFrom('inbound', 'outbound')),
    durationMs: maybe(fc.oneof(fc.constant(0), time)),
    tags: maybe(fc.subarray(['export-time', 'flow-record'], { minLength: 1 })),
    problem: maybe(fc.record({ reason: fc.constant('unknown-event'), message: anyText })),
    ...each('start end', maybe(time)),
    ...each('sourceIp sourceNatIp destinationIp destinationNatIp subscriberIp publicIp', address),
    ...each('sourcePort sourceNatPort destinationPort destinationNatPort subscriberVrf publicPort publicVrf', number),
    ...each('portStart portEnd portStep poolId limit', number),
    ...each('subscriberRealm poolName limitKind userName original', text),
  })
  .map((members) => Object.assign(new NatEvent(), members));

/** The document as a plain object, with each value made the plain way. */
function plainDocument(event, observer) {
  return eventDocument(event, 'blue', (name) => {
    const value = { ...event, ...event.problem }[name];
    if (name === 'observer') return observerFields(observer);
    if (value === undefined) return undefined;
    if (name.endsWith('Ip')) return formatAddress(value);
    if (['time', 'start', 'end'].includes(name)) return new Date(value).toISOString();
    return name === 'durationMs' ? value * 1e6 : value;
  });
}

test('the fast path equals JSON.stringify of the same events', () => {
  // One writer for all, and near-twins in a row: a shape must never serve an event that it does not fit.
  const out = new JsonWriter();
  const writer = new EventWriter(out, 'blue');
  const observers = fc.record({
    address: fc.constantFrom('', '192.0.2.1'),
    name: text.map((name) => name?.slice(0, 256)),
  });
  const property = fc.property(events, events, observers, (event, other, observer) => {
    const twins = Object.keys(event).map((name) => Object.assign(new NatEvent(), event, { [name]: other[name] }));
    out.length = 0;
    for (const twin of twins) writer.write(twin, observer);
    expect(out.written.toString()).toBe(
      twins.map((twin) => `${JSON.stringify(plainDocument(twin, observer))}\n`).join(''),
    );
  });
  fc.assert(property, { seed: 20261220, numRuns: 300 });
});

test('ids are those of format 1: the export second, a digest of exporter and message, and the offset', () => {
  const bytes = message([templateSet(256, CREATE), dataSet(256, CREATE, created(), created())]);
  const idsFrom = (origin) => testPipeline().push(bytes, origin).ids;
  const ids = idsFrom({});
  expect(ids).toEqual(['aaQOIMtSxjBjo6ukVgBM', 'aaQOIMtSxjBjo6ukVgBx']);
  const decoded = ids.map((id) => Buffer.from(id, 'base64url'));
  expect(decoded.map((id) => [id.length, id.readUInt32BE(0), id.readUInt16BE(13)])).toEqual([
    [15, T0 / 1000, 76],
    [15, T0 / 1000, 113],
  ]);
  const sent = { origin: { transport: 'udp', address: '192.0.2.1', port: 50000 }, receivedAt: T0, bytes };
  expect([76, 113].map((offset) => new DocumentIds().of(sent, offset))).toEqual(ids);
  expect(idsFrom({ at: T0 + 5000 })).toEqual(ids);
  expect(new Set([...ids, ...idsFrom({ port: 1 }), ...idsFrom({ address: '192.0.2.2' })]).size).toBe(6);
});

test('text too long for an index term is cut, so that the record is kept', () => {
  const spec = '323 234 8 230 284';
  const { documents } = testPipeline().push(
    message([templateSet(256, spec), dataSet(256, spec, [T0, 1, '100.64.0.1', 11, 'é'.repeat(20_000)])]),
  );
  expect(documents[0].cgnat.pool.name).toBe('é'.repeat(1024));
});
