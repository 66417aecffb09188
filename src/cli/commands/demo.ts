import { execFile } from 'node:child_process';
import { once } from 'node:events';
import { basename, relative } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import type { Command } from 'commander';
import { Failure, messageOf } from '../../errors.ts';
import { awaitArrivals } from '../../trial/demo/arrivals.ts';
import { type DemoCollector, startCollector } from '../../trial/demo/collector.ts';
import { describeArrivals, describeRefusals, indented } from '../../trial/demo/report.ts';
import { sampleDocuments } from '../../trial/demo/sample.ts';
import { type DemoTraffic, demoTraffic, exportedNow, WRONG_CLOCK_MS } from '../../trial/demo/traffic.ts';
import { NoRuntime } from '../../trial/local/archive.ts';
import { startLocalNode } from '../../trial/local/start.ts';
import { sendAccounting } from '../../trial/simulate/radius-client.ts';
import { sendMessages } from '../../trial/simulate/send.ts';
import { formatAddress } from '../../values/address/address.ts';
import { withExamples } from '../options.ts';
import { counted, printableLines, styled, warn } from '../terminal.ts';

const MAIN = fileURLToPath(new URL('../main.js', import.meta.url));
/** Slow enough for the smallest socket buffer. */
const MS_PER_MESSAGE = 0.5;

export function register(program: Command): void {
  const command = program
    .command('demo')
    .description('start a local OpenSearch, send simulated traffic through the collector, and show what arrived')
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
  const closers: (() => Promise<void>)[] = [];
  try {
    heading('1. Start a local OpenSearch');
    const node = await startLocalNode({ signal, progress: say, warn });
    closers.push(() => node.close());
    heading('2. Set it up');
    await show(['setup', '--url', node.url], signal);
    const collector = await startCollector(node.url);
    closers.push(collector.stop);
    await tour(node.url, collector, signal);
    if (exit) return;
    say('\nOpenSearch and the collector stay up for that. Ctrl-C stops both and deletes their data.');
    await interrupted;
  } catch (error) {
    if (error instanceof NoRuntime) showSample(error);
    else if (!signal.aborted) throw error;
  } finally {
    for (const close of closers.reverse()) await close();
  }
}

async function tour(url: string, { port, radius }: DemoCollector, signal: AbortSignal): Promise<void> {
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
  heading('5. Who was refused, and in which pool? (what the failure and quota dashboards show)');
  say(printableLines(describeRefusals(arrivals)));

  const { target, at, subscriber } = question(traffic);
  heading('6. Who had this address and port?');
  await show(['lookup', '--url', url, target, '--at', new Date(at).toISOString()], signal);
  const [from, to] = [at - 60_000, at + 60_000].map((time) => new Date(time).toISOString());
  heading('Try next, in another terminal');
  say(`  ${self()} history --url ${url} ${subscriber} --from ${from} --to ${to}`);
  say(`  ${self()} simulate --to udp://127.0.0.1:${port} --count 5000`);
  say(`  curl '${url}/logs-cgnat.failure-default/_search?size=1&pretty'`);
}

/** The middle of a long session that ended. */
function question({ messages }: DemoTraffic): { target: string; at: number; subscriber: string } {
  const events = messages.flatMap((message) => message.events);
  const ended = events.find(
    ({ time, session }) => time - session.start > 30_000 && session.subscriber.type === 'nat44',
  );
  if (!ended) throw new Error("the demo's traffic has no long session");
  const { subscriber, publicPort, start } = ended.session;
  return {
    target: `${formatAddress(subscriber.publicIp)}:${publicPort}`,
    at: Math.round((start + ended.time) / 2000) * 1000,
    subscriber: formatAddress(subscriber.address),
  };
}

function showSample(cause: NoRuntime): void {
  warn(cause.message);
  heading('Documents decoded from a simulated sample, with no cluster');
  for (const document of sampleDocuments()) say(indented(document));
  heading('Try next');
  say(`  ${self()} simulate --out nat.pcap --count 10000`);
  say(`  ${self()} decode nat.pcap`);
  say(`  ${self()} lookup --file nat.pcap 203.0.113.1 --at 2026-01-01T00:00:05Z`);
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
