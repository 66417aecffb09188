import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Log } from '../../collect/service/log.ts';
import { runCollector } from '../../collect/service/run.ts';
import { settingsSchema } from '../../config/schema.ts';

export interface DemoCollector {
  readonly port: number;
  stop(): Promise<void>;
}

/** The real collector on a free loopback port, with a data directory that goes when it stops. */
export async function startCollector(url: string): Promise<DemoCollector> {
  const folder = await mkdtemp(join(tmpdir(), 'cgnat-demo-'));
  const settings = settingsSchema.parse({
    url,
    listen: 'udp://127.0.0.1:0',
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
    const write = (line: string): void => {
      const { listen } = JSON.parse(line) as { listen?: string };
      if (listen) resolve({ port: Number(new URL(listen).port), stop });
    };
    const running = runCollector(settings, new Log('info', { write }), { stop: signal, hurry: signal })
      .catch(reject)
      .finally(() => rm(folder, { recursive: true, force: true }));
  });
}
