import { HOUR_MS, MINUTE_MS } from '../../values/time/units.ts';
import { all, atMost, during, has, is, loggedBy, meeting } from '../reader/filter.ts';
import type { Period } from '../reader/period.ts';
import { clipped, hoursAround, instant, inward, overlap, rounded, spanOf, widened, without } from '../reader/period.ts';
import type { Reader } from '../reader/reader.ts';
import type { ExporterAddress, LogRecord, Order } from '../reader/record.ts';
import type { Run } from '../reader/runs.ts';
import type { Hole } from './holes.ts';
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
  /** The unit numbered records in the hole, so it was not idle. */
  readonly numbered: boolean;
}

/** The parts of the hole in which its own unit may have served. Two that served side by side always may have. */
export async function unrelieved(reader: Reader, hole: Hole, relief: Relief): Promise<Hole[]> {
  const { server, focus, numbered } = relief;
  const ip = relief.ip ?? (await sampleOf(reader, hole.exporter, hole)) ?? (await sampleOf(reader, server, hole));
  const nearest = (unit: ExporterAddress, period: Period, order?: Order): Promise<LogRecord | undefined> =>
    reader.first('translation', all(loggedBy(unit), is('publicIp', ip), during(period)), order);
  const proven = relief.proven && overlap(hole, focus) ? [clipped(focus, hole)] : [];
  const near = ip === undefined ? undefined : await nearest(server, hoursAround(hole));
  if (!near && proven.length === 0) return [hole];

  const whole = rounded(hole, MINUTE_MS);
  const inside = inward(widened(hole, -MINUTE_MS), MINUTE_MS);
  const [before, after, first, last, active, strayed] = await Promise.all([
    hole.from > -Infinity && nearest(hole.exporter, { from: -Infinity, to: whole.from - 1 }, 'desc'),
    hole.to < Infinity && nearest(hole.exporter, { from: whole.to + 1, to: Infinity }, 'asc'),
    nearest(server, whole, 'asc'),
    nearest(server, whole, 'desc'),
    numbered || reader.has('translation', loggedBy(hole.exporter), during(widened(whole, HOUR_MS))),
    inside.from <= inside.to && nearest(hole.exporter, inside, 'desc'),
  ]);
  // One address has too few blocks, and a sample too few records, to fill every slice. Then the whole unit's count.
  const sparse = relief.ip === undefined || near?.portStart !== undefined;
  const logs = (period: Period): Promise<boolean> =>
    reader.has('translation', loggedBy(server), sparse ? undefined : is('publicIp', ip), during(period));
  // A standby stays one for as long as the other does not pause.
  const [fromStart, toEnd, ...beside] = await Promise.all([
    !active && hole.from > -Infinity && logs({ from: whole.from - SERVING_MS, to: whole.from - 1 }),
    !active && hole.to < Infinity && logs({ from: whole.to + 1, to: whole.to + SERVING_MS }),
    before && nearest(server, hourFrom(before.time, -1)),
    after && nearest(server, hourFrom(after.time, 1)),
  ]);
  const times = [fromStart && hole.from, first?.time, last?.time, toEnd && hole.to];
  const served = spanOf([...proven, ...times.filter((time) => typeof time === 'number').map(instant)]);
  if (beside.some(Boolean) || served.from >= served.to || (strayed && strayed.time >= served.from)) return [hole];
  if (proven.length > 0) return without(hole, [served]);

  const slices = slicesOf(overlap(focus, served) ? clipped(widened(focus, SERVING_MS), served) : served);
  const logged = await Promise.all(slices.map(logs));
  const steady = slices.filter((_, at) => logged.slice(Math.max(0, at - 1), at + 2).every(Boolean));
  return without(hole, steady.length === slices.length ? [served] : steady.map((each) => clipped(each, served)));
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
