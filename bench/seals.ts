import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import type { Readable } from 'node:stream';
import { fileURLToPath } from 'node:url';
import type { Answer } from '../src/inquiry/verdict/answer.ts';
import { startLocalNode } from '../src/trial/local/start.ts';
import { exportMessages } from '../src/trial/simulate/exporter.ts';
import { type Session, type TrafficOptions, traffic } from '../src/trial/simulate/traffic.ts';
import { iso } from '../src/values/time/parse.ts';
import { DAY_MS } from '../src/values/time/units.ts';
import { engineOf } from './support/archive.ts';
import { type Place, placeOn } from './support/cluster.ts';
import { startCollector } from './support/collector.ts';
import { check, questionOf } from './support/lookups.ts';
import { CLI, costOf, median, scratchFolder, whole } from './support/measure.ts';
import { BENCH_TRAFFIC, benchMessages, type CountedMessage, sendAt, writeCapture } from './support/traffic.ts';

/** The last release that did not seal. */
const RELEASED = 'e0ec332';
const ROOT = fileURLToPath(new URL('..', import.meta.url));
const FORMS = { documents: [], packs: ['--archive', '--documents-for', '0'] };
/** Few addresses and a long time, so that a lookup reads as many seals as it ever does. */
const LONG_LOG = { subscribers: 512, rate: 100 };

type Form = keyof typeof FORMS;
type Pair<Value> = readonly [released: Value, sealing: Value];

/** What sealing costs, against the release before it, on a local node or that of CGNAT_TEST_URL. It needs the git history. */
export async function run({ quick }: { quick: boolean }): Promise<void> {
  const given = process.env.CGNAT_TEST_URL;
  const node = given ? { url: given, close: async () => {} } : await startLocalNode({ heapMb: 1536 });
  const builds: Pair<string> = [buildReleased(), CLI];
  const rows: Record<string, object> = {};
  const row = (name: string, [released, sealing]: Pair<number>, limit: string, digits = 1): void => {
    const change = limit.endsWith('ms')
      ? `${(sealing - released).toFixed(1)} ms`
      : `${((100 * sealing) / released).toFixed(1)}%`;
    rows[name] = { released: released.toFixed(digits), sealing: sealing.toFixed(digits), change, limit };
  };
  const share = quick ? 0.25 : 1;
  try {
    const first = placeOn(node.url, 'none');
    console.log(await engineOf(first).finally(() => first.cluster.close()));
    await collect(node.url, CLI, 'documents', benchMessages({ count: 100_000 * share }), false);
    for (const [form, count] of [['documents', 190_000 * share] as const, ['packs', 1_900_000 * share] as const]) {
      const messages = benchMessages({ count });
      // In the order ABBA, which a node that is still warming up treats alike.
      const runs = [];
      for (const [turn, at] of [0, 1, 1, 0].entries())
        runs.push(await collect(node.url, builds[at] as string, form, messages, turn < 2));
      const [a, b, c, d] = runs as [Collected, Collected, Collected, Collected];
      const rates: Pair<number> = [(2 * count) / (a.seconds + d.seconds), (2 * count) / (b.seconds + c.seconds)];
      row(`${form}: collect, events/s`, rates, 'at least 85%', 0);
      row(`${form}: bytes an event`, [a.bytes / count, b.bytes / count], form === 'packs' ? '105%' : '115%', 2);
      rows[`${form}: verify, events per CPU-second`] = {
        sealing: whole(count / b.verifySeconds),
        limit: form === 'packs' ? '300,000' : '',
      };
      const log = { ...LONG_LOG, count: (form === 'packs' ? 400_000 : 120_000) * share };
      row(`${form}: warm lookup, median ms`, await lookups(node.url, builds, form, log, 100 * share), '30 ms');
    }
  } finally {
    await node.close();
  }
  console.table(rows);
}

function buildReleased(): string {
  const folder = scratchFolder();
  const archive = execFileSync('git', ['archive', RELEASED], { cwd: ROOT, maxBuffer: 2 ** 28 });
  execFileSync('tar', ['-x'], { cwd: folder, input: archive });
  symlinkSync(join(ROOT, 'node_modules'), join(folder, 'node_modules'));
  execFileSync(join(ROOT, 'node_modules/.bin/tsc'), ['--noCheck'], { cwd: folder, stdio: 'inherit' });
  return join(folder, 'dist/cli/main.js');
}

let places = 0;

async function setUp(url: string, cli: string, form: Form): Promise<Place & { flags: string[] }> {
  const place = placeOn(url, `seals${process.pid}_${places++}`);
  const flags = ['--url', url, '--namespace', place.settings.namespace];
  await costOf(process.execPath, [cli, 'setup', ...flags, ...FORMS[form]]);
  return { ...place, flags };
}

