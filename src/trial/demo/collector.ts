import { randomUUID } from 'node:crypto';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Log } from '../../collect/service/log.ts';
import { runCollector } from '../../collect/service/run.ts';
import { settingsSchema } from '../../config/schema.ts';
import { SIMULATED_NAS } from '../simulate/accounting.ts';
import { INCIDENT_POOL } from '../simulate/incidents.ts';

export interface DemoCollector {
  readonly port: number;
  readonly radius: { readonly port: number; readonly secret: string };
  stop(): Promise<void>;
}

/** The real collector on free loopback ports, with a data directory that goes when it stops. */
export async function startCollector(url: string): Promise<DemoCollector> {
  const folder = await mkdtemp(join(tmpdir(), 'cgnat-demo-'));
  const secret = randomUUID();
  const settings = settingsSchema.parse({
    url,
    listen: ['udp://127.0.0.1:0', 'radius://127.0.0.1:0'],
    radius_secret: secret,
    radius_nas: SIMULATED_NAS,
    pools: [INCIDENT_POOL],
    data_dir: folder,
    metrics: 'off',
    exporter_silence: 0,
  });
  const stopping = new AbortController();
  const { signal } = stopping;
  return new Promise((resolve, reject) => {
    const stop = (): Promise<void> => {
      stopping.abort();
      return running;
    };
    const ports: number[] = [];
    const write = (line: string): void => {
      const { listen } = JSON.parse(line) as { listen?: string };
      if (listen) ports.push(Number(new URL(listen).port));
      const [port, radius] = ports;
      if (port && radius) resolve({ port, radius: { port: radius, secret }, stop });
    };
    const running = runCollector(settings, new Log('info', { write }), { stop: signal, hurry: signal })
      .catch(reject)
      .finally(() => rm(folder, { recursive: true, force: true }));
  });
}
