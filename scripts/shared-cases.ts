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

const captures = passes(
  'captures.py',
  ['real', 'vendors'].map((name) => join(shared, 'captures', name)),
);
const node = await startLocalNode({ shortLived: true });
try {
  const [first, second] = await Promise.all([
    captures.then(
      async (passed) => (await passes('notices.py', [join(shared, 'accounts'), join(shared, 'requests')])) && passed,
    ),
    passes('lookups.py', ['--url', node.url]),
  ]);
  const results = [first, second, await passes('verdicts.py', ['--url', node.url])];
  results.push(await passes('seals.py', ['--url', node.url]));
  results.push(await passes('collector.py', collectorCases, { OPS_CLUSTER: new URL(node.url).host }));
  process.exitCode = results.every(Boolean) ? 0 : 1;
} finally {
  await node.close();
  rmSync(bin, { recursive: true });
}
