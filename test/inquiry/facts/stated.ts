import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { cgnat, jsonLines, scratchDir } from '../../support/cli.ts';
import { testCluster } from '../../support/cluster.ts';
import { both, C, captureOf, datagrams, iso, PUBLIC } from '../lookup/log.ts';
import { every, outcome } from '../lookup/small-log.ts';

export const [ONE, TWO] = ['192.0.2.1', '192.0.2.2'];
export const busy = (from: number, to: number, options = {}) =>
  every(60, from, to, (at) => both(at, at + 5, C, { port: 9, ...options }));

export function configOf(...exporters) {
  const path = join(scratchDir(), 'cgnat.yaml');
  writeFileSync(path, JSON.stringify({ exporters }));
  return ['--config', path];
}

export async function imported(rows, ...flags: string[]) {
  const target = testCluster();
  const run = (...args: string[]) => cgnat(args, { env: target.env });
  const json = async (...args: string[]) => jsonLines((await run(...args, '--json')).stdout);
  expect((await run('import', captureOf(datagrams(rows)), ...flags)).code).toBe(0);
  const ask = async (at: number, ...more: string[]) =>
    outcome((await json('lookup', `${PUBLIC}:1024`, '--at', iso(at), '--protocol', 'tcp', ...more))[0]);
  return { ...target, run, json, ask };
}
