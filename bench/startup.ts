import { CLI, costOf, median } from './support/measure.ts';

const BARE = 'node -e 0';
const CONTENDERS = {
  [BARE]: ['-e', '0'],
  'cgnat --version': [CLI, '--version'],
  'cgnat --help': [CLI, '--help'],
};
/** The kernel counts CPU time in hundredths of a second, too coarse for one start. */
const STARTS_PER_ROUND = 10;

/** The CPU time of starting the command, against that of starting Node. */
export async function run({ quick }: { quick: boolean }): Promise<void> {
  // Node reads these certificates at every start, which would flatter the ratio.
  delete process.env.NODE_EXTRA_CA_CERTS;
  const rounds = new Map(Object.keys(CONTENDERS).map((name) => [name, [] as number[]]));
  for (let round = 0; round < (quick ? 3 : 9); round++) {
    for (const [name, args] of Object.entries(CONTENDERS)) {
      let seconds = 0;
      for (let start = 0; start < STARTS_PER_ROUND; start++)
        seconds += (await costOf(process.execPath, args)).cpuSeconds;
      rounds.get(name)?.push((seconds * 1000) / STARTS_PER_ROUND);
    }
  }
  const bare = median(rounds.get(BARE) ?? []);
  const row = (ms: number): object => ({ 'CPU ms': ms.toFixed(0), ratio: (ms / bare).toFixed(1) });
  console.table(Object.fromEntries([...rounds].map(([name, runs]) => [name, row(median(runs))])));
}
