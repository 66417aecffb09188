import { MINUTE_MS } from '../../values/time/units.ts';
import { OPENING, START_SLACK_MS } from '../holdings/pairing.ts';
import { portSetFilter } from '../holdings/port-match.ts';
import type { Filter } from '../reader/filter.ts';
import { all, atLeast, atMost, between, during, is, isExactly, loggedBy, none } from '../reader/filter.ts';
import { instant, type Period, weeksAround } from '../reader/period.ts';
import type { Reader } from '../reader/reader.ts';
import type { LogRecord } from '../reader/record.ts';
import type { Nat } from './nat.ts';
import { ALLOCATED, BLOCKS, logs, ONE_SIDED_RECORDS, RELEASED } from './profile.ts';
import { aliasesOf } from './renaming.ts';
import { retiredIn } from './retirement.ts';

// What the rest of a log says against a holding whose own records are in order.

/** Why a block may be over though a complete log has no release of it. */
export type Lapse = 'releases-unlogged' | 'overlapped' | 'interims-stopped' | 'failed-over' | 'retired';

/** Of the other unit's first releases, one should be of a block that it took over. */
const RELEASES_READ = 32;
const MISSED_INTERIMS = 3;

/** `block` is its last record before `time`. */
export async function findLapse(reader: Reader, nat: Nat, block: LogRecord, time: number): Promise<Lapse | undefined> {
  const since = { from: block.time + 1, to: time };
  const retirements = (await reader.statements()).about([block.exporter], 'retired');
  const signs = {
    retired: retiredIn(since, retirements) !== undefined,
    'releases-unlogged': logsReleases(reader, nat, block, time).then((logged) => !logged),
    overlapped: isOverlapped(reader, block, since),
    'interims-stopped': interimsStopped(reader, block, time),
    'failed-over': nat.units.length > 1 && wasLeftBehind(reader, nat, block, since),
  };
  const shown = await Promise.all(Object.values(signs));
  return (Object.keys(signs) as Lapse[]).find((_, at) => shown[at]);
}

/** One came later, or too few allocations have followed the last. */
async function logsReleases(
  reader: Reader,
  { units, ip }: Nat,
  { exporter }: LogRecord,
  time: number,
): Promise<boolean> {
  const own = loggedBy(...units);
  const [last, blocks, around] = await Promise.all([
    reader.first('translation', all(own, RELEASED), 'desc'),
    reader.has('translation', BLOCKS, is('publicIp', ip), during(weeksAround(instant(time)))),
    logs(reader, 'deletes', { exporter, kind: 'port-block', ip, time }),
  ]);
  if (!last || (blocks && !around)) return false;
  if (last.time >= time) return true;
  const later = all(own, ALLOCATED, atLeast('time', last.time));
  return (await reader.find({ streams: ['translation'], filter: later }, ONE_SIDED_RECORDS)).length < ONE_SIDED_RECORDS;
}

/** Some of its ports went to another. Blocks with a step are meant to interleave. */
async function isOverlapped(reader: Reader, block: LogRecord, since: Period): Promise<boolean> {
  const { portStart = 0, portEnd = portStart, portStep = 1, subscriberIp } = block;
  const alike = (['publicIp', 'publicVrf', 'protocol'] as const).map((field) => isExactly(field, block[field]));
  const ports = all(atMost('portStart', portEnd), atLeast('portEnd', portStart));
  const others = none(isExactly('subscriberIp', subscriberIp));
  return portStep === 1 && reader.has('translation', ALLOCATED, ...alike, ports, others, during(since));
}

const sameBlock = (record: LogRecord): Filter =>
  all(is('publicIp', record.publicIp), is('subscriberIp', record.subscriberIp), portSetFilter(record));

async function interimsStopped(reader: Reader, block: LogRecord, time: number): Promise<boolean> {
  const earlier = all(BLOCKS, sameBlock(block), loggedBy(block.exporter), atMost('time', block.time - MINUTE_MS));
  const previous = await reader.first('translation', earlier, 'desc');
  return previous?.action === block.action && time - block.time > MISSED_INTERIMS * (block.time - previous.time);
}

/** Another unit has begun on the address, and neither it nor the first is seen to release the first one's blocks. */
async function wasLeftBehind(
  reader: Reader,
  { units }: Nat,
  { exporter, publicIp }: LogRecord,
  since: Period,
): Promise<boolean> {
  const { after } = await aliasesOf(reader, exporter, units);
  const [here, own] = [is('publicIp', publicIp), loggedBy(exporter, ...after)];
  const first = await reader.first('translation', all(BLOCKS, here, none(own), during(since)), 'asc');
  if (!first || (await reader.has('translation', RELEASED, here, own, atLeast('time', first.time + MINUTE_MS))))
    return false;
  const filter = all(RELEASED, here, none(own), atLeast('time', first.time));
  const releases = await reader.find({ streams: ['translation'], filter }, RELEASES_READ, 'asc');
  const inherited = releases.map(async (release) => {
    const earlier = all(BLOCKS, sameBlock(release), atMost('time', release.time - 1));
    const [last, allocation] = await Promise.all([
      reader.first('translation', earlier, 'desc'),
      reader.first('translation', all(earlier, own), 'desc'),
    ]);
    return (
      allocation?.action === 'port-block-allocated' &&
      last !== undefined &&
      last.time - allocation.time <= START_SLACK_MS
    );
  });
  return !(await Promise.all(inherited)).includes(true);
}

/**
 * Whether another unit was giving out the address by then, and the one that logged this end no longer was. After a
 * failover with no mirroring, the old unit's holdings idle out while the new one uses their ports.
 */
export async function wasSuperseded(
  reader: Reader,
  { exporter, publicIp, time }: LogRecord,
  at: number,
): Promise<boolean> {
  const openings = all(OPENING, is('publicIp', publicIp));
  const latest = await reader.first(
    'translation',
    all(openings, during({ ...weeksAround(instant(at)), to: at })),
    'desc',
  );
  if (!latest || latest.exporter === exporter) return false;
  const meanwhile = between('time', latest.time - MINUTE_MS, Math.max(time, at) + MINUTE_MS);
  return !(await reader.has('translation', openings, loggedBy(exporter), meanwhile));
}
