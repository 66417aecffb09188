import { HOUR_MS, MINUTE_MS } from '../../values/time/units.ts';
import { CLOSING } from '../holdings/pairing.ts';
import { all, any, atMost, during, type Filter, has, is, loggedBy, meeting } from '../reader/filter.ts';
import type { Period } from '../reader/period.ts';
import { clipped, hoursAround, instant, inward, overlap, rounded, spanOf, widened, without } from '../reader/period.ts';
import type { Reader } from '../reader/reader.ts';
import type { ExporterAddress, LogRecord, Order } from '../reader/record.ts';
import type { Run } from '../reader/runs.ts';
import type { Hole } from './holes.ts';
import { BLOCKS } from './profile.ts';
import { coverageOf } from './summary.ts';

// When one unit's hole is none in its NAT's log, since another provably had the address to itself.

/** A unit that logs this often is serving. */
export const SERVING_MS = 5 * MINUTE_MS;
/** A longer period is probed in so many slices. */
const SLICES = 200;

export interface Relief {
  /** The unit that may have served meanwhile. */
  readonly server: ExporterAddress;
  /** With none, a sample stands for all of the unit's addresses. */
  readonly ip: string | undefined;
  /** The time that matters most, which is probed. */
  readonly focus: Period;
  /** The server's own records show that it had the address for all of that. */
  readonly proven: boolean;
  /** The unit is known to have sent records in the hole, so it was not idle. */
  readonly sent: boolean;
}

/** The parts of the hole in which its own unit may have served. */
export async function unrelieved(reader: Reader, hole: Hole, relief: Relief): Promise<Hole[]> {
  const { server, focus, sent } = relief;
  const ip = relief.ip ?? (await sampleOf(reader, hole.exporter, hole)) ?? (await sampleOf(reader, server, hole));
  const nearest = (
    unit: ExporterAddress,
    period: Period,
    order?: Order,
    kind?: Filter,
  ): Promise<LogRecord | undefined> =>
    reader.first('translation', all(loggedBy(unit), is('publicIp', ip), during(period), kind), order);
  const proven = relief.proven && overlap(hole, focus) ? [clipped(focus, hole)] : [];
  const near = ip === undefined ? undefined : await nearest(server, hoursAround(hole));
  if (!near && proven.length === 0) return [hole];

  const whole = rounded(hole, MINUTE_MS);
  const inside = inward(widened(hole, -MINUTE_MS), MINUTE_MS);
  const [before, after, active, strayed] = await Promise.all([
    hole.from > -Infinity && nearest(hole.exporter, { from: -Infinity, to: whole.from - 1 }, 'desc'),
    hole.to < Infinity && nearest(hole.exporter, { from: whole.to + 1, to: Infinity }, 'asc'),
    sent || reader.has('translation', loggedBy(hole.exporter), during(widened(whole, HOUR_MS))),
    inside.from <= inside.to && nearest(hole.exporter, inside, 'desc'),
  ]);
  const roles = await Promise.all([
    before && roleBeside(reader, server, before, -1),
    after && roleBeside(reader, server, after, 1),
  ]);
  if (roles.includes('serving')) return [hole];

  // What a standby mirrors is no sign that it serves. One address has too few blocks to fill every slice, and a sample
  // stands for all, so then the whole unit's records count.
  const own = roles.includes('mirroring') ? CLOSING : undefined;
  const address = relief.ip === undefined || near?.portStart !== undefined ? undefined : is('publicIp', ip);
  const logs = (period: Period): Promise<boolean> =>
    reader.has('translation', loggedBy(server), address, during(period), own);
  const [first, last, fromStart, toEnd] = await Promise.all([
    nearest(server, whole, 'asc', own),
    nearest(server, whole, 'desc', own),
    // A standby stays one for as long as the other does not pause.
    !active && hole.from > -Infinity && logs({ from: whole.from - SERVING_MS, to: whole.from - 1 }),
    !active && hole.to < Infinity && logs({ from: whole.to + 1, to: whole.to + SERVING_MS }),
  ]);
  const times = [fromStart && hole.from, first?.time, last?.time, toEnd && hole.to];
  const served = spanOf([...proven, ...times.filter((time) => typeof time === 'number').map(instant)]);
  if (served.from >= served.to || (strayed && strayed.time >= served.from)) return [hole];
  if (proven.length > 0 && !own) return without(hole, [served]);

  const slices = slicesOf(overlap(focus, served) ? clipped(widened(focus, SERVING_MS), served) : served);
  const logged = await Promise.all(slices.map(logs));
  const steady = slices.filter((_, at) => logged.slice(Math.max(0, at - 1), at + 2).every(Boolean));
  return without(hole, steady.length === slices.length ? [served] : steady.map((each) => clipped(each, served)));
}

