import { generateKeyPairSync } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { digestOf, itemOf } from '../../src/seal/items.ts';
import { publicKeyText } from '../../src/seal/keys.ts';
import { Chain, openSeal } from '../../src/seal/seal.ts';
import { marksAround, marksOf } from '../../src/seal/spot.ts';
import { jsonLines, ROOT } from '../support/cli.ts';
import { T0 } from '../support/wire.ts';

const { privateKey } = generateKeyPairSync('ed25519');
const ANYONE = { keys: [] };

const storedAt = (place, low, width, after, copies = 1) => {
  const [spots, time] = [[{ place, low, high: low + width }], T0 + after];
  return {
    copies,
    item: {
      lane: 'translation',
      spots,
      lasting: spots,
      time,
      last: time,
      content: `${[place, low, after]}`,
      varying: 'a',
    },
  };
};
const sealed = (documents) =>
  [...new Chain('log-1', privateKey, 'default').seal(documents)].map((each) => each.document);

test('seals list every document once, each within one hour, and each names the one before', () => {
  const document = fc
    .tuple(
      fc.oneof(fc.nat(3), fc.integer({ min: 0, max: 2 ** 32 - 1 })),
      fc.nat(65_535),
      fc.nat(2000),
      fc.nat(7_200_000),
      fc.nat(2),
    )
    .map((values) => storedAt(...values));
  const property = fc.property(fc.array(document, { maxLength: 2000, size: 'max' }), (documents) => {
    const seals = sealed(documents).map((each) => openSeal(each, ANYONE));
    const expected = documents.map(({ item, copies }) => ({
      ...item.spots[0],
      repeated: copies === 0,
      digest: digestOf(item, copies === 0).slice(0, 7),
    }));
    const texts = (entries) => entries.map((each) => JSON.stringify(each, Object.keys(each).sort())).sort();
    expect(texts(seals.flatMap(({ entries }) => entries))).toEqual(texts(expected));
    for (const [at, { number, previous, from, to }] of seals.entries()) {
      expect([number, previous]).toEqual([at, seals[at - 1]?.digest]);
      expect(Math.floor(from / 3_600_000)).toBe(Math.floor(to / 3_600_000));
    }
  });
  fc.assert(property, { numRuns: 20 });
});

test('a range of ports is found by the marks around each of them, and not by those of a port far from it', () => {
  const port = fc.nat(65_535);
  const property = fc.property(fc.nat(2 ** 31), port, port, fc.nat(16), port, (place, low, size, shift, asked) => {
    const high = Math.min(65_535, low + (size >> shift));
    const finds = (at) =>
      marksAround({ place, low: at, high: at }).some((mark) => marksOf({ place, low, high }).includes(mark));
    expect([low, low + (asked % (high - low + 1)), high].map(finds)).toEqual([true, true, true]);
    if (Math.max(low - asked, asked - high) > 2 * (high - low)) expect(finds(asked)).toBe(false);
  });
  fc.assert(property, { numRuns: 2000 });
});

test('a change to any field of a seal breaks it, and so does a key that is not pinned', () => {
  const [, document] = sealed([storedAt(7, 1024, 0, 0), storedAt(7, 1024, 0, 3_600_000)]);
  const { seal } = document.cgnat;
  const other = (value) => (typeof value === 'number' ? value - 1 : `A${value}`);
  const changes = [
    ...Object.entries(seal).map(([name, value]) => ({ cgnat: { seal: { ...seal, [name]: other(value) } } })),
    ...['reason', 'end'].map((name) => ({ event: { ...document.event, [name]: 'pack' } })),
    { '@timestamp': new Date(T0).toISOString() },
  ];
  expect(changes.map((change) => openSeal({ ...document, ...change }, ANYONE))).toEqual(changes.map(() => 'forged'));
  expect(openSeal(document, { keys: ['another'] })).toBe('untrusted');
  expect(openSeal(document, { keys: [publicKeyText(privateKey)] })).toMatchObject({ id: 'log-1-1' });
  expect(() => openSeal({ ...document, cgnat: { seal: { ...seal, version: 2 } } }, ANYONE)).toThrow('upgrade cgnat');
});

test('the digest of each kind of document stays as it is, or no stored seal would list it', () => {
  const lines = jsonLines(gunzipSync(readFileSync(join(ROOT, 'test/fixtures/documents-v2/bulk.ndjson.gz'))).toString());
  const digests = {};
  for (let at = 0; at < lines.length; at += 2) {
    const { _index, _id } = lines[at].create;
    const item = !_index.includes('.hold-') && itemOf(/\.(\w+)-/.exec(_index)[1], _id, lines[at + 1]);
    if (item) digests[item.lane] ??= Buffer.from(digestOf(item, false), 'latin1').toString('hex', 0, 8);
  }
  expect(digests).toMatchInlineSnapshot(`
    {
      "lease": "0bd35ac1d77dc02d",
      "notice": "122460d550c10d93",
      "pack": "ef05e383a1e9dad3",
      "row": "2602be9f72da0d97",
      "translation": "a0111e1957b491f7",
    }
  `);
});
