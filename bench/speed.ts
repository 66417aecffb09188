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
const PEER_ROUNDS = 5;
const GROWTH_ROUNDS = 3;

type Measure = () => Promise<Cost>;

/** `decode` and `collect` against `nfdump -o json` on the same messages, then alone as the input grows and varies. */
export async function run({ quick }: { quick: boolean }): Promise<void> {
  const million = quick ? 200_000 : 1_000_000;
  await againstPeer(3 * million);
  await asInputGrows(million);
}

async function againstPeer(count: number): Promise<void> {
  const messages = benchMessages({ count });
  const contenders = new Map([
    ['cgnat decode', await prepareDecode(messages, count)],
    ['nfdump -o json', await prepareNfdump(messages, count)],
    ['cgnat collect', () => collect(messages, count)],
  ]);
  const rates = new Map<string, number[]>();
  for (const [name, costs] of await inTurns(PEER_ROUNDS, contenders)) {
    rates.set(
      name,
      costs.map(({ cpuSeconds }) => count / cpuSeconds),
    );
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

async function asInputGrows(million: number): Promise<void> {
  const contenders = new Map<{ command: string; events: number; exporters: number }, Measure>();
  for (const [events, exporters] of [
    [million, 1],
    [10 * million, 1],
    [10 * million, 100],
  ] as const) {
    const messages = benchMessages({ count: events, exporters });
    contenders.set({ command: 'decode', events, exporters }, await prepareDecode(messages, events));
    contenders.set({ command: 'collect', events, exporters }, () => collect(messages, events));
  }
  const rows = [...(await inTurns(GROWTH_ROUNDS, contenders))].map(([{ command, events, exporters }, costs]) => {
    const nanoseconds = costs.map(({ cpuSeconds }) => (cpuSeconds * 1e9) / events);
    return {
      command,
      events: whole(events),
      exporters,
      'CPU ns per event': whole(median(nanoseconds)),
      runs: nanoseconds.map(whole).join('  '),
      'peak MB': whole(median(costs.map(({ peakMegabytes }) => peakMegabytes))),
    };
  });
  console.table(rows);
}

/** So that a change in the machine's pace falls on all. */
async function inTurns<Name>(rounds: number, contenders: ReadonlyMap<Name, Measure>): Promise<Map<Name, Cost[]>> {
  const costs = new Map([...contenders.keys()].map((name) => [name, [] as Cost[]]));
  for (let round = 0; round < rounds; round++) {
    for (const [name, measure] of contenders) costs.get(name)?.push(await measure());
  }
  return costs;
}

/** Checks once that every event comes out; the timed runs write to /dev/null, as the peer's do. */
async function prepareDecode(messages: readonly CountedMessage[], events: number): Promise<Measure> {
  const capture = join(scratchFolder(), 'traffic.pcap');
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