/** What a unit did on an address in the hour before another's record, or after it. Two that served side by side still may. */
async function roleBeside(
  reader: Reader,
  unit: ExporterAddress,
  { exporter, publicIp, time }: LogRecord,
  direction: 1 | -1,
): Promise<'idle' | 'mirroring' | 'serving'> {
  const here = all(is('publicIp', publicIp), during(hourFrom(time, direction)));
  const filter = all(here, loggedBy(unit));
  const [logged, ends, othersEnds] = await Promise.all([
    reader.has('translation', filter),
    reader.has('translation', filter, any(CLOSING, BLOCKS)),
    reader.has('translation', here, loggedBy(exporter), CLOSING),
  ]);
  // One that creates sessions, and leaves all deletes to the other, only mirrors it.
  return !logged ? 'idle' : !ends && othersEnds ? 'mirroring' : 'serving';
}

/** The hour before a time's minute, or after it. */
function hourFrom(time: number, direction: 1 | -1): Period {
  const { from, to } = rounded(instant(time), MINUTE_MS);
  return direction < 0 ? { from: from - HOUR_MS, to: from - 1 } : { from: to + 1, to: to + HOUR_MS };
}

/** The last takes the remainder. */
function slicesOf(period: Period): Period[] {
  const { from, to } = rounded(period, MINUTE_MS);
  const size = Math.max(SERVING_MS, Math.ceil((to - from) / SLICES / MINUTE_MS) * MINUTE_MS);
  const count = Math.max(1, Math.floor((to + 1 - from) / size));
  return Array.from({ length: count }, (_, at) => ({
    from: from + at * size,
    to: Math.max(from + (at + 1) * size - 1, at === count - 1 ? to : 0),
  }));
}

/** A public address that the unit was logging before the hole, or else after it. */
async function sampleOf(reader: Reader, unit: ExporterAddress, hole: Hole): Promise<string | undefined> {
  const sampled = coverageOf(unit, has('sampleIp'));
  const earlier = hole.from > -Infinity && all(sampled, atMost('time', rounded(hole, HOUR_MS).from + HOUR_MS));
  const found = earlier && (await reader.first('collector', earlier, 'desc'));
  return (found || (await reader.first('collector', sampled, 'asc')))?.sampleIp;
}

/** Whether `later` is `earlier` under a new address: where one's log ends, every stream's numbering goes on in the other's. */
export async function continues(
  reader: Reader,
  earlier: { readonly exporter: ExporterAddress; readonly to: number },
  later: { readonly exporter: ExporterAddress; readonly from: number },
): Promise<boolean> {
  // A summary may end up to an hour early.
  if (later.from < earlier.to - SERVING_MS || later.from > earlier.to + 2 * HOUR_MS) return false;
  const runsOf = (exporter: ExporterAddress): Promise<Run[]> =>
    reader.runs(coverageOf(exporter, meeting(widened(hoursAround(instant(later.from)), HOUR_MS))), 'run');
  const [old, anew] = await Promise.all([runsOf(earlier.exporter), runsOf(later.exporter)]);
  const same = (a: Run, b: Run): boolean => a.port === b.port && a.domain === b.domain;
  const lasts = old.filter((run) => !old.some((other) => same(run, other) && other.to > run.to));
  const firsts = anew.filter((run) => !anew.some((other) => same(run, other) && other.from < run.from));
  const joins = (last: Run, first: Run): boolean =>
    last.domain === first.domain && first.follows !== 'loss' && last.highestSequence === first.lowestSequence;
  return (
    lasts.some(({ highestSequence = 0 }) => highestSequence > 1) &&
    lasts.every((last) => firsts.some((first) => joins(last, first))) &&
    firsts.every((first) => lasts.some((last) => joins(last, first)))
  );
}
