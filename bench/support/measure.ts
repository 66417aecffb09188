import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

// CPU time and peak memory come from /proc, so the benchmarks need Linux.

export const CLI = fileURLToPath(new URL('../../dist/cli/main.js', import.meta.url));

const TICKS_PER_SECOND = 100;

// Every scratch folder and collector cleans up on exit.
process.setMaxListeners(0);

export function median(values: readonly number[]): number {
  const sorted = values.toSorted((a, b) => a - b);
  return ((sorted[(sorted.length - 1) >> 1] ?? Number.NaN) + (sorted[sorted.length >> 1] ?? Number.NaN)) / 2;
}

export const whole = (value: number): string => Math.round(value).toLocaleString('en-US');

/** User and system time of a running process, all threads; or of the children that it has waited for. */
export function cpuSeconds(pid: number, of: 'self' | 'children' = 'self'): number {
  const fields = readFileSync(`/proc/${pid}/stat`, 'utf8').replace(/.*\) /, '').split(' ');
  const at = of === 'self' ? 11 : 13;
  return (Number(fields[at]) + Number(fields[at + 1])) / TICKS_PER_SECOND;
}

export function peakMegabytes(pid: number): number {
  return Number(/VmHWM:\s*(\d+)/.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))?.[1] ?? 0) / 1024;
}

export interface Cost {
  readonly cpuSeconds: number;
  readonly peakMegabytes: number;
}

/** Runs a command to its end, start-up included. Its output goes to `read`, or else to /dev/null. */
export async function costOf(command: string, args: string[], read?: (chunk: Buffer) => void): Promise<Cost> {
  const before = cpuSeconds(process.pid, 'children');
  const child = spawn(command, args, { stdio: ['ignore', read ? 'pipe' : 'ignore', 'ignore'] });
  if (read) child.stdout?.on('data', read);
  let peak = 0;
  const watch = setInterval(() => {
    if (child.exitCode === null && child.pid) peak = Math.max(peak, peakMegabytes(child.pid));
  }, 50);
  const [code] = await once(child, 'close').finally(() => clearInterval(watch));
  if (code !== 0) throw new Error(`${command} exited with ${code}`);
  return { cpuSeconds: cpuSeconds(process.pid, 'children') - before, peakMegabytes: peak };
}

/** A folder that goes when the benchmark ends. */
export function scratchFolder(): string {
  const path = mkdtempSync(join(tmpdir(), 'cgnat-bench-'));
  process.once('exit', () => rmSync(path, { recursive: true, force: true }));
  return path;
}

export function expectAll(contender: string, got: number, sent: number): void {
  if (got !== sent) throw new Error(`${contender} put out ${whole(got)} of ${whole(sent)} events`);
}
