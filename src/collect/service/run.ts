import { once } from 'node:events';
import { type OpenAccounts, openAccounts } from '../../accounts/open.ts';
import { connect } from '../../cluster/connect.ts';
import { unknownVariables } from '../../config/cautions.ts';
import type { Settings } from '../../config/schema.ts';
import { VERSION } from '../../version.ts';
import { Collector } from './collector.ts';
import { Configuration } from './configuration.ts';
import { lockDataDir } from './data-dir.ts';
import type { Log } from './log.ts';
import { keepMemoryLow } from './memory.ts';
import { serveMetrics } from './metrics-server.ts';
import { statusText } from './status.ts';

interface Signals {
  readonly stop: AbortSignal;
  /** Ends the draining that follows `stop`. */
  readonly hurry: AbortSignal;
  /** Given what reloads the settings, once the collector listens. */
  reloadable?(reload: (load: () => Promise<Settings>) => void): void;
}

/** Runs a collector until it is told to stop. */
export async function runCollector(settings: Settings, log: Log, { stop, hurry, reloadable }: Signals): Promise<void> {
  keepMemoryLow();
  const stopped = once(stop, 'abort');
  const cluster = connect(settings);
  const configuration = new Configuration(settings, cluster, log);
  let status = (): string => '';
  const closers: (() => unknown)[] = [await lockDataDir(settings.data_dir, 'collector', () => status())];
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
    status = () => statusText(collector.health(), configuration, log);
    const source = { health: () => collector.health(), metrics: () => collector.metrics(configuration) };
    closers.push(await serveMetrics(settings.metrics, source, log));
    for (const text of unknownVariables()) log.once('warn', text);
    configuration.warn();
    await collector.listen();
    reloadable?.((load) => stop.aborted || configuration.reload(load, collector));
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
