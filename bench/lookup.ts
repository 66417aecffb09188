import { execFile } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { promisify } from 'node:util';
import { type Cluster, connect } from '../src/cluster/connect.ts';
import { prepareForWriting } from '../src/cluster/prepare.ts';
import { type Settings, settingsSchema } from '../src/config/schema.ts';
import type { Message } from '../src/decode/wire/message.ts';
import { streamName } from '../src/ecs/streams.ts';
import { askerOf } from '../src/inquiry/evidence/asker.ts';
import { Audit } from '../src/inquiry/evidence/audit.ts';
import { formatTarget } from '../src/inquiry/holdings/question.ts';
import { lookupAll } from '../src/inquiry/lookup/lookup.ts';
import { clusterReader } from '../src/inquiry/reader/cluster/reader.ts';
import { startLocalNode } from '../src/trial/local/start.ts';
import { exportMessages } from '../src/trial/simulate/exporter.ts';
import { Random } from '../src/trial/simulate/random.ts';
import { type Session, traffic } from '../src/trial/simulate/traffic.ts';
import { check, indexMessages, questionOf } from './support/lookups.ts';
import { CLI, median, scratchFolder, whole } from './support/measure.ts';
import { BENCH_TRAFFIC } from './support/traffic.ts';

const BATCH = 1000;
const SINGLES = 300;
const RUNS = 3;

/** Lookups on one local node, at one size and at ten times that. Every answer must list the true holder. */
export async function run({ quick }: { quick: boolean }): Promise<void> {
  const small = quick ? 100_000 : 1_000_000;
  const node = await startLocalNode({ heapMb: 2048 });
  const settings = settingsSchema.parse({ url: node.url, data_dir: scratchFolder() });
  const cluster = connect(settings);
  try {
    const load = await loader(cluster, settings, small * 10);
    const rows = [];
    for (const events of [small, small * 10]) {
      const sessions = await load(events);
      rows.push({ events, ...(await measure(cluster, settings, sessions)) });
    }
    console.log(`${node.engine}; a lookup includes its audit write, and a command its start-up too`);
    console.table(
      rows.map((row) => Object.fromEntries(Object.entries(row).map(([key, value]) => [key, whole(value)]))),
    );
    const growth = (key: 'p95 ms' | 'batch of 1,000, ms'): string =>
      ((rows[1]?.[key] ?? 0) / (rows[0]?.[key] ?? 0)).toFixed(2);
    console.log(`ten times the data: p95 x ${growth('p95 ms')}, batch x ${growth('batch of 1,000, ms')}`);
  } finally {
    await cluster.close();
    await node.close();
  }
}

/** Each call indexes the same traffic further, and gives an even sample of all its sessions so far. */
async function loader(
  cluster: Cluster,
  settings: Settings,
  count: number,
): Promise<(upTo: number) => Promise<Session[]>> {
  await prepareForWriting(cluster, settings);
  const path = `/${streamName('translation', settings.namespace)}`;
  // These speed the loading, and leave the index as it would be.
  const body = { 'index.refresh_interval': '-1', 'index.translog.durability': 'async' };
  await cluster.request({ method: 'PUT', path: `${path}/_settings`, body });
  const messages = exportMessages(traffic({ ...BENCH_TRAFFIC, count }));
  const sessions: Session[] = [];
  const random = new Random(1);
  let sent = 0;
  function* until(upTo: number): Generator<Message> {
    while (sent < upTo) {
      const { value: message } = messages.next();
      sent += message.events.length;
      for (const { action, session } of message.events) {
        if (action === 'session-created' && random.chance(200_000 / count)) sessions.push(session);
      }
      yield message;
    }
  }
  return async (upTo) => {
    await indexMessages(cluster, settings, until(upTo));
    await cluster.request({ method: 'POST', path: '/_refresh' });
    await cluster.request({ method: 'POST', path: `${path}/_flush` });
    type Stats = { _all: { total: { merges: { current: number } } } };
    while ((await cluster.request<Stats>({ method: 'GET', path: '/_stats/merge' }))._all.total.merges.current > 0) {
      await setTimeout(500);
    }
    return sessions;
  };
}

async function measure(cluster: Cluster, settings: Settings, sessions: readonly Session[]) {
  const random = new Random(sessions.length);
  const sample = (count: number): Session[] => Array.from({ length: count }, () => random.pick(sessions));
  // The JVM compiles its search code only after thousands of searches; without this, the larger size would seem faster.
  for (let round = 0; round < 5; round++) await batch(settings, sample(BATCH));

  const times: number[] = [];
  for (const session of sample(SINGLES)) {
    const began = performance.now();
    const answers = await lookupAll(clusterReader(cluster, settings.namespace), [questionOf(session)]);
    const failure = await new Audit(cluster, settings, askerOf(settings, undefined)).write('lookup', [
      { query: 'bench' },
    ]);
    times.push(performance.now() - began);
    if (failure) throw new Error(failure);
    check(answers, [session]);
  }
  const [commands, batches]: [number[], number[]] = [[], []];
  for (let round = 0; round < RUNS; round++) {
    const session = random.pick(sessions);
    const question = questionOf(session);
    commands.push(await command(settings, [formatTarget(question), '--at', question.asked], [session]));
    batches.push(await batch(settings, sample(BATCH)));
  }
  return {
    'median ms': median(times),
    'p95 ms': times.toSorted((a, b) => a - b)[Math.ceil(times.length * 0.95) - 1] as number,
    'command, ms': median(commands),
    'batch of 1,000, ms': median(batches),
  };
}

function batch(settings: Settings, sessions: readonly Session[]): Promise<number> {
  const path = join(settings.data_dir, 'requests.csv');
  const rows = sessions.map(questionOf).map(({ ip, port, asked }) => `${ip},${port},${asked}\n`);
  writeFileSync(path, `ip,port,time\n${rows.join('')}`);
  return command(settings, ['--batch', path], sessions);
}

async function command(settings: Settings, args: string[], sessions: readonly Session[]): Promise<number> {
  const began = performance.now();
  const all = [CLI, 'lookup', '--url', String(settings.url), '--json', ...args];
  const { stdout } = await promisify(execFile)(process.execPath, all, { maxBuffer: Infinity });
  const took = performance.now() - began;
  check(JSON.parse(`[${stdout.trim().replaceAll('\n', ',')}]`), sessions);
  return took;
}
