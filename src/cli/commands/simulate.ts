import { createWriteStream } from 'node:fs';
import { pipeline } from 'node:stream/promises';
import { type Command, InvalidArgumentError, Option } from 'commander';
import { radiusClients } from '../../accounts/radius/clients.ts';
import { type Endpoint, parseEndpoint } from '../../config/endpoint.ts';
import { loadSettings } from '../../config/load.ts';
import { integer } from '../../config/values.ts';
import { IPFIX, NETFLOW_V9 } from '../../decode/wire/message.ts';
import { codeOf, messageOf, UsageError } from '../../errors.ts';
import { accounting, exchanges, SIMULATED_NAS } from '../../trial/simulate/accounting.ts';
import { exportMessages, type SimulatedMessage } from '../../trial/simulate/exporter.ts';
import {
  INCIDENT_POOL,
  INCIDENT_TRAFFIC,
  INCIDENTS,
  type Incident,
  withIncident,
} from '../../trial/simulate/incidents.ts';
import { pcapOf } from '../../trial/simulate/pcap.ts';
import { sendAccounting } from '../../trial/simulate/radius-client.ts';
import { sendMessages, type Target } from '../../trial/simulate/send.ts';
import { DEFAULT_TRAFFIC, type TrafficOptions, traffic } from '../../trial/simulate/traffic.ts';
import { withExamples } from '../options.ts';
import { counted, writeOut } from '../terminal.ts';

interface Flags extends Partial<TrafficOptions> {
  readonly to?: Target;
  readonly out?: string;
  readonly radius?: Endpoint | string;
  readonly netflow9?: boolean;
  readonly incident?: Incident;
}

export function register(program: Command): void {
  const command = program
    .command('simulate')
    .description("make a look-alike F5's traffic, to a collector or a capture file")
    .addOption(
      new Option('--to <url>', 'send it in real time to udp://HOST:PORT or tcp://HOST:PORT')
        .argParser(target)
        .conflicts('out'),
    )
    .option('--out <file>', 'write it to a pcap file; "-" is stdout')
    .option(
      '--radius <target>',
      "its subscribers' accounting, to radius://HOST:PORT (with CGNAT_RADIUS_SECRET) or to a pcap file",
      radiusTarget,
    )
    .option('--rate <n>', `events per second (default: ${DEFAULT_TRAFFIC.rate})`, whole(1))
    .option('--count <n>', `events in all (default: ${DEFAULT_TRAFFIC.count} for a file, else until stopped)`, whole(0))
    .option('--seed <n>', 'the same seed gives the same traffic', whole(0), DEFAULT_TRAFFIC.seed)
    .option(
      '--start <time>',
      'the first event\'s time: ISO 8601 with a zone, or "now" (default: 2026-01-01 for a file, else now)',
      time,
    )
    .option('--subscribers <n>', 'how many subscribers', whole(3, 4_000_000), DEFAULT_TRAFFIC.subscribers)
    .option('--exporters <n>', 'how many devices', whole(1, 250), DEFAULT_TRAFFIC.exporters)
    .option('--no-deletes', "log no ends of sessions, which is F5's default")
    .option('--netflow9', 'NetFlow v9 instead of IPFIX')
    .addOption(
      new Option(
        '--incident <cause>',
        'add a small pool that gets into trouble after five minutes; a file then has fifteen',
      ).choices(INCIDENTS),
    )
    .action(simulate);
  withExamples(
    command,
    'cgnat simulate --to udp://127.0.0.1:4739 --rate 5000',
    'cgnat simulate --out nat.pcap --count 100000 --seed 7',
    'cgnat simulate --out nat.pcap --incident exhausted',
    'cgnat simulate --to udp://127.0.0.1:4739 --radius radius://127.0.0.1:1813',
  );
}

async function simulate({ radius, ...flags }: Flags): Promise<void> {
  const { to, out } = flags;
  if (!to && !out && !radius)
    throw new UsageError('say where the traffic goes: --to udp://HOST:PORT or --out FILE.pcap');
  if (typeof radius === 'string' ? to : radius && out) {
    throw new UsageError('--radius takes an address with --to, and a file with --out');
  }
  const live = to !== undefined || typeof radius === 'object';
  const options = {
    ...DEFAULT_TRAFFIC,
    ...(flags.incident && INCIDENT_TRAFFIC),
    ...(live && { count: Infinity, start: Date.now() }),
    ...flags,
  };
  const stop = new AbortController();
  if (live) for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => stop.abort());
  await Promise.all([
    radius && simulateRouter(radius, options, stop.signal),
    (to ?? out) && simulateNat(flags, options, stop.signal),
  ]).finally(() => stop.abort());
}

