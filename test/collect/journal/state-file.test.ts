import { mkdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { StateFile } from '../../../src/collect/journal/state-file.ts';
import { scratchDir } from '../../support/cli.ts';

const write = (file, text) => file.write([Buffer.from(text)], { durable: true });
const read = (path) => String(new StateFile(path).read());
const spoil = (path) => writeFileSync(path, readFileSync(path).fill(1, 25, 26));

test('either copy is enough, and with neither it says so', async () => {
  const path = join(scratchDir(), 'state');
  expect(read(path)).toBe('absent');
  for (const copy of ['a', 'b']) {
    await write(new StateFile(path), `before ${copy}`);
    spoil(`${path}.${copy}`);
    expect(read(path)).toBe(`before ${copy}`);
  }
  spoil(`${path}.a`);
  expect(read(path)).toBe('damaged');
});

test('the only sound copy is not written over first', async () => {
  const path = join(scratchDir(), 'state');
  await write(new StateFile(path), 'old');
  spoil(`${path}.a`);
  const file = new StateFile(path);
  file.read();
  rmSync(`${path}.a`);
  mkdirSync(`${path}.a`);
  await expect(write(file, 'new')).rejects.toThrow(/EISDIR/);
  rmSync(`${path}.a`, { recursive: true });
  expect(read(path)).toBe('old');
});

test('it grows with its contents, in more parts than one system call takes, and gives the space back', async () => {
  const path = join(scratchDir(), 'state');
  const file = new StateFile(path);
  const parts = Array.from({ length: 5000 }, (_, index) => Buffer.alloc(1000, index));
  await file.write(parts, { durable: false });
  expect(Buffer.concat(parts).equals(file.read())).toBe(true);
  await write(file, 'small');
  expect(read(path)).toBe('small');
  expect(statSync(`${path}.a`).size).toBeLessThan(100_000);
});
