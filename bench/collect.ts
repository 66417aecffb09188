import { settledCount, startCollector } from './support/collector.ts';
import { cpuSeconds, expectAll, growthCases, median, peakMegabytes, whole } from './support/measure.ts';
import { prepareNfdump } from './support/nfdump.ts';
import { startSink } from './support/sink.ts';
import { benchMessages, type CountedMessage, sendAt } from './support/traffic.ts';

/** Five times what 100,000 subscribers make. The sender and the sink share the machine with the collector. */
const RATE = 200_000;

/** `cgnat collect`, from UDP through the journal to a sink that only acknowledges, against `nfdump -o json`. */
export async function run({ quick }: { quick: boolean }): Promise<void> {
  const million = quick ? 200_000 : 1_000_000;
  const runs = quick ? 1 : 3;
  const count = 3 * million;
  const messages = benchMessages({ count });
  const nfdump = await prepareNfdump(messages, count);
  const ours = [];
  const theirs: number[] = [];
  for (let round = 0; round < runs; round++) {
    ours.push(await collect(messages, count));
    theirs.push(await nfdump());
  }
  const rate = median(ours.map((result) => count / result.cpuSeconds));
  console.log(
    `${whole(count)} events at ${whole(median(ours.map((result) => result.sendRate)))} a second with none lost, median of ${runs}, in events per CPU-second`,
  );
  console.table({
    'cgnat collect': { rate: whole(rate), ratio: (rate / median(theirs)).toFixed(1) },
    'nfdump -o json': { rate: whole(median(theirs)), ratio: '1.0' },
  });

  const rows = [];
  for (const options of growthCases(million)) {
    const result = await collect(benchMessages(options), options.count);
    rows.push({
      ...options,
      'CPU ns per event': whole((result.cpuSeconds * 1e9) / options.count),
      'peak MB': whole(result.peakMegabytes),
    });
  }
  console.table(rows);
}

/** Both threads' time counts, and start-up. A lost event fails the benchmark. */
async function collect(messages: readonly CountedMessage[], events: number) {
  const sink = await startSink();
  const collector = await startCollector(sink.url);
  try {
    const sendRate = await sendAt(messages, collector.port, RATE);
    expectAll('cgnat collect', await settledCount(() => sink.events, events), events);
    return { sendRate, cpuSeconds: cpuSeconds(collector.pid), peakMegabytes: peakMegabytes(collector.pid) };
  } finally {
    await collector.stop();
    sink.close();
  }
}
