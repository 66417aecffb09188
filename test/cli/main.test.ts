import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterEach, expect, onTestFinished, test, vi } from 'vitest';
import { COMMANDS as TABLE } from '../../src/cli/command-table.ts';
import { ProgressBar } from '../../src/cli/progress.ts';
import { printable, styled } from '../../src/cli/terminal.ts';
import { CLI, cgnat, cleanEnv, ROOT, scratchDir } from '../support/cli.ts';
import { askLinked } from '../support/serve.ts';

const COMMANDS = Object.keys(TABLE);

afterEach(() => {
  vi.unstubAllEnvs();
});

test.each(COMMANDS)('%s --help has examples, which use only its own flags', async (name) => {
  const { code, stdout } = await cgnat([name, '--help']);
  const [usage, examples] = stdout.split('Examples:');
  expect([code, examples]).toEqual([0, expect.stringContaining(`cgnat ${name}`)]);
  const own = examples.match(new RegExp(`cgnat ${name} .*`, 'g')) ?? [];
  for (const example of own) {
    const [, , word] = example.split(' ');
    const flags = usage.includes(`\n  ${word} [options]`)
      ? (await cgnat([name, word, '--help'])).stdout.split('Examples:')[0]
      : usage;
    expect((example.match(/--[a-z-]+/g) ?? []).filter((flag) => !flags.includes(flag))).toEqual([]);
  }
});

test('--help lists every command, and --version gives the version', async () => {
  const { stdout } = await cgnat(['--help']);
  expect(COMMANDS.filter((name) => !stdout.includes(`\n  ${name} `))).toEqual([]);
  const { version } = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'));
  expect(await cgnat(['--version'])).toMatchObject({ code: 0, stdout: `${version}\n` });
});

test.each([
  [[], /Usage: cgnat/],
  [['lookpu'], /Did you mean lookup\?/],
  [['setup', '--retenton', '1d'], /Did you mean --retention\?/],
  [['decode'], /missing required argument 'file'/],
  [['import', 'nat.pcap'], /--url/],
  [['decode', '--config', 'nowhere.yaml', '-'], /cannot read the config file/],
])('%j is wrong usage, with no stack trace', async (args, message) => {
  const { code, stderr } = await cgnat(args);
  expect([code, stderr]).toEqual([2, expect.stringMatching(message)]);
  expect(stderr).not.toMatch(/\n +at /);
});

test.each([['--password=hunter2'], ['--uri=https://me:hunter2@es.example.net']])(
  'the mistaken %s is not echoed',
  async (flag) => {
    const { code, stderr } = await cgnat(['setup', flag]);
    expect([code, stderr.includes('unknown option'), stderr.includes('hunter2')]).toEqual([2, true, false]);
  },
);

test('with neither Docker nor Java, the demo says so, shows documents and serves a sample', async () => {
  const empty = scratchDir();
  const env = { PATH: empty, JAVA_HOME: '', HOME: empty, XDG_CACHE_HOME: empty, DOCKER_HOST: `unix://${empty}/none` };
  const demo = spawn(process.execPath, [CLI, 'demo'], { env: cleanEnv(env) });
  onTestFinished(() => void demo.kill());
  let output = '';
  for (const stream of [demo.stdout, demo.stderr]) stream.on('data', (chunk) => (output += chunk));
  await expect.poll(() => output, { timeout: 50_000 }).toContain('Ctrl-C stops');
  expect(output).toContain('needs Docker, or Java and Maven');
  expect(output.match(/"action": "[a-z-]+"/g)).toHaveLength(5);
  expect(await askLinked(output)).toMatchObject({ account: expect.stringMatching(/^account-/) });
  demo.kill('SIGINT');
  expect(await once(demo, 'close')).toEqual([0, null]);
});

test('colour is for terminals without NO_COLOR, and never comes from data', () => {
  vi.stubEnv('TERM', 'xterm');
  vi.stubEnv('NO_COLOR', '');
  expect([styled('red', 'x', { isTTY: true }), styled('red', 'x', { isTTY: false })]).toEqual([
    '\x1b[31mx\x1b[39m',
    'x',
  ]);
  vi.stubEnv('NO_COLOR', '1');
  expect(styled('red', 'x', { isTTY: true })).toBe('x');
  expect(printable('pool\x1b[2J\n\u202eé')).toBe('pool\\u001b[2J\\u000a\\u202eé');
});

test('the progress bar is drawn on a terminal only', () => {
  vi.stubEnv('TERM', 'xterm');
  const drawn = [true, false].map((isTTY) => {
    let text = '';
    const bar = new ProgressBar({ isTTY, columns: 80, write: (chunk) => (text += chunk) });
    bar.update(1, 2, '5 events');
    bar.clear();
    return text;
  });
  expect(drawn).toEqual(['\r[############------------] 50% 5 events\x1b[K\r\x1b[K', '']);
});
