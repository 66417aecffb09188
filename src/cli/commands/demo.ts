import { execFile } from 'node:child_process';
import { once } from 'node:events';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { basename, join, relative } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import type { Command } from 'commander';
import { Log } from '../../collect/service/log.ts';
import { settingsSchema } from '../../config/schema.ts';
import { Failure, messageOf } from '../../errors.ts';
import { awaitArrivals } from '../../trial/demo/arrivals.ts';
import { type DemoCollector, startCollector } from '../../trial/demo/collector.ts';
import { type DemoQuestion, demoQuestion } from '../../trial/demo/question.ts';
import { describeArrivals, indented } from '../../trial/demo/report.ts';
import { sampleDocuments, writeSampleFiles } from '../../trial/demo/sample.ts';
import { demoTraffic, exportedNow, WRONG_CLOCK_MS } from '../../trial/demo/traffic.ts';
import { NoRuntime } from '../../trial/local/archive.ts';
import { startLocalNode } from '../../trial/local/start.ts';
import { sendAccounting } from '../../trial/simulate/radius-client.ts';
import { sendMessages } from '../../trial/simulate/send.ts';
import { startServer } from '../../web/server.ts';
import { withExamples } from '../options.ts';
import { counted, printableLines, styled, warn } from '../terminal.ts';

const MAIN = fileURLToPath(new URL('../main.js', import.meta.url));
/** Slow enough for the smallest socket buffer. */
const MS_PER_MESSAGE = 0.5;

type Closers = (() => Promise<void>)[];

/** What the page is served from. */
interface Running {
  readonly question: DemoQuestion;
  readonly settings: object;
  readonly files?: readonly string[];
  readonly stopping: string;
}

export function register(program: Command): void {
  const command = program
    .command('demo')
    .description('start a local OpenSearch, send simulated traffic through the collector, and serve the web page')
    .option('--exit', 'stop everything at the end, instead of waiting for Ctrl-C')
    .action(demo);
  withExamples(command, 'cgnat demo');
}

const say = (text: string): boolean => process.stdout.write(`${text}\n`);
const heading = (text: string): boolean => say(`\n${styled('bold', text)}`);

/** How the user ran this, so that the commands shown can be pasted. */
function self(): string {
  return basename(process.argv[1] ?? '') === 'cgnat' ? 'cgnat' : `node ${relative(process.cwd(), MAIN)}`;
}

