// Runs the outside acceptance checks in a folder against the built command and a local node.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { startLocalNode } from '../src/trial/local/start.ts';

const [folder, ...collectorCases] = process.argv.slice(2);
if (folder === undefined) throw new Error('usage: shared-cases.ts FOLDER [NAME-PART of a collector case]...');
const shared = resolve(folder);
const bin = mkdtempSync(join(tmpdir(), 'cgnat-bin-'));
const main = fileURLToPath(new URL('../dist/cli/main.js', import.meta.url));
writeFileSync(join(bin, 'cgnat'), `#!/bin/sh\nexec "${process.execPath}" "${main}" "$@"\n`, { mode: 0o755 });

async function passes(script: string, args: readonly string[], extra: object = {}): Promise<boolean> {
  const env = { ...process.env, ...extra, PATH: `${bin}${delimiter}${process.env.PATH}` };
  const [code] = await once(
    spawn('python3', [join(shared, 'cases', script), ...args], { env, stdio: 'inherit' }),
    'close',
  );
  return code === 0;
}

const node = await startLocalNode({ shortLived: true });
const within = (...names: string[]): string[] => names.map((name) => join(shared, name));
/** Each keeps about one core busy. The longest go first. */
const waiting: Parameters<typeof passes>[] = [
  ['verdicts.py', ['--url', node.url]],
  ['lookups.py', ['--url', node.url]],
  ['notices.py', within('accounts', 'requests')],
  ['captures.py', within('captures/real', 'captures/vendors')],
  ['seals.py', ['--url', node.url]],
  ['collector.py', collectorCases, { OPS_CLUSTER: new URL(node.url).host }],
];

async function work(): Promise<void> {
  for (let next = waiting.shift(); next; next = waiting.shift()) {
    const began = performance.now();
    const passed = await passes(...next);
    console.log(`${next[0]} ${passed ? 'passed' : 'FAILED'} in ${Math.round((performance.now() - began) / 1000)} s`);
    if (!passed) process.exitCode = 1;
  }
}

try {
  await Promise.all([work(), work()]);
} finally {
  await node.close();
  rmSync(bin, { recursive: true });
}