async function simulateRouter(to: Endpoint | string, options: TrafficOptions, signal: AbortSignal): Promise<void> {
  const [client] = radiusClients({ ...(await loadSettings({})), radius_clients: [] });
  let count = 0;
  const requests = noting(accounting(options), () => count++);
  if (typeof to === 'string') await writeFile(to, pcapOf(exchanges(requests, client?.secret ?? 'simulated')));
  else if (!client) throw new UsageError("--radius needs the collector's secret; set CGNAT_RADIUS_SECRET");
  else {
    const dueAt = ({ time }: { time: number }): number => time - options.start;
    count = (await sendAccounting(requests, to, { secret: client.secret, dueAt, signal })).answered;
  }
  process.stderr.write(
    `${counted(count, 'accounting request')}. Their VRFs share addresses, so whatever reads them needs this in its config file:\n` +
      `radius_nas: ${JSON.stringify(SIMULATED_NAS)}\n`,
  );
}

async function simulateNat(
  { to, out, netflow9, incident }: Flags,
  options: TrafficOptions,
  signal: AbortSignal,
): Promise<void> {
  const version = netflow9 ? NETFLOW_V9 : IPFIX;
  const events = incident ? withIncident(incident, options) : traffic(options);
  if (incident)
    process.stderr.write(
      `To measure the incident's pool, whatever reads it needs this in its config file:\npools: ${JSON.stringify([INCIDENT_POOL])}\n`,
    );
  const total = { events: 0, messages: 0, last: options.start };
  const sent = (message: SimulatedMessage): void => {
    total.events += message.events.length;
    total.messages++;
    total.last = message.receivedAt;
  };
  if (to) {
    const messages = exportMessages(events, { version, firstAddress: '127.0.0.1' });
    await sendMessages(messages, to, {
      dueAt: (message) => message.receivedAt - options.start,
      sent,
      signal,
    });
  } else if (out) {
    await writeFile(out, pcapOf(noting(exportMessages(events, { version }), sent)));
  }
  const [from, until] = [options.start, total.last].map((ms) => new Date(ms).toISOString());
  process.stderr.write(
    `${counted(total.events, 'event')} in ${counted(total.messages, 'message')}, ${from} to ${until}\n`,
  );
}

function* noting<Item>(items: Iterable<Item>, note: (item: Item) => void): Generator<Item> {
  for (const item of items) {
    note(item);
    yield item;
  }
}

async function writeFile(path: string, chunks: Iterable<Buffer>): Promise<void> {
  if (path === '-') {
    for (const chunk of chunks) await writeOut(chunk);
    return;
  }
  await pipeline(chunks, createWriteStream(path)).catch((error: unknown) => {
    throw codeOf(error) === 'ENOENT' ? new UsageError(`cannot write ${path}: ${messageOf(error)}; check --out`) : error;
  });
}

function whole(min: number, max?: number): (text: string) => number {
  return (text) => {
    const result = integer(min, max).safeParse(text);
    if (!result.success) throw new InvalidArgumentError(`It ${result.error.issues[0]?.message}.`);
    return result.data;
  };
}

function time(text: string): number {
  const ms =
    text === 'now' ? Date.now() : /^\d{4}-\d\d-\d\dT.*(Z|[+-]\d\d:\d\d)$/.test(text) ? Date.parse(text) : Number.NaN;
  if (!(ms >= 0 && ms < 2 ** 32 * 1000))
    throw new InvalidArgumentError('It must be "now" or a time such as 2026-03-01T10:00:00Z.');
  return ms;
}

function radiusTarget(text: string): Endpoint | string {
  if (!text.includes('://')) return text;
  const endpoint = text.startsWith('radius://') && parseEndpoint(text.slice('radius://'.length), { port: 1813 });
  if (!endpoint || endpoint.port === 0)
    throw new InvalidArgumentError('It must look like radius://127.0.0.1:1813, or be a file.');
  return endpoint;
}

function target(text: string): Target {
  const [, transport, host = '', port] = /^(udp|tcp):\/\/\[?([^/\]]+?)\]?:(\d{1,5})\/?$/.exec(text) ?? [];
  if ((transport !== 'udp' && transport !== 'tcp') || !(Number(port) >= 1 && Number(port) <= 65_535)) {
    throw new InvalidArgumentError('It must look like udp://127.0.0.1:4739.');
  }
  return { transport, host, port: Number(port) };
}
