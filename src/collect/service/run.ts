import { once } from 'node:events';
import { type OpenAccounts, openAccounts } from '../../accounts/open.ts';
import { connect } from '../../cluster/connect.ts';
import type { Settings } from '../../config/schema.ts';
import { VERSION } from '../../version.ts';
import { Collector } from './collector.ts';
import { lockDataDir } from './data-dir.ts';
import type { Log } from './log.ts';
import { keepMemoryLow } from './memory.ts';
import { serveMetrics } from './metrics-server.ts';

interface StopSignals {
  readonly stop: AbortSignal;
  /** Ends the draining that follows `stop`. */
  readonly hurry: AbortSignal;
}

/** Runs a collector until it is told to stop. */
export async function runCollector(settings: Settings, log: Log, { stop, hurry }: StopSignals): Promise<void> {
  keepMemoryLow();
  const stopped = once(stop, 'abort');
  const cluster = connect(settings);
  const closers: (() => unknown)[] = [await lockDataDir(settings.data_dir, 'collector')];
  try {
    // A large file of accounts takes seconds to load, so listening comes first and only decoding waits for it.
    let accounts: OpenAccounts | undefined;
    const names: Omit<OpenAccounts, 'close'> = {
      nameAt: (address, vrf, time) => accounts?.nameAt(address, vrf, time),
      get problem() {
        return accounts?.problem;
      },
    };
    const collector = new Collector(settings, cluster, settings.accounts === undefined ? undefined : names, log);
    closers.push(() => collector.close());
    log.once('info', `starting cgnat ${VERSION}`);
    closers.push(await serveMetrics(settings.metrics, collector, log));
    await collector.listen();
    try {
      accounts = await openAccounts(settings, {
        watch: true,
        warning: (text) => log.limited('warn', 'accounts', text),
        loaded: (rows) => log.limited('info', 'accounts loaded', 'loaded the accounts file', { rows }),
      });
      closers.push(() => accounts?.close());
      await Promise.race([stopped, collector.deliver()]);
      log.once('info', 'stopping');
    } finally {
      await collector.stop(hurry);
    }
  } finally {
    for (const close of closers.reverse()) await close();
  }
}
