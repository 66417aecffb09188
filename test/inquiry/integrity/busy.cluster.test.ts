import { expect, test } from 'vitest';
import { jsonLines } from '../../support/cli.ts';
import { A, B, both, C, iso } from '../lookup/log.ts';
import { action, INNOCENT, LOG, of, sealedCluster } from './sealed.ts';

// More records than a question looks for one by one, and more seals of one address than a lookup reads.

const PORTS = [2001, 17_001, 29_001];
const crowd = Array.from({ length: 14_000 }, (_, at) => both(100, 200, C, { port: 2000 + 2 * at }));
const BUSY = [LOG, crowd, PORTS.map((port) => both(100, 200, A, { port }))];
const PERIOD = ['--from', iso(0), '--to', iso(600)];
const completeShare = async (log) => jsonLines(await log.run(['coverage', ...PERIOD, '--json']))[0].complete_share;

test('an edit is seen by a lookup and a hold, and an export says that it only counted', async () => {
  const log = await sealedCluster();
  await log.load(BUSY);
  await log.edit('translation', of(A), (text) => text.replace(/001\b/g, '003').replaceAll(A, INNOCENT));
  for (const port of PORTS) expect(await log.ask(150, { port })).toBe('none not-as-sealed');
  expect((await log.command(['export', A, ...PERIOD])).stderr).toContain('counted against the seals');
  expect((await log.command(['hold', 'add', A, ...PERIOD, '--case', 'one'])).stderr).toContain('changed or removed');
});

test('a removal is seen after a killed import, and is made good by another', async () => {
  const log = await sealedCluster();
  await log.load(BUSY);
  // As if it was killed before it sealed anything.
  await log.remove('collector', { bool: { should: [action('seal'), action('coverage')] } });
  await log.load(BUSY);
  await log.remove('translation', of(B));
  expect(await completeShare(log)).toBeCloseTo(5 / 6);
  await log.load(BUSY);
  expect([await completeShare(log), await log.ask()]).toEqual([1, `certain ${B}`]);
});
