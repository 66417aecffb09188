import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Decoder } from '../../../src/decode/wire/decoder.ts';
import { DEFAULT_LIMITS } from '../../../src/decode/wire/discards.ts';
import { Framer } from '../../../src/decode/wire/framer.ts';
import { exportMessages } from '../../../src/trial/simulate/exporter.ts';
import { DEFAULT_TRAFFIC, traffic } from '../../../src/trial/simulate/traffic.ts';
import { damaged } from '../../support/damage.ts';
import { testPipeline } from '../../support/pipeline.ts';
import { message, record, set, T0, templateSet } from '../../support/wire.ts';

const SEED = { seed: 20261220 };
const bytes = (minLength, maxLength) =>
  fc.uint8Array({ minLength, maxLength, size: 'max' }).map((array) => Buffer.from(array));
const simulated = (version) =>
  Array.from(exportMessages(traffic({ ...DEFAULT_TRAFFIC, count: 120 }), { version }), (each) => each.bytes);

const layouts = fc.constantFrom(9, 10).chain((version) => {
  const field = fc.record({
    id: fc.integer({ min: 1, max: version === 9 ? 65535 : 32767 }),
    enterprise: version === 9 ? fc.constant(0) : fc.oneof(fc.constant(0), fc.integer({ min: 1, max: 2 ** 31 })),
    length: fc.oneof(fc.integer({ min: 1, max: 20 }), fc.constant(65535)),
  });
  return fc.array(field, { minLength: 1, maxLength: 12 }).chain((fields) => {
    const row = fc.tuple(...fields.map(({ length }) => (length === 65535 ? bytes(0, 300) : bytes(length, length))));
    const shortest = fields.reduce((sum, { length }) => sum + (length === 65535 ? 1 : length), 0);
    return fc.record({
      version: fc.constant(version),
      fields: fc.constant(fields),
      // A last record of zeros is padding.
      rows: fc.array(row, { minLength: 1, maxLength: 6 }).filter((rows) => Buffer.concat(rows.at(-1)).some(Boolean)),
      padding: fc.nat(shortest - 1).map((length) => Buffer.alloc(length)),
      dataFirst: fc.boolean(),
    });
  });
});

test('encode then decode is the identity', () => {
  const property = fc.property(layouts, ({ version, fields, rows, padding, dataFirst }) => {
    const spec = fields
      .map(({ id, enterprise, length }) => `${enterprise ? `${enterprise}/` : ''}${id}:${length}`)
      .join(' ');
    const sets = [templateSet(256, spec, version), set(256, ...rows.map((row) => record(spec, row)), padding)];
    const decoded = [];
    const discards = [];
    const dataSet = ({ records }) => {
      expect(records.template.fields).toEqual(fields);
      while (records.next()) decoded.push(fields.map((_, index) => records.octets(index)));
    };
    const decoder = new Decoder(
      { dataSet, discard: (each) => discards.push(each) },
      { templateWaitMs: 1, limits: DEFAULT_LIMITS },
    );
    for (const each of dataFirst ? sets.toReversed() : sets) {
      decoder.push({
        origin: { transport: 'udp', address: '192.0.2.1', port: 1 },
        receivedAt: T0,
        bytes: message([each], { version }),
      });
    }
    while (decoder.resume());
    expect([decoded, discards]).toEqual([rows, []]);
  });
  fc.assert(property, { ...SEED, numRuns: 500 });
});

test.each([9, 10])('damaged messages of version %d never crash, and every record is accounted for', (version) => {
  const messages = simulated(version);
  const property = fc.property(fc.tuple(...messages.map(damaged)), (received) => {
    const run = testPipeline({ limits: { waitingBytes: 4000 } });
    for (const each of received) {
      run.push(each);
      expect(run.pipeline.waitingBytes).toBeLessThanOrEqual(4000);
    }
    const { documents, ids } = run.finish();
    const { records, events, skipped, notUnderstood } = run.counters;
    const sum = (counts) => Object.values(counts).reduce((total: number, count: number) => total + count, 0);
    expect([records, documents.length]).toEqual([
      events + sum(notUnderstood) + sum(skipped),
      events + sum(notUnderstood),
    ]);
    expect([new Set(ids).size, run.pipeline.waitingBytes]).toEqual([ids.length, 0]);
    expect(documents.filter((document) => !/^\d{4}-/.test(document['@timestamp']))).toEqual([]);
  });
  fc.assert(property, { ...SEED, numRuns: 600 });
});

test('endless new exporters, domains and templates do not grow the state', () => {
  const limits = { exporters: 8, streamsPerExporter: 4, templatesPerExporter: 8, waitingBytes: 20_000 };
  const run = testPipeline({ limits });
  const sizes = [0, 1].map((half) => {
    for (let n = half * 3000; n < (half + 1) * 3000; n++) {
      const sets = [templateSet(256 + n, '8 12'), set(60_000 - n, Buffer.alloc(8, 1))];
      run.push(message(sets, { domain: n % 7, sequence: n * 50 }), {
        address: `10.0.0.${n % 16}`,
        port: n,
        at: T0 + n,
      });
    }
    return JSON.stringify(run.pipeline.snapshot()).length;
  });
  expect(sizes[1]).toBeLessThan(sizes[0] * 1.2);
});

function frame(chunks, { atMessage = true, idle = false } = {}) {
  const out = { messages: [], skipped: 0 };
  const framer = new Framer(
    { message: (each) => out.messages.push(Buffer.from(each)), skipped: (length) => (out.skipped += length) },
    atMessage,
  );
  for (const chunk of chunks) {
    framer.push(chunk);
    if (idle) framer.flush();
  }
  framer.end();
  return out;
}

test.each([9, 10])('a stream of version %d may be split at any byte, or joined in the middle', (version) => {
  const messages = simulated(version);
  const stream = Buffer.concat(messages);
  const cuts = fc
    .uniqueArray(fc.nat(stream.length), { maxLength: 60, size: 'max' })
    .map((all) => all.sort((a, b) => a - b));
  const property = fc.property(cuts, fc.integer({ min: 1, max: messages[0].length - 1 }), (at, joined) => {
    const chunks = [0, ...at].map((start, index) => stream.subarray(start, at[index]));
    expect(frame(chunks)).toEqual({ messages, skipped: 0 });
    expect(frame([stream.subarray(joined)], { atMessage: false })).toEqual({
      messages: messages.slice(1),
      skipped: messages[0].length - joined,
    });
  });
  fc.assert(property, SEED);
});

test('a NetFlow v9 message that pauses between two sets loses neither', () => {
  const sets = [set(256, Buffer.alloc(4, 1)), set(257, Buffer.alloc(4, 2))];
  const whole = message(sets, { version: 9 });
  const header = whole.subarray(0, 20);
  const { messages } = frame([whole.subarray(0, 28), whole.subarray(28), whole], { idle: true });
  expect(messages).toEqual([Buffer.concat([header, sets[0]]), Buffer.concat([header, sets[1]]), whole]);
});