async function tearDown(place: Place): Promise<void> {
  const { cluster, pattern } = place;
  await cluster.request({ method: 'DELETE', path: `/_data_stream/${pattern}` });
  for (const api of ['_index_template', '_component_template'])
    await cluster.request({ method: 'DELETE', path: `/${api}/${pattern}` });
  await cluster.close();
}

interface Collected {
  readonly seconds: number;
  /** Of all streams, merged. */
  readonly bytes: number;
  readonly verifySeconds: number;
}

/** Over TCP, from the first byte until the collector has stopped with all delivered. */
async function collect(
  url: string,
  cli: string,
  form: Form,
  messages: readonly CountedMessage[],
  weigh: boolean,
): Promise<Collected> {
  const place = await setUp(url, cli, form);
  const { cluster, pattern, flags } = place;
  process.env.CGNAT_SHUTDOWN_TIMEOUT = '1h';
  const collector = await startCollector(url, { transport: 'tcp', args: flags.slice(2), cli });
  const began = performance.now();
  await sendAt(messages, collector.port, Infinity, 'tcp');
  await collector.stop();
  const collected = { seconds: (performance.now() - began) / 1000, bytes: 0, verifySeconds: 0 };
  if (weigh) {
    for (const step of ['_flush', '_forcemerge', '_refresh'])
      await cluster.request({
        method: 'POST',
        path: `/${pattern}/${step}`,
        query: step === '_forcemerge' ? { max_num_segments: 1 } : {},
      });
    const query = { format: 'json', bytes: 'b' };
    const segments = await cluster.request<{ size: string; searchable: string }[]>({
      method: 'GET',
      path: `/_cat/segments/${pattern}`,
      query,
    });
    collected.bytes = segments.reduce(
      (sum, { size, searchable }) => sum + (searchable === 'true' ? Number(size) : 0),
      0,
    );
    const period = ['--from', iso(BENCH_TRAFFIC.start - DAY_MS), '--to', iso(BENCH_TRAFFIC.start + DAY_MS)];
    // It exits with 1, and so ends the benchmark, unless all is as sealed.
    if (cli === CLI)
      collected.verifySeconds = (await costOf(process.execPath, [cli, 'verify', ...flags, ...period])).cpuSeconds;
  }
  await tearDown(place);
  return collected;
}

/** Each build imports the same capture and serves it. They are asked in turns, and every answer must list the true holder. */
async function lookups(
  url: string,
  builds: Pair<string>,
  form: Form,
  log: Partial<TrafficOptions>,
  count: number,
): Promise<Pair<number>> {
  const folder = scratchFolder();
  const messages = [...exportMessages(traffic({ ...BENCH_TRAFFIC, ...log }))];
  const created = messages.flatMap(
    ({ events: [first] }) => (first?.action === 'session-created' && first.session) || [],
  );
  await writeCapture(join(folder, 'nat.pcap'), messages);
  const servers = [];
  try {
    for (const cli of builds) {
      const place = await setUp(url, cli, form);
      await costOf(process.execPath, [cli, 'import', ...place.flags, '--data-dir', folder, join(folder, 'nat.pcap')]);
      const env = { ...process.env, CGNAT_LOG_LEVEL: 'warn' };
      const child = spawn(process.execPath, [cli, 'serve', ...place.flags, '--http', ':0'], {
        env,
        stdio: ['ignore', 'pipe', 'inherit'],
      });
      const [base] = /http:\S+(?=\/)/.exec(String(await once(child.stdout as Readable, 'data'))) ?? [];
      servers.push({ place, child, base, times: [] as number[] });
    }
    for (let turn = 0; turn < 2 * count; turn++) {
      const session = created[(turn * 7919) % created.length] as Session;
      const { ip, port, asked: at } = questionOf(session);
      const request = {
        method: 'POST',
        headers: { 'content-type': 'application/json' },
        body: JSON.stringify({ ip, port, at }),
      };
      for (const { base, times } of servers) {
        const began = performance.now();
        const answer = (await (await fetch(`${base}/api/v1/lookup`, request)).json()) as Answer;
        if (turn >= count) times.push(performance.now() - began);
        check([answer], [session]);
        if (answer.notes.some(({ code }) => code === 'not-as-sealed'))
          throw new Error(`a false alarm: ${JSON.stringify(answer.gaps)}`);
      }
    }
    return [median(servers[0]?.times ?? []), median(servers[1]?.times ?? [])];
  } finally {
    for (const { child, place } of servers) {
      child.kill();
      await tearDown(place);
    }
  }
}
