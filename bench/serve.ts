import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import type { Readable } from 'node:stream';
import { Pool } from 'undici';
import { type Cluster, connect } from '../src/cluster/connect.ts';
import { describeEngine } from '../src/cluster/engine.ts';
import { prepareForWriting } from '../src/cluster/prepare.ts';
import { type Settings, settingsSchema } from '../src/config/schema.ts';
import { askerOf } from '../src/inquiry/evidence/asker.ts';
import { auditedAnswers, lookupAll } from '../src/inquiry/lookup/lookup.ts';
import { clusterInquiry } from '../src/inquiry/open/cluster.ts';
import type { Answer } from '../src/inquiry/verdict/answer.ts';
import { startLocalNode } from '../src/trial/local/start.ts';
import { exportMessages } from '../src/trial/simulate/exporter.ts';
import { type Session, type TrueEvent, traffic } from '../src/trial/simulate/traffic.ts';
import { HEAP_REPORT_FLAGS } from './support/heap-report.ts';
import { check, indexMessages, questionOf } from './support/lookups.ts';
import { CLI, cpuSeconds, median, scratchFolder, whole } from './support/measure.ts';
import { BENCH_TRAFFIC } from './support/traffic.ts';

const NAMESPACE = 'bench_serve';
const CALLERS = 50;
const ROUNDS = 8;
const BATCH_ROWS = 50_000;

type Contender = (session: Session) => Promise<Answer[]>;

/** `cgnat serve` beside the resolver itself, on a local node or that of CGNAT_TEST_URL. Every answer must list the true holder. */
export async function run({ quick }: { quick: boolean }): Promise<void> {
  const given = process.env.CGNAT_TEST_URL;
  const node = given ? { url: given, close: async () => {} } : await startLocalNode({ heapMb: 1024 });
  const settings = settingsSchema.parse({ url: node.url, namespace: NAMESPACE, data_dir: scratchFolder() });
  const cluster = connect(settings);
  const env = { ...process.env, CGNAT_NAMESPACE: NAMESPACE, CGNAT_LOG_LEVEL: 'warn' };
  const server = spawn(process.execPath, [...HEAP_REPORT_FLAGS, CLI, 'serve', '--url', node.url, '--http', ':0'], {
    env,
    stdio: ['ignore', 'pipe', 'inherit', 'ipc'],
  });
  try {
    const api = new Pool(/http:\S+(?=\/)/.exec(String(await once(server.stdout as Readable, 'data')))?.[0] ?? '');
    const post = async (path: string, body: object): Promise<unknown> => {
      const headers = { 'content-type': 'application/json' };
      const reply = await api.request({ method: 'POST', path: `/api/v1/${path}`, headers, body: JSON.stringify(body) });
      if (reply.statusCode >= 300) throw new Error(await reply.body.text());
      return reply.body.json();
    };
    const throughApi: Contender = async (session) => {
      const { ip, port, asked } = questionOf(session);
      return [(await post('lookup', { ip, port, at: asked })) as Answer];
    };
    const next = await load(cluster, settings, quick ? 20_000 : 1_000_000);
    const turns = quick ? 100 : 500;

    console.log(
      `${describeEngine(await cluster.engine())}; ${CALLERS} callers at once, each asking again as soon as it is answered`,
    );
    const rounds = [];
    for (let round = 1; round <= ROUNDS; round++) {
      const each = quick ? 4 : 50;
      const times = await Promise.all(Array.from({ length: CALLERS }, () => inTurns({ throughApi }, each, next)));
      const all = times.flatMap((own) => own.throughApi);
      server.send('heap');
      const [held] = await once(server, 'message');
      rounds.push({
        answered: round * CALLERS * each,
        ...spread(all),
        'held MB': (held / 2 ** 20).toFixed(1),
        'resident MB': whole(residentMegabytes(server.pid)),
      });
    }
    console.table(rounds);

    const open = () => clusterInquiry(cluster, settings, askerOf(settings, undefined), console.warn);
    const contenders = {
      resolver: (session: Session) => lookupAll(open().reader, [questionOf(session)]),
      'resolver and audit': (session: Session) => {
        return auditedAnswers(open(), [questionOf(session)]);
      },
      API: throughApi,
    };
    // This process must be as warm as the server now is.
    await inTurns(contenders, turns, next);
    const cpuMs = (pid = 0): number => (cpuSeconds(pid) * 1000) / turns;
    const before = cpuMs(server.pid);
    const times = await inTurns(contenders, turns, next);
    const beyond = (base: number[]): string => median(times.API.map((ms, turn) => ms - (base[turn] ?? 0))).toFixed(1);
    console.log(
      `one caller, ${turns} turns; the server used ${(cpuMs(server.pid) - before).toFixed(1)} ms of CPU for each`,
    );
    console.table(
      Object.entries(times).map(([name, own]) => ({ name, ...spread(own), 'API takes more by, ms': beyond(own) })),
    );

    const rows = Array.from({ length: BATCH_ROWS }, () => questionOf(next())).map(
      ({ ip, port, asked }) => `${ip},${port},${asked}`,
    );
    const [beside] = await Promise.all([
      inTurns({ throughApi }, turns, next),
      post('batches', { text: `ip,port,time\n${rows.join('\n')}` }),
    ]);
    console.log(`one caller, while a batch of ${whole(BATCH_ROWS)} is read and answered`);
    console.table([spread(beside.throughApi)]);
    await api.close();
  } finally {
    server.kill();
    for (const api of ['_data_stream', '_index_template', '_component_template'])
      await cluster.request({ method: 'DELETE', path: `/${api}/logs-cgnat.*-${NAMESPACE}` }).catch(() => {});
    await cluster.close();
    await node.close();
  }
}

/** Returns what gives another of the traffic's sessions each time. */
async function load(cluster: Cluster, settings: Settings, count: number): Promise<() => Session> {
  const sessions: Session[] = [];
  function* noted(): Generator<TrueEvent> {
    for (const event of traffic({ ...BENCH_TRAFFIC, count })) {
      if (event.action === 'session-created') sessions.push(event.session);
      yield event;
    }
  }
  await prepareForWriting(cluster, settings);
  await indexMessages(cluster, settings, exportMessages(noted()));
  await cluster.request({ method: 'POST', path: '/_refresh' });
  let turn = 0;
  return () => sessions[(turn++ * 7919) % sessions.length] as Session;
}

/** Each gets questions of its own, so that none finds the node's caches filled by another. */
async function inTurns<Name extends string>(
  contenders: Record<Name, Contender>,
  turns: number,
  next: () => Session,
): Promise<Record<Name, number[]>> {
  const entries = Object.entries<Contender>(contenders).map(([name, ask]) => ({ name, ask, times: [] as number[] }));
  for (let turn = 0; turn < turns; turn++) {
    for (const { ask, times } of entries) {
      const [session, began] = [next(), performance.now()];
      const answers = await ask(session);
      times.push(performance.now() - began);
      check(answers, [session]);
    }
  }
  return Object.fromEntries(entries.map(({ name, times }) => [name, times])) as Record<Name, number[]>;
}

function spread(times: readonly number[]): Record<string, string | undefined> {
  const sorted = times.toSorted((a, b) => a - b);
  const [p95, most] = [sorted[Math.floor(sorted.length * 0.95)], sorted.at(-1)];
  return { 'median ms': median(times).toFixed(1), 'p95 ms': p95?.toFixed(1), 'most ms': most?.toFixed(0) };
}

function residentMegabytes(pid: number | undefined): number {
  return Number(/VmRSS:\s*(\d+)/.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))?.[1]) / 1024;
}
