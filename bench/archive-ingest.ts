import { streamName } from '../src/ecs/streams.ts';
import { discard, engineOf, nodeCpuSeconds, onBothEngines, packedRecords, usePacksAlone } from './support/archive.ts';
import { type Place, placeOn, useOurTemplates } from './support/cluster.ts';
import { startCollector } from './support/collector.ts';
import { cpuSeconds, expectAll, peakMegabytes, whole } from './support/measure.ts';
import { benchMessages, type CountedMessage, sendAt } from './support/traffic.ts';

interface Load {
  readonly messages: readonly CountedMessage[];
  readonly events: number;
}

interface Result {
  readonly perSecond: number;
  /** Of the collector and the node together, which other work on the machine changes little. */
  readonly perCpuSecond: number;
  readonly megabytes: number;
}

/** The simulator gives each address 64 subscribers. */
const MANY_ADDRESSES = { subscribers: 20_000 * 64 };

export function run({ quick }: { quick: boolean }): Promise<void> {
  return onBothEngines((urls) => measure(urls, quick));
}

/** `cgnat collect` with packs alone against the same with documents, from the first byte until all can be found. */
export async function measure(urls: readonly string[], quick: boolean): Promise<void> {
  const loadOf = (count: number, more = {}): Load => {
    const events = quick ? count / 10 : count;
    return { messages: benchMessages({ count: events, ...more }), events };
  };
  // Packs need several times the events to fill the collector's memory, and to outweigh its start.
  const [warming, few, many] = [loadOf(100_000), loadOf(300_000), loadOf(3_000_000)];
  const rows: Record<string, object> = {};
  const row = (own: Result, documents = own): object => ({
    'events/s': whole(own.perSecond),
    'against documents': (own.perSecond / documents.perSecond).toFixed(1),
    'events per CPU-second': whole(own.perCpuSecond),
    'against documents, by CPU': (own.perCpuSecond / documents.perCpuSecond).toFixed(1),
    'peak MB': whole(own.megabytes),
  });
  for (const url of urls) {
    const first = placeOn(url, 'warming');
    const engine = await engineOf(first);
    await collect(first, warming, 'documents');
    const documents = await collect(placeOn(url, 'documents'), few, 'documents');
    rows[`${engine}, documents`] = row(documents);
    rows[`${engine}, packs`] = row(await collect(placeOn(url, 'packs'), many, 'packs'), documents);
    if (url !== urls[0]) continue;
    const spread = await collect(placeOn(url, 'spread'), loadOf(1_500_000, MANY_ADDRESSES), 'packs');
    rows[`${engine}, packs, 20,000 addresses`] = row(spread, documents);
  }
  console.table(rows);
}

/** Over TCP, so that the sender can run flat out and lose nothing. A collector that is stopped delivers all first. */
async function collect(place: Place, { messages, events }: Load, form: 'documents' | 'packs'): Promise<Result> {
  const { cluster, settings } = place;
  await (form === 'packs' ? usePacksAlone(place) : useOurTemplates(place));
  process.env.CGNAT_SHUTDOWN_TIMEOUT = '1h';
  const collector = await startCollector(cluster.url, { transport: 'tcp', args: ['--namespace', settings.namespace] });
  const spent = async (): Promise<number> => (await nodeCpuSeconds(place)) + cpuSeconds(process.pid, 'children');
  const cpuBefore = await spent();
  const began = performance.now();
  let megabytes = 0;
  const watch = setInterval(() => {
    try {
      megabytes = Math.max(megabytes, peakMegabytes(collector.pid));
    } catch {
      // It has ended.
    }
  }, 100);
  await sendAt(messages, collector.port, Number.POSITIVE_INFINITY, 'tcp');
  await collector.stop().finally(() => clearInterval(watch));
  const path = `/${streamName('translation', settings.namespace)},${streamName('failure', settings.namespace)}`;
  await cluster.request({ method: 'POST', path: `${path}/_refresh` });
  const { count } = await cluster.request<{ count: number }>({ method: 'GET', path: `${path}/_count` });
  expectAll(form, count + (form === 'packs' ? await packedRecords(place) : 0), events);
  const perSecond = (events * 1000) / (performance.now() - began);
  const perCpuSecond = events / ((await spent()) - cpuBefore);
  await discard(place);
  return { perSecond, perCpuSecond, megabytes };
}
