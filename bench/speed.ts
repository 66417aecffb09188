import { join } from 'node:path';
import { settledCount, startCollector } from './support/collector.ts';
import {
  CLI,
  type Cost,
  costOf,
  cpuSeconds,
  expectAll,
  median,
  peakMegabytes,
  scratchFolder,
  whole,
} from './support/measure.ts';
import { byteCounter, prepareNfdump } from './support/nfdump.ts';
import { startSink } from './support/sink.ts';
import { benchMessages, type CountedMessage, sendAt, writeCapture } from './support/traffic.ts';

/** Five times what 100,000 subscribers make. The sender and the sink share the machine with the collector. */
const RATE = 200_000;
const ROUNDS = 3;

/** `decode` and `collect` against `nfdump -o json` on the same messages, then alone as the input grows and varies. */
export async function run({ quick }: { quick: boolean }): Promise<void> {
  const million = quick ? 200_000 : 1_000_000;
  const capture = join(scratchFolder(), 'traffic.pcap');
  await againstPeer(3 * million, capture);
  const rows = [];
  for (const [count, exporters] of [
    [million, 1],
    [10 * million, 1],
    [10 * million, 100],
  ] as const) {
    const messages = benchMessages({ count, exporters });
    const decode = await prepareDecode(messages, count, capture);
    for (const [command, cost] of Object.entries({ decode: await decode(), collect: await collect(messages, count) })) {
      rows.push({
        command,
        events: whole(count),
        exporters,
        'CPU ns per event': whole((cost.cpuSeconds * 1e9) / count),
        'peak MB': whole(cost.peakMegabytes),
      });
    }
  }
  console.table(rows);
}

async function againstPeer(count: number, capture: string): Promise<void> {
  const messages = benchMessages({ count });
  const contenders = {
    'cgnat decode': await prepareDecode(messages, count, capture),
    'nfdump -o json': await prepareNfdump(messages, count),
    'cgnat collect': () => collect(messages, count),
  };
  const rates = new Map(Object.keys(contenders).map((name) => [name, [] as number[]]));
  // In turns, so that a change in the machine's pace falls on all.
  for (let round = 0; round < ROUNDS; round++) {
    for (const [name, measure] of Object.entries(contenders))
      rates.get(name)?.push(count / (await measure()).cpuSeconds);
  }
  const peer = median(rates.get('nfdump -o json') ?? []);
  console.log(`${whole(count)} events, in events per CPU-second; collect gets ${whole(RATE)} a second and loses none`);
  const row = (runs: number[]): object => ({
    median: whole(median(runs)),
    ratio: (median(runs) / peer).toFixed(1),
    runs: runs.map(whole).join('  '),
  });
  console.table(Object.fromEntries([...rates].map(([name, runs]) => [name, row(runs)])));
}

/** Checks once that every event comes out; the timed runs write to /dev/null, as the peer's do. */
async function prepareDecode(
  messages: readonly CountedMessage[],
  events: number,
  capture: string,
): Promise<() => Promise<Cost>> {
  await writeCapture(capture, messages);
  const args = [CLI, 'decode', capture];
  const lines = byteCounter('\n');
  await costOf(process.execPath, args, lines.add);
  expectAll('cgnat decode', lines.count, events);
  return () => costOf(process.execPath, args);
}

/** From UDP through the journal to a sink that only acknowledges. All threads count, and start-up. */
async function collect(messages: readonly CountedMessage[], events: number): Promise<Cost> {
  const sink = await startSink();
  const collector = await startCollector(sink.url);
  try {
    const rate = await sendAt(messages, collector.port, RATE);
    if (rate < RATE * 0.98) console.log(`the sender reached only ${whole(rate)} events a second`);
    expectAll('cgnat collect', await settledCount(() => sink.events, events), events);
    return { cpuSeconds: cpuSeconds(collector.pid), peakMegabytes: peakMegabytes(collector.pid) };
  } finally {
    await collector.stop();
    sink.close();
  }
}
