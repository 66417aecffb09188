import { spawn } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { onTestFinished } from 'vitest';

export const ROOT = fileURLToPath(new URL('../../', import.meta.url));
export const CLI = join(ROOT, 'dist/cli/main.js');

/** The environment without the developer's own cgnat settings, or authorities, which each process would have to parse. */
export function cleanEnv(extra = {}) {
  return {
    ...Object.fromEntries(Object.entries(process.env).filter(([name]) => !/^CGNAT_|^NODE_EXTRA_CA_CERTS$/.test(name))),
    ...extra,
  };
}

/** Runs the built command, as a user would. */
export function cgnat(args: string[], options: { env?: object; input?: Buffer | string; cwd?: string } = {}) {
  const child = spawn(process.execPath, [CLI, ...args], { env: cleanEnv(options.env), cwd: options.cwd });
  const out: Buffer[] = [];
  const err: Buffer[] = [];
  child.stdout.on('data', (chunk) => out.push(chunk));
  child.stderr.on('data', (chunk) => err.push(chunk));
  child.stdin.on('error', () => {}).end(options.input);
  return new Promise<{ code: number | null; stdout: string; stderr: string }>((resolve) =>
    child.on('close', (code) =>
      resolve({ code, stdout: Buffer.concat(out).toString(), stderr: Buffer.concat(err).toString() }),
    ),
  );
}

export function jsonLines(text: string) {
  return text
    .split('\n')
    .filter(Boolean)
    .map((line) => JSON.parse(line));
}

/** A folder that goes when the current test ends. */
export function scratchDir() {
  const path = mkdtempSync(join(tmpdir(), 'cgnat-test-'));
  onTestFinished(() => rmSync(path, { recursive: true, force: true }));
  return path;
}
