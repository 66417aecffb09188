import { join } from 'node:path';
import { settingsSchema } from '../src/config/schema.ts';
import type { Question } from '../src/inquiry/holdings/question.ts';
import { lookupAll } from '../src/inquiry/lookup/lookup.ts';
import { openFiles } from '../src/inquiry/open/files.ts';
import type { Answer } from '../src/inquiry/verdict/answer.ts';
import { Random } from '../src/trial/simulate/random.ts';
import { formatAddress } from '../src/values/address/address.ts';
import { DAY_MS, MINUTE_MS } from '../src/values/time/units.ts';
import { capturePair } from './support/ha-pair.ts';
import { BLOCK_SIZE, blocks, type Holding, REMOTE_PORT, type Span, sessions } from './support/holdings.ts';
import { cpuSeconds, peakMegabytes, scratchFolder, whole } from './support/measure.ts';
import type { Logging } from './support/nat-records.ts';

const START = Date.UTC(2026, 2, 1);
const TOLERANCE_MS = 2000;
/** Answers carry their evidence and gaps, so only so many are kept at once. */
const AT_ONCE = 20;

interface Row {
  readonly name: string;
  /** What a request about a session gives besides address, port and time. */
  readonly gives?: 'protocol' | 'far end';
  readonly about?: (holding: Holding, span: Span) => boolean;
}

/** One log, read with one set of settings. */
interface Log {
  readonly traffic: (random: Random, span: Span) => Holding[];
  readonly logging?: Logging;
  readonly settings?: object;
  readonly rows: readonly Row[];
}

const F5 = { dialect: 'f5' };
const overAMinute = ({ start, end }: Holding): boolean => end - start > MINUTE_MS;
const released = (name: string): Row => ({ name: `${name}, released`, about: ({ end }, { to }) => end < to });
const held = (name: string): Row => ({ name: `${name}, still held`, about: ({ end }, { to }) => end >= to });
const both = (name: string): Row[] => [released(name), held(name)];

const LOGS: readonly Log[] = [
  {
    traffic: sessions,
    rows: [
      { name: 'sessions, bare' },
      { name: 'sessions, protocol', gives: 'protocol' },
      { name: 'sessions, protocol and far end', gives: 'far end' },
      { name: 'sessions over 1 min, protocol and far end', gives: 'far end', about: overAMinute },
    ],
  },
  {
    traffic: sessions,
    settings: { shares_ports: false },
    rows: [
      { name: 'sessions, protocol, shares_ports: false', gives: 'protocol' },
      { name: 'sessions over 1 min, protocol, shares_ports: false', gives: 'protocol', about: overAMinute },
    ],
  },
  { traffic: blocks, rows: both('blocks, default settings') },
  { traffic: blocks, settings: F5, logging: { releaseGivesStart: true }, rows: both('blocks, release gives start') },
  { traffic: blocks, settings: F5, logging: { interimMs: DAY_MS }, rows: both('blocks, daily interims') },
];

interface Trial {
  readonly holder: string;
  readonly question: Question;
}

/** Any moment of the holding, as a server logs it: to the second. */
function trialOf(random: Random, holding: Holding, span: Span, { gives }: Row): Trial {
  const { session, start, end } = holding;
  const at = Math.floor(random.between(start, Math.min(end, span.to)) / 1000) * 1000;
  const question: Question = {
    ip: formatAddress(holding.publicIp),
    port: holding.port + (session ? 0 : random.between(0, BLOCK_SIZE)),
    protocol: gives && session?.protocol,
    destination:
      session && gives === 'far end' ? { ip: formatAddress(session.remoteIp), port: REMOTE_PORT } : undefined,
    time: { at, precision: 'second' },
    asked: new Date(at).toISOString(),
    toleranceMs: TOLERANCE_MS,
  };
  return { holder: formatAddress(holding.subscriber), question };
}

type Outcome = Answer['verdict'] | 'wrong' | 'missed';

function outcomesOf({ holder }: Trial, { verdict, candidates, gaps }: Answer): Outcome[] {
  if (candidates.some(({ subscriber }) => subscriber.ip === holder)) return [verdict];
  const outcomes: Outcome[] = [verdict];
  if (verdict === 'certain') outcomes.push('wrong');
  if (gaps.length === 0) outcomes.push('missed');
  return outcomes;
}

/**
 * The shares are of `count` holdings drawn evenly. Few of those have lost a record, so up to a quarter as many that have
 * are asked about too, and count only towards `wrong` and `missed`.
 */
async function measure(log: Log, steadyLoss: boolean, span: Span, count: number): Promise<[string, object][]> {
  const path = join(scratchFolder(), 'pair.pcap');
  const holdings = log.traffic(new Random(1), span);
  const damaged = capturePair(path, new Random(2), span, holdings, { ...log.logging, steadyLoss });
  const rows = log.rows.map((row) => {
    const random = new Random(3);
    const fitting = holdings.filter((holding) => row.about?.(holding, span) ?? true);
    const ask = (holding: Holding): Trial => trialOf(random, holding, span, row);
    const fair = Array.from({ length: count }, () => ask(random.pick(fitting)));
    const hit = fitting.filter((holding) => damaged.has(holding));
    const hard = Array.from({ length: Math.min(hit.length, count / 4) }, () => ask(random.pick(hit)));
    return { name: row.name, trials: [...fair, ...hard] };
  });

  const questions = rows.flatMap(({ trials }) => trials.map(({ question }) => question));
  const open = await openFiles(settingsSchema.parse(log.settings ?? {}), [path], questions, () => {});
  const { reader } = open();
  const results: [string, object][] = [];
  for (const { name, trials } of rows) {
    const began = performance.now();
    const outcomes: Outcome[][] = [];
    for (let first = 0; first < trials.length; first += AT_ONCE) {
      const some = trials.slice(first, first + AT_ONCE);
      const answers = await lookupAll(
        reader,
        some.map(({ question }) => question),
      );
      outcomes.push(...answers.map((answer, index) => outcomesOf(some[index] as Trial, answer)));
    }
    const total = (outcome: Outcome, among = outcomes): number => among.filter((own) => own.includes(outcome)).length;
    const share = (outcome: Outcome): string =>
      `${((100 * total(outcome, outcomes.slice(0, count))) / count).toFixed(1)}%`;
    results.push([
      name,
      {
        certain: share('certain'),
        probable: share('probable'),
        ambiguous: share('ambiguous'),
        none: share('none'),
        wrong: total('wrong'),
        missed: total('missed'),
        asked: trials.length,
        'ms each': Math.round((performance.now() - began) / trials.length),
      },
    ]);
  }
  return results;
}

/** How often a lookup is `certain`, and how often wrongly, on the log of an HA pair whose true holders are known. */
export async function run({ quick }: { quick: boolean }): Promise<void> {
  const [days, count] = quick ? [2, 40] : [30, 200];
  const span = { from: START, to: START + days * DAY_MS };
  for (const steadyLoss of [true, false]) {
    const rows: [string, object][] = [];
    for (const log of LOGS) rows.push(...(await measure(log, steadyLoss, span, count)));
    const loss = steadyLoss ? 'a datagram lost every 5 minutes' : 'no other loss';
    console.log(`${days} days, 4 collector restarts, a failover and ${loss}; shares of ${count} questions`);
    console.table(Object.fromEntries(rows));
  }
  console.log(`${whole(cpuSeconds(process.pid))} s of CPU, ${whole(peakMegabytes(process.pid))} MB at the peak`);
}
