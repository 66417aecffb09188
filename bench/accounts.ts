import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { monitorEventLoopDelay } from 'node:perf_hooks';
import { readAccounts } from '../src/accounts/file.ts';
import { makeSubscribers, type Subscriber } from '../src/trial/simulate/population.ts';
import { Random } from '../src/trial/simulate/random.ts';
import { formatAddress, parseAddress } from '../src/values/address/address.ts';
import { formatNetwork, maskAddress } from '../src/values/address/network.ts';
import { timeRules } from '../src/values/time/rules.ts';
import { settledCount, startCollector } from './support/collector.ts';
import { cpuSeconds, expectAll, median, peakMegabytes, scratchFolder, whole } from './support/measure.ts';
import { startSink } from './support/sink.ts';
import { BENCH_TRAFFIC, benchMessages, type CountedMessage, sendAt } from './support/traffic.ts';

const ROWS = 1_000_000;
const RATE = 200_000;

/** What a million accounts cost `cgnat collect`, when every event finds a name. */
export async function run({ quick }: { quick: boolean }): Promise<void> {
  const [count, runs] = quick ? [1_000_000, 3] : [3_000_000, 3];
  const subscribers = makeSubscribers(BENCH_TRAFFIC.subscribers, 1, new Random(BENCH_TRAFFIC.seed));
  const path = join(scratchFolder(), 'accounts.csv');
  writeFileSync(path, accountsFile(subscribers));
  await measureLoad(path, subscribers);

  const messages = benchMessages({ count });
  const results = { 'no accounts': [] as Cost[], 'a million accounts': [] as Cost[] };
  for (let round = 0; round < runs; round++) {
    results['no accounts'].push(await collect(messages, count, []));
    results['a million accounts'].push(await collect(messages, count, ['--accounts', path]));
  }
  const time = (costs: Cost[]): number => median(costs.map(({ seconds }) => seconds));
  console.log(`${whole(count)} events, median of ${runs}, from the first message on`);
  console.table(
    Object.entries(results).map(([name, costs]) => ({
      name,
      'events per CPU-second': whole(count / time(costs)),
      ratio: (time(results['no accounts']) / time(costs)).toFixed(2),
      'peak MB': whole(median(costs.map(({ megabytes }) => megabytes))),
    })),
  );
}

/** The traffic's subscribers, by address or by /64, spread among rows for others. */
function accountsFile(subscribers: readonly Subscriber[]): string {
  const every = Math.floor(ROWS / subscribers.length);
  const rows = Array.from({ length: ROWS }, (_, row) => {
    const other = { address: (parseAddress('10.0.0.0') as number) + row, vrf: 1 };
    const { address, vrf } = (row % every === 0 && subscribers[row / every]) || other;
    const place =
      typeof address === 'number'
        ? formatAddress(address)
        : formatNetwork({ address: maskAddress(address, 64), prefixLength: 64 });
    return `${place},${vrf},customer-${row},${new Date(BENCH_TRAFFIC.start - row * 1000).toISOString().replace('.000', '')},\n`;
  });
  return `address,vrf,account,valid_from,valid_until\n${rows.join('')}`;
}

async function measureLoad(path: string, subscribers: readonly Subscriber[]): Promise<void> {
  const pauses = monitorEventLoopDelay({ resolution: 1 });
  const began = performance.now();
  pauses.enable();
  const rules = timeRules({ zone: '', order: '' });
  const { source, rows } = await readAccounts(path, { rules, ignored: [], encodingName: '', warning: console.error });
  pauses.disable();
  const seconds = ((performance.now() - began) / 1000).toFixed(1);
  console.log(
    `${whole(rows)} rows load in ${seconds} s, and hold other work up for at most ${whole(pauses.max / 1e6)} ms`,
  );
  const named = subscribers.filter(({ address, vrf }) => source.nameAt(address, vrf, BENCH_TRAFFIC.start));
  expectAll('the accounts file', named.length, subscribers.length);
}

interface Cost {
  readonly seconds: number;
  readonly megabytes: number;
}

async function collect(messages: readonly CountedMessage[], events: number, args: string[]): Promise<Cost> {
  const sink = await startSink();
  const { pid, port, stop } = await startCollector(sink.url, { args });
  try {
    // Start-up is over when it uses next to no CPU.
    const before = await settledCount(() => Math.floor(cpuSeconds(pid) * 10), Infinity, 1000).then(() =>
      cpuSeconds(pid),
    );
    await sendAt(messages, port, RATE);
    expectAll('cgnat collect', await settledCount(() => sink.events, events), events);
    return { seconds: cpuSeconds(pid) - before, megabytes: peakMegabytes(pid) };
  } finally {
    await stop();
    sink.close();
  }
}
