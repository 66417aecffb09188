import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it, onTestFinished, vi } from 'vitest';
import { Random } from '../../src/trial/simulate/random.ts';
import { DiskSort } from '../../src/values/disk-sort.ts';
import { scratchDir } from '../support/cli.ts';

function sortingIn(folder, runLength) {
  vi.stubEnv('TMPDIR', folder);
  const sort = new DiskSort(runLength);
  onTestFinished(() => {
    vi.unstubAllEnvs();
    sort.close();
  });
  return sort;
}

it.each([200, 100_000, Infinity])('sorts in runs of %d characters, and leaves no file to be read', (runLength) => {
  const folder = scratchDir();
  const sort = sortingIn(folder, runLength);
  const random = new Random(1);
  const lines = Array.from(
    { length: 12_000 },
    () => `${random.between(0, 5000)}\tå😀 ${'x'.repeat(random.between(0, 30))}`,
  );
  for (const line of lines) sort.add(line);
  expect(readdirSync(folder)).toEqual([]);
  expect([...sort.sorted()]).toEqual(lines.toSorted());
});

it('names the remedy for a folder that cannot be written', () => {
  expect(() => sortingIn(join(scratchDir(), 'absent'), 1).add('line')).toThrow(/cannot sort in .*absent.*set TMPDIR/);
});
