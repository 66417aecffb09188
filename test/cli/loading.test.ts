import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect, test } from 'vitest';
import { cgnat, scratchDir } from '../support/cli.ts';

const CLUSTER_CLIENTS = ['undici', '@elastic/elasticsearch', '@opensearch-project/opensearch'];

/** Runs a command under a hook that logs each module that it imports. */
async function loadedBy(args: string[], cwd = scratchDir()) {
  const [hooks, register, log] = ['hooks.mjs', 'register.mjs', 'loaded'].map((name) => join(cwd, name));
  writeFileSync(log, '');
  writeFileSync(
    hooks,
    `import { appendFileSync } from 'node:fs';
    export function load(url, context, next) {
      appendFileSync(${JSON.stringify(log)}, url + '\\n');
      return next(url, context);
    }`,
  );
  writeFileSync(register, "import { register } from 'node:module'; register('./hooks.mjs', import.meta.url);");
  const { code } = await cgnat(args, { cwd, env: { NODE_OPTIONS: `--import=${pathToFileURL(register)}` } });
  const found = (pattern) => [...new Set(Array.from(readFileSync(log, 'utf8').matchAll(pattern), ([, name]) => name))];
  return {
    code,
    packages: found(/.*\/node_modules\/((?:@[^/]+\/)?[^/]+)\//g),
    commands: found(/\/cli\/commands\/([\w-]+)\.js/g),
  };
}

test.each([
  [['--version'], 0],
  [['--help'], 0],
  [['lookpu'], 2],
])('%j loads no command, and no package but the parser', async (args, code) => {
  expect(await loadedBy(args)).toEqual({ code, packages: ['commander'], commands: [] });
});

test('commands on files load themselves alone, and no cluster client', async () => {
  const cwd = scratchDir();
  for (const line of [
    'simulate --out nat.pcap --count 100',
    'decode nat.pcap',
    'lookup 203.0.113.7:40123 --at 2026-01-01T00:00:00Z --file nat.pcap --evidence case.json',
    'verify case.json',
  ]) {
    const args = line.split(' ');
    const { code, commands, packages } = await loadedBy(args, cwd);
    const clients = packages.filter((name) => CLUSTER_CLIENTS.includes(name));
    expect({ code, commands, clients }).toEqual({ code: 0, commands: [args[0]], clients: [] });
  }
});

test('help on a command loads it, and the hook sees a cluster client where there is one', async () => {
  expect(await loadedBy(['help', 'setup'])).toEqual({
    code: 0,
    commands: ['setup'],
    packages: expect.arrayContaining(['undici']),
  });
});
