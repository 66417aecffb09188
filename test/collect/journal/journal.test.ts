import { appendFileSync, readFileSync, rmSync, statSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { crc32 } from 'node:zlib';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { ENTRY_HEADER_BYTES } from '../../../src/collect/journal/entry.ts';
import { FILE_HEADER_BYTES } from '../../../src/collect/journal/format.ts';
import { JournalReader } from '../../../src/collect/journal/reader.ts';
import { checkSegments, listSegments } from '../../../src/collect/journal/segments.ts';
import { JournalWriter } from '../../../src/collect/journal/writer.ts';
import { scratchDir } from '../../support/cli.ts';

const LARGE = 2 ** 30;
const payloads = (count, size = 1000) => Array.from({ length: count }, (_, index) => Buffer.alloc(size, index));
const newFolder = () => join(scratchDir(), 'journal');

async function write(folder, items, limit = LARGE) {
  const writer = new JournalWriter(folder, limit, 0);
  for (const item of items) {
    writer.append(1, 1234, item);
    writer.flush();
  }
  writer.finishSegment();
  await writer.sync();
  return writer;
}

function read(folder, end, from = 0) {
  const reader = new JournalReader(folder, from);
  const found = { entries: [], damage: [] };
  for (let item = reader.next(end); item; item = reader.next(end)) {
    if ('torn' in item) found.damage.push(item);
    else found.entries.push(item.payload.toString('base64'));
  }
  return found;
}

const texts = (items) => items.map((item) => item.toString('base64'));

test('entries come back in order across segments, reads and runs, and only the owner can read them', async () => {
  const folder = newFolder();
  const items = [...payloads(80, 65_535), Buffer.alloc(0), ...payloads(5)];
  await write(folder, items.slice(0, 70), 16 * 2 ** 20);
  const { end } = await write(folder, items.slice(70));
  expect(read(folder, end)).toEqual({ entries: texts(items), damage: [] });
  expect(listSegments(folder).map(({ path }) => statSync(path).mode & 0o777)).toEqual(Array(4).fill(0o600));
  expect(statSync(folder).mode & 0o777).toBe(0o700);
});

test('a reader follows the writer, also after all it has read is freed', () => {
  const folder = newFolder();
  const writer = new JournalWriter(folder, 65_536, 0);
  const reader = new JournalReader(folder, 0);
  for (const item of payloads(50, 3000)) {
    writer.append(1, 1234, item.subarray(0, 5), item.subarray(5));
    writer.flush();
    expect(reader.next(writer.end)).toEqual({ kind: 1, time: 1234, payload: item });
    expect(reader.next(writer.end)).toBeUndefined();
    writer.release(reader.position);
  }
  expect(writer.bytes).toBeLessThan(10_000);
});

test('any one damaged byte costs only the entry that it is in', async () => {
  const folder = newFolder();
  const items = payloads(40, 50_000);
  const { end } = await write(folder, items);
  const [{ path }] = listSegments(folder);
  const sound = readFileSync(path);
  const size = ENTRY_HEADER_BYTES + 50_000;
  const offset = fc.oneof(fc.nat(ENTRY_HEADER_BYTES), fc.nat(size - 1));
  fc.assert(
    fc.property(fc.nat(39), offset, fc.integer({ min: 1, max: 255 }), (entry, at, flip) => {
      const bytes = Buffer.from(sound);
      bytes[FILE_HEADER_BYTES + entry * size + at] ^= flip;
      writeFileSync(path, bytes);
      const { entries, damage } = read(folder, end);
      expect(damage).toEqual([{ position: entry * size, bytes: size, torn: entry === 39 }]);
      expect(entries.join() === texts(items.toSpliced(entry, 1)).join()).toBe(true);
    }),
    { seed: 1, numRuns: 60 },
  );
});

test('an entry quoted inside a damaged one is not taken for an entry', async () => {
  const [inner, folder] = [newFolder(), newFolder()];
  await write(inner, payloads(1));
  const { end } = await write(folder, [readFileSync(listSegments(inner)[0].path), Buffer.from('next')]);
  const [{ path }] = listSegments(folder);
  writeFileSync(path, readFileSync(path).fill(0, 0, FILE_HEADER_BYTES + 4));
  expect(read(folder, end).entries).toEqual(texts([Buffer.from('next')]));
});

test.each([
  ['cut short', (path) => truncateSync(path, statSync(path).size - 400), 2, 617],
  ['followed by zeros', (path) => appendFileSync(path, Buffer.alloc(3_000_000)), 3, 3_000_000],
])('a tail that is %s is counted, and the next run follows it', async (_, spoil, whole, bytes) => {
  const folder = newFolder();
  await write(folder, payloads(3));
  spoil(listSegments(folder)[0].path);
  const { end } = await write(folder, payloads(1));
  expect(read(folder, end)).toEqual({
    entries: texts([...payloads(whole), ...payloads(1)]),
    damage: [{ position: whole * 1017, bytes, torn: true }],
  });
});

test('a missing segment is counted', async () => {
  const folder = newFolder();
  for (const item of payloads(3)) await write(folder, [item]);
  rmSync(listSegments(folder)[1].path);
  expect(read(folder, 3 * 1017)).toEqual({
    entries: texts(payloads(3).toSpliced(1, 1)),
    damage: [{ position: 1017, bytes: 1017, torn: false }],
  });
});

test('it is full at its limit, and frees only what is released', async () => {
  const folder = newFolder();
  const writer = await write(folder, payloads(65), 65_536);
  expect(writer.full).toMatch(/journal_size/);
  writer.release(20 * 1017);
  expect(writer.full).toBeUndefined();
  expect(read(folder, writer.end, 20 * 1017)).toEqual({ entries: texts(payloads(65).slice(20)), damage: [] });
  writer.release(writer.end);
  expect(listSegments(folder)).toEqual([]);
});

test('what cannot be written is held, and written when it can be', () => {
  const folder = newFolder();
  const writer = new JournalWriter(folder, LARGE, 500);
  writeFileSync(folder, 'in the way');
  writer.append(1, 1, Buffer.from('held'));
  expect(writer.flush()).toBe(false);
  expect(writer.full).toMatch(/cannot be written/);
  rmSync(folder);
  expect(writer.flush()).toBe(true);
  expect(writer.full).toBeUndefined();
  expect(read(folder, writer.end, 500).entries).toEqual(texts([Buffer.from('held')]));
});

test('a segment of a newer format is refused', async () => {
  const folder = newFolder();
  await write(folder, payloads(1));
  const [{ path }] = listSegments(folder);
  const bytes = readFileSync(path);
  bytes.writeUInt32BE(2, 8);
  bytes.writeUInt32BE(crc32(bytes.subarray(0, 12)), 12);
  writeFileSync(path, bytes);
  expect(() => checkSegments(folder)).toThrow(/format 2, from a newer release/);
});
