import { join } from 'node:path';
import { CLI, type Cost, costOf, expectAll, growthCases, median, scratchFolder, whole } from './support/measure.ts';
import { byteCounter, prepareNfdump } from './support/nfdump.ts';
import { benchMessages, type CountedMessage, writeCapture } from './support/traffic.ts';

/** `cgnat decode` against `nfdump -o json` on the same messages, then alone as the input grows and varies. */
export async function run({ quick }: { quick: boolean }): Promise<void> {
  const million = quick ? 200_000 : 1_000_000;
  const runs = quick ? 3 : 5;
  const count = 3 * million;
  const messages = benchMessages({ count });
  const decode = await prepareDecode(messages, count);
  const nfdump = await prepareNfdump(messages, count);
  const ours: number[] = [];
  const theirs: number[] = [];
  // In turns, so that a change in the machine's pace falls on both.
  for (let round = 0; round < runs; round++) {
    ours.push(count / (await decode()).cpuSeconds);
    theirs.push(await nfdump());
  }
  console.log(`${whole(count)} events, median of ${runs}, in events per CPU-second`);
  console.table({
    'cgnat decode': { rate: whole(median(ours)), ratio: (median(ours) / median(theirs)).toFixed(1) },
    'nfdump -o json': { rate: whole(median(theirs)), ratio: '1.0' },
  });

  const rows = [];
  for (const options of growthCases(million)) {
    const measure = await prepareDecode(benchMessages(options), options.count);
    const costs = [await measure(), await measure(), await measure()];
    rows.push({
      ...options,
      'CPU ns per event': whole((median(costs.map((cost) => cost.cpuSeconds)) * 1e9) / options.count),
      'peak MB': whole(median(costs.map((cost) => cost.peakMegabytes))),
    });
  }
  console.table(rows);
}

/** Checks once that every event comes out; the timed runs write to /dev/null, as the peer's do. */
async function prepareDecode(messages: readonly CountedMessage[], events: number): Promise<() => Promise<Cost>> {
  const capture = join(scratchFolder(), 'traffic.pcap');
  await writeCapture(capture, messages);
  const args = [CLI, 'decode', capture];
  const lines = byteCounter('\n');
  await costOf(process.execPath, args, lines.add);
  expectAll('cgnat decode', lines.count, events);
  return () => costOf(process.execPath, args);
}