async function demo({ exit }: { exit?: boolean }): Promise<void> {
  const interrupt = new AbortController();
  const { signal } = interrupt;
  const interrupted = once(signal, 'abort');
  for (const name of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(name, () => interrupt.abort());
  const closers: Closers = [];
  try {
    const running = await withCluster(closers, signal).catch((error: unknown) => {
      if (error instanceof NoRuntime) return withFiles(error, closers);
      throw error;
    });
    if (exit) return;
    heading('Ask it in your browser');
    for (const link of await servePage(running, closers)) say(`  ${link}`);
    say(`\n${running.stopping}`);
    await interrupted;
  } catch (error) {
    if (!signal.aborted) throw error;
  } finally {
    for (const close of closers.reverse()) await close();
  }
}

async function withCluster(closers: Closers, signal: AbortSignal): Promise<Running> {
  heading('1. Start a local OpenSearch');
  const node = await startLocalNode({ shortLived: true, signal, progress: say, warn });
  closers.push(() => node.close());
  heading('2. Set it up');
  await show(['setup', '--url', node.url], signal);
  const collector = await startCollector(node.url);
  closers.push(collector.stop);
  return {
    question: await tour(node.url, collector, signal),
    settings: { url: node.url },
    stopping: 'OpenSearch, the collector and the page stay up for that. Ctrl-C stops them and deletes their data.',
  };
}

async function tour(url: string, { port, radius }: DemoCollector, signal: AbortSignal): Promise<DemoQuestion> {
  // Only Linux lets a second device send from 127.0.0.2 unasked.
  const exporters = process.platform === 'linux' ? 2 : 1;
  const traffic = demoTraffic(Date.now(), exporters);
  const sent = traffic.messages.reduce((sum, message) => sum + message.events.length, traffic.lost);
  heading('3. Send ten minutes of simulated F5 traffic to the collector');
  say(
    `${counted(traffic.requests.length, 'accounting request')} of the subscribers' router to radius://127.0.0.1:${radius.port}`,
  );
  await sendAccounting(
    traffic.requests,
    { host: '127.0.0.1', port: radius.port },
    { secret: radius.secret, dueAt: () => 0, signal },
  );
  say(`${counted(sent, 'event')} to udp://127.0.0.1:${port}, losing ${traffic.lost} on purpose`);
  if (exporters === 2) say(`The clock skew is staged too: the second device runs ${WRONG_CLOCK_MS / 1000} s ahead.`);
  let count = 0;
  await sendMessages(
    exportedNow(traffic),
    { transport: 'udp', host: '127.0.0.1', port },
    { dueAt: () => count++ * MS_PER_MESSAGE, signal },
  );
  heading('4. What arrived');
  const arrivals = await awaitArrivals(url, sent, signal);
  say(printableLines(describeArrivals(arrivals)));
  heading('5. Translations began to fail five minutes ago. Why?');
  await show(['failures', '--url', url, '--last', '15m', '--top', '3'], signal);

  const question = demoQuestion(traffic.messages);
  const { at, subscriber } = question;
  heading('6. Who had this address and port?');
  await show(['lookup', '--url', url, `${question.ip}:${question.port}`, '--at', new Date(at).toISOString()], signal);
  const [from, to] = [at - 60_000, at + 60_000].map((time) => new Date(time).toISOString());
  heading('Try next, in another terminal');
  say(`  ${self()} history --url ${url} ${subscriber} --from ${from} --to ${to}`);
  say(`  ${self()} simulate --to udp://127.0.0.1:${port} --count 5000`);
  say(`  curl '${url}/logs-cgnat.failure-default/_search?size=1&pretty'`);
  return question;
}

async function withFiles(cause: NoRuntime, closers: Closers): Promise<Running> {
  warn(cause.message);
  heading('Documents decoded from a simulated sample, with no cluster');
  for (const document of sampleDocuments()) say(indented(document));
  heading('Try next');
  say(`  ${self()} simulate --out nat.pcap --count 10000`);
  say(`  ${self()} decode nat.pcap`);
  say(`  ${self()} lookup --file nat.pcap 203.0.113.1 --at 2026-01-01T00:00:05Z`);
  const folder = await mkdtemp(join(tmpdir(), 'cgnat-demo-'));
  closers.push(() => rm(folder, { recursive: true, force: true }));
  const { capture, messages, settings } = await writeSampleFiles(folder, Date.now());
  const stopping = 'The page answers from a sample capture. Ctrl-C stops it.';
  return { question: demoQuestion(messages), settings, files: [capture], stopping };
}

/** Returns the links to the question and to the incident. */
async function servePage(
  { question: { ip, port, at }, settings, files }: Running,
  closers: Closers,
): Promise<string[]> {
  const server = await startServer(
    settingsSchema.parse({ ...settings, http: ':0' }),
    files,
    new Log('error', process.stderr),
  );
  closers.push(server.close);
  const time = new Date(at).toISOString().replace('.000', '');
  return [`${server.url}#lookup?ip=${ip}&port=${port}&at=${time}`, `${server.url}#health?last=1h`];
}

/** Runs a command as the user would, without their settings: the demo must never reach their cluster. */
async function show(args: string[], signal: AbortSignal): Promise<void> {
  say(styled('dim', `$ ${self()} ${args.join(' ')}`));
  const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => !name.startsWith('CGNAT_')));
  const { stdout, stderr } = await promisify(execFile)(process.execPath, [MAIN, ...args], { env, signal }).catch(
    (error: unknown) => {
      throw new Failure(messageOf(error));
    },
  );
  process.stdout.write(stdout + stderr);
}
