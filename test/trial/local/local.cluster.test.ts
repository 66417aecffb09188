import { execFileSync, spawn } from 'node:child_process';
import { existsSync } from 'node:fs';
import { expect, onTestFinished, test, vi } from 'vitest';
import { NoRuntime } from '../../../src/trial/local/archive.ts';
import { findJava } from '../../../src/trial/local/java.ts';
import { startLocalNode } from '../../../src/trial/local/start.ts';
import { ROOT, scratchDir } from '../../support/cli.ts';

const hasJava = findJava([11, Number.POSITIVE_INFINITY]) !== undefined;

test('with no Maven and nothing cached, it says what to install', async () => {
  onTestFinished(() => vi.unstubAllEnvs());
  vi.stubEnv('XDG_CACHE_HOME', scratchDir());
  vi.stubEnv('PATH', scratchDir());
  const error = await startLocalNode({ runtime: 'jvm' }).catch((thrown) => thrown);
  expect(error).toBeInstanceOf(NoRuntime);
  expect(error.message).toContain('Docker, or Java and Maven');
});

test.runIf(hasJava)('a killed parent leaves neither a server nor its folder', { timeout: 300_000 }, async () => {
  const marker = `-Xmx${300 + (process.pid % 200)}m`;
  const start = `startLocalNode({ runtime: 'jvm', heapMb: ${marker.slice(4, -1)} })`;
  const script = `import('./dist/trial/local/start.js').then(({ startLocalNode }) => ${start})`;
  const parent = spawn(process.execPath, ['-e', script], { cwd: ROOT, stdio: 'inherit' });
  onTestFinished(() => parent.kill());
  const server = () =>
    execFileSync('ps', ['axww', '-o', 'args'], { encoding: 'utf8' })
      .split('\n')
      .find((line) => line.includes(marker) && line.includes('path.home='));
  await expect.poll(server, { timeout: 280_000, interval: 500 }).toBeDefined();
  const [, home] = /path\.home=(\S+)/.exec(server());
  expect(existsSync(home)).toBe(true);
  parent.kill('SIGKILL');
  await expect.poll(() => [server(), existsSync(home)], { timeout: 15_000 }).toEqual([undefined, false]);
});
