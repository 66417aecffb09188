import type { Attributes } from '../src/decode/radius/attributes.ts';
import type { SimulatedRequest } from '../src/trial/simulate/accounting.ts';
import { sendAccounting } from '../src/trial/simulate/radius-client.ts';
import { formatAddress, parseAddress } from '../src/values/address/address.ts';
import { settledCount, startCollector } from './support/collector.ts';
import { measureJoin } from './support/lease-lookups.ts';
import { cpuSeconds, expectAll, peakMegabytes, whole } from './support/measure.ts';
import { startSink } from './support/sink.ts';
import { BENCH_TRAFFIC, benchMessages, sendAt } from './support/traffic.ts';

const SECRET = 'only for this benchmark';
const REQUEST_RATE = 5000;
const MOST_MB = 500;
const FIRST = parseAddress('100.64.0.1') as number;

/** RADIUS beside NAT traffic, the memory of open leases, and what joining them adds to a lookup. */
export async function run({ quick }: { quick: boolean }): Promise<void> {
  await besideNat(quick ? 10 : 30);
  await openLeases(quick ? 100_000 : 1_000_000);
  await measureJoin(quick);
}

/** Each starts a dual-stack line: an IPv4 address and a delegated prefix. */
function* starts(count: number): Generator<SimulatedRequest> {
  for (let line = 0; line < count; line++) {
    const attributes: Attributes = [
      ['Acct-Status-Type', 1],
      ['User-Name', `customer-${line}@example.net`],
      ['Acct-Session-Id', line.toString(16).padStart(16, '0')],
      ['NAS-IP-Address', `192.0.2.${10 + (line % 20)}`],
      ['Calling-Station-Id', '00:00:5e:00:53:01'],
      ['NAS-Port-Id', `ge-1/0/${line >> 12}.${line & 4095}`],
      ['Framed-IP-Address', formatAddress(FIRST + line)],
      ['Delegated-IPv6-Prefix', `2001:db8:${(line >> 8).toString(16)}:${(line & 255).toString(16)}00::/56`],
      // As of the NAT's events, so that they find names.
      ['Event-Timestamp', BENCH_TRAFFIC.start / 1000],
    ];
    yield { time: BENCH_TRAFFIC.start, attributes };
  }
}

type Rig = Awaited<ReturnType<typeof startCollector>> & { stored(count: number): Promise<void> };

async function withCollector(measure: (rig: Rig) => Promise<void>): Promise<void> {
  const sink = await startSink();
  const collector = await startCollector(sink.url, { radiusSecret: SECRET });
  const stored = async (count: number): Promise<void> =>
    expectAll('cgnat collect', await settledCount(() => sink.events, count), count);
  try {
    await measure({ ...collector, stored });
  } finally {
    await collector.stop();
    sink.close();
  }
}

function besideNat(seconds: number): Promise<void> {
  const [events, requests] = [BENCH_TRAFFIC.rate * seconds, REQUEST_RATE * seconds];
  const messages = benchMessages({ count: events });
  return withCollector(async ({ pid, port, radiusPort, stored }) => {
    const [began, before] = [performance.now(), cpuSeconds(pid)];
    let sent = 0;
    const options = { secret: SECRET, window: 2048, dueAt: () => (sent++ * 1000) / REQUEST_RATE };
    const [eventRate, { answered, retries, took }] = await Promise.all([
      sendAt(messages, port, BENCH_TRAFFIC.rate),
      sendAccounting(starts(requests), { host: '127.0.0.1', port: radiusPort }, options).then((totals) => ({
        ...totals,
        took: (performance.now() - began) / 1000,
      })),
    ]);
    await stored(events + requests);
    const load = Math.round(((cpuSeconds(pid) - before) / seconds) * 100);
    console.log(
      `${whole(answered / took)} requests a second beside ${whole(eventRate)} events, for ${seconds} s: all ${whole(answered)} ` +
        `answered and delivered, ${retries} sent again, no event lost; ${load}% of a core, peak ${whole(peakMegabytes(pid))} MB`,
    );
  });
}

function openLeases(count: number): Promise<void> {
  return withCollector(async ({ pid, radiusPort, stored }) => {
    const before = cpuSeconds(pid);
    const options = { secret: SECRET, window: 1024, dueAt: () => 0 };
    await sendAccounting(starts(count), { host: '127.0.0.1', port: radiusPort }, options);
    await stored(count);
    const peak = peakMegabytes(pid);
    const rate = whole(count / (cpuSeconds(pid) - before));
    console.log(`${whole(count)} open dual-stack leases: peak ${whole(peak)} MB; ${rate} requests per CPU-second`);
    if (peak > MOST_MB) throw new Error(`that is over ${MOST_MB} MB`);
  });
}
