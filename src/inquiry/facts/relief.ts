import { HOUR_MS, MINUTE_MS } from '../../values/time/units.ts';
import { CLOSING, OPENING, START_SLACK_MS } from '../holdings/pairing.ts';
import { all, atMost, during, type Filter, has, is, loggedBy } from '../reader/filter.ts';
import type { Period } from '../reader/period.ts';
import { clipped, instant, overlap, rounded, spanOf, widened, without } from '../reader/period.ts';
import type { Reader } from '../reader/reader.ts';
import type { ExporterAddress, LogRecord, Order } from '../reader/record.ts';
import type { Hole } from './holes.ts';
import { pausesIn } from './pauses.ts';
import { coverageOf } from './summary.ts';

// When one unit's hole is none in its NAT's log, since another provably had the address to itself.

export interface Relief {
  /** The unit that may have served meanwhile. */
  readonly server: ExporterAddress;
  /** With none, a sample stands for all of the unit's addresses. */
  readonly ip: string | undefined;
  /** The time that matters most, which is probed. */
  readonly focus: Period;
  /** A time that the server's own create and delete enclose. */
  readonly proven: Period | undefined;
}

/** The parts of the hole in which its own unit may have served. */
export async function unrelieved(reader: Reader, hole: Hole, relief: Relief): Promise<Hole[]> {
  const { server, focus } = relief;
  const ip = relief.ip ?? (await sampleOf(reader, hole.exporter, hole)) ?? (await sampleOf(reader, server, hole));
  if (ip === undefined) return [hole];
  const nearest = (records: Filter, from: number, to: number, order: Order): Promise<LogRecord | undefined> =>
    reader.first('translation', all(records, during({ from, to })), order);
  const { from, to } = rounded(hole, MINUTE_MS);
  const own = all(loggedBy(hole.exporter), is('publicIp', ip));
  const [before, after, strayed, active] = await Promise.all([
    from > -Infinity && nearest(own, -Infinity, from - 1, 'desc'),
    to < Infinity && nearest(own, to + 1, Infinity, 'asc'),
    nearest(own, from + 2 * MINUTE_MS, to - 2 * MINUTE_MS, 'desc'),
    reader.has('translation', loggedBy(hole.exporter), during(widened({ from, to }, HOUR_MS))),
  ]);
  const roles = await Promise.all([
    before && roleBeside(reader, server, before, -1),
    after && roleBeside(reader, server, after, 1),
  ]);
  if (roles.includes('serving')) return [hole];

  // What a standby mirrors is no sign that it serves.
  const anywhere = all(loggedBy(server), roles.includes('mirroring') ? CLOSING : undefined);
  const here = all(anywhere, is('publicIp', ip));
  // A unit that was active is relieved from the other's first record of the address; a standby, as long as it stays one.
  const [first, last, earlier, later] = await Promise.all([
    nearest(here, from, to, 'asc'),
    nearest(active && to < Infinity ? here : anywhere, from, to, 'desc'),
    !active && from > -Infinity && nearest(here, -Infinity, from - 1, 'desc'),
    !active && to < Infinity && nearest(anywhere, to + 1, Infinity, 'asc'),
  ]);
  const proven = relief.proven && overlap(hole, relief.proven) ? relief.proven : undefined;
  const ends =
    earlier || first ? [earlier || first, later || last].flatMap((each) => (each ? instant(each.time) : [])) : [];
  const served = spanOf([...ends, ...(proven ? [clipped(proven, hole)] : [])]);
  if (served.from >= served.to || !overlap(served, hole) || (strayed && strayed.time >= served.from)) return [hole];

  const probed = clipped(overlap(focus, clipped(hole, served)) ? focus : hole, served);
  // The time before it took over, and after it handed back, shows nothing of its rhythm.
  const whole = active
    ? []
    : await Promise.all([nearest(here, -Infinity, Infinity, 'asc'), nearest(anywhere, -Infinity, Infinity, 'desc')]);
  const known = spanOf([served, ...whole.flatMap((each) => (each ? instant(each.time) : []))]);
  const [ofAddress, ofUnit] = await Promise.all([here, anywhere].map((each) => pausesIn(reader, each, probed, known)));
  if (!(ofAddress && ofUnit) && !proven) return [hole];
  return without(hole, without(served, [...(ofAddress ?? []), ...(ofUnit ?? [])]));
}

/** What a unit did on an address in the hour before another's record, or after it. Two that served side by side still may. */
async function roleBeside(
  reader: Reader,
  unit: ExporterAddress,
  { exporter, publicIp, time }: LogRecord,
  direction: 1 | -1,
): Promise<'idle' | 'mirroring' | 'serving'> {
  const here = all(is('publicIp', publicIp), during(hourFrom(time, direction)));
  const [opening, closing, othersEnds] = await Promise.all([
    reader.first('translation', all(here, loggedBy(unit), OPENING), 'asc'),
    reader.has('translation', here, loggedBy(unit), CLOSING),
    reader.has('translation', here, loggedBy(exporter), CLOSING),
  ]);
  if (closing || !opening) return closing ? 'serving' : 'idle';
  // An hour's sessions do not all stay open, but blocks may.
  if (opening.portStart === undefined) return othersEnds ? 'mirroring' : 'serving';
  const same = (['action', 'publicIp', 'subscriberIp', 'portStart'] as const).map((field) => is(field, opening[field]));
  const then = during(widened(instant(opening.time), START_SLACK_MS));
  return (await reader.has('translation', loggedBy(exporter), ...same, then)) ? 'mirroring' : 'serving';
}

/** The hour before a time's minute, or after it. */
function hourFrom(time: number, direction: 1 | -1): Period {
  const { from, to } = rounded(instant(time), MINUTE_MS);
  return direction < 0 ? { from: from - HOUR_MS, to: from - 1 } : { from: to + 1, to: to + HOUR_MS };
}

/** A public address that the unit was logging before the hole, or else after it. */
async function sampleOf(reader: Reader, unit: ExporterAddress, hole: Hole): Promise<string | undefined> {
  const sampled = coverageOf(unit, has('sampleIp'));
  const earlier = hole.from > -Infinity && all(sampled, atMost('time', rounded(hole, HOUR_MS).from + HOUR_MS));
  const found = earlier && (await reader.first('collector', earlier, 'desc'));
  return (found || (await reader.first('collector', sampled, 'asc')))?.sampleIp;
}
