import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { rmSync } from 'node:fs';
import { createInterface } from 'node:readline';
import { setTimeout } from 'node:timers/promises';
import { CLI, scratchFolder } from './measure.ts';

export interface RunningCollector {
  readonly pid: number;
  readonly port: number;
  /** 0 unless it was given a secret. */
  readonly radiusPort: number;
  stop(): Promise<void>;
}

/** `cgnat collect` with its defaults, on a free loopback port and an empty data directory. */
export async function startCollector(
  url: string,
  { transport = 'udp', args = [] as string[], radiusSecret = '', cli = CLI } = {},
): Promise<RunningCollector> {
  const folder = scratchFolder();
  const flags = [
    '--url',
    url,
    '--listen',
    `${transport}://127.0.0.1:0`,
    ...(radiusSecret ? ['--listen', 'radius://127.0.0.1:0'] : []),
    '--data-dir',
    folder,
    '--metrics',
    '127.0.0.1:0',
  ];
  const child = spawn(process.execPath, [cli, 'collect', ...flags, ...args], {
    stdio: ['ignore', 'ignore', 'pipe'],
    env: { ...process.env, CGNAT_RADIUS_SECRET: radiusSecret },
  });
  process.once('exit', () => child.kill('SIGKILL'));
  const closed = once(child, 'close');
  const ports: number[] = [];
  const [port = 0, radiusPort = 0] = await new Promise<number[]>((resolve, reject) => {
    createInterface({ input: child.stderr }).on('line', (line) => {
      const listening = /"listen":"[^"]*:(\d+)"/.exec(line);
      if (listening && ports.push(Number(listening[1])) === (radiusSecret ? 2 : 1)) resolve(ports);
      else if (/^error|"level":"error"/.test(line)) console.error(line);
    });
    closed.then(() => reject(new Error('the collector ended before it listened')));
  });
  const stop = async (): Promise<void> => {
    child.kill('SIGTERM');
    await closed;
    rmSync(folder, { recursive: true, force: true });
  };
  return { pid: child.pid as number, port, radiusPort, stop };
}

/** Waits until `count` reaches `target` or has stood still for `patienceMs`, and returns it. */
export async function settledCount(
  count: () => number | Promise<number>,
  target: number,
  patienceMs = 5000,
): Promise<number> {
  let last = await count();
  for (let since = Date.now(); last < target && Date.now() - since < patienceMs; ) {
    await setTimeout(20);
    const now = await count();
    if (now !== last) [last, since] = [now, Date.now()];
  }
  return last;
}
