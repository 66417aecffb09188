import type { StreamKind } from '../../ecs/streams.ts';
import { groupBy } from '../../values/group-by.ts';
import { HOUR_MS, MINUTE_MS } from '../../values/time/units.ts';
import { all, atLeast, atMost, during, type Filter, is, loggedBy, none, requiredValues } from '../reader/filter.ts';
import type { Period } from '../reader/period.ts';
import {
  byStart,
  clipped,
  hoursAround,
  instant,
  inward,
  overlap,
  rounded,
  spanOf,
  weeksAround,
  widened,
  without,
} from '../reader/period.ts';
import type { Reader } from '../reader/reader.ts';
import type { ExporterAddress, Order } from '../reader/record.ts';
import { completenessOf } from './completeness.ts';
import { type Completeness, type Hole, holeOf, isEdge } from './gaps.ts';
import { isLoss, LOSS, noticesDuring } from './notices.ts';
import { IS_COVERAGE, summaries } from './summary.ts';

/** The exporters that serve a public address or a subscriber. The units of an HA pair are one NAT. */
export interface Nat {
  /** Those that logged it; or if none did, all that translate. */
  readonly units: readonly ExporterAddress[];
  readonly logged: boolean;
  /** The public address, if it is of one. */
  readonly ip: string | undefined;
}

/** A unit that logs an address this often is serving it. */
const SERVING_MS = 5 * MINUTE_MS;
/** A unit with no coverage is known if it logged the address so near the time. */
const UNCOVERED_MS = 15 * MINUTE_MS;
/** A longer period is probed in so many slices. */
const SLICES = 16;

/** `records` finds those of the address or the subscriber, and `known` are some exporters that logged one. */
export async function natOf(
  reader: Reader,
  records: Filter,
  period: Period,
  known: readonly ExporterAddress[] = [],
): Promise<Nat> {
  const ip = requiredValues(records, 'publicIp')?.[0] as string | undefined;
  const [covered, uncovered] = await Promise.all([summaries(reader), uncoveredUnits(reader, records, period)]);
  const units = new Set([...known, ...uncovered, ...(reader.copies?.unitsOf(ip) ?? [])]);
  const others = (): ExporterAddress[] => covered.map(({ exporter }) => exporter).filter((each) => !units.has(each));
  const add = async (filter: Filter, order?: Order, stream: StreamKind = 'translation'): Promise<boolean> => {
    const found = await reader.first(stream, filter, order);
    if (found) units.add(found.exporter);
    return found !== undefined;
  };
  const weeks = weeksAround(period);
  if (units.size === 0 && !(await add(all(records, during(hoursAround(period))))))
    await add(all(records, during(weeks)));
  for (let more = true; more && others().length > 0; ) {
    const theirs = loggedBy(...others());
    // A block outlasts the weeks, and coverage shows cheaply who has ever logged an address.
    const sampled = ip !== undefined && add(all(IS_COVERAGE, is('sampleIp', ip), theirs), undefined, 'collector');
    more = (await Promise.all([sampled, add(all(records, during(weeks), theirs))])).includes(true);
  }
  if (units.size === 0)
    await Promise.all([
      add(all(records, atMost('time', weeks.from)), 'desc'),
      add(all(records, atLeast('time', weeks.to)), 'asc'),
    ]);
  if (units.size > 0) return { units: [...units].sort(), logged: true, ip };
  const translating = covered.filter(({ translates }) => translates);
  const anyone = (translating.length > 0 ? translating : covered).map(({ exporter }) => exporter);
  return {
    units: anyone.length > 0 ? anyone : [(await reader.first('translation', all()))?.exporter],
    logged: false,
    ip,
  };
}

/** They show only in their records. A search for them reads all records of its times, so it keeps near the period. */
export async function uncoveredUnits(reader: Reader, records: Filter, period: Period): Promise<ExporterAddress[]> {
  const covered = (await summaries(reader)).map(({ exporter }) => exporter);
  const near = during(widened(rounded(period, UNCOVERED_MS), UNCOVERED_MS));
  for (const units: ExporterAddress[] = []; ; ) {
    const others = none(...[...covered, ...units].map((each) => loggedBy(each)));
    const found = await reader.first('translation', all(records, near, others));
    if (!found) return units;
    units.push(found.exporter);
  }
}

/**
 * What any unit may have lost, unless another was provably serving the address. `serving` are units whose own records
 * show that for all of `focus`.
 */
export async function natCompleteness(
  reader: Reader,
  nat: Nat,
  period: Period,
  focus: Period,
  serving: readonly ExporterAddress[] = [],
): Promise<Completeness> {
  const { units, ip } = nat;
  const covered = await summaries(reader);
  const server = async (hole: Hole): Promise<[ExporterAddress] | []> => {
    for (const unit of units.filter((each) => nat.logged && each !== hole.exporter))
      if (serving.includes(unit) || (await serves(reader, unit, ip, clipped(focus, hole)))) return [unit];
    return [];
  };
  const unserved = async (hole: Hole, isUnit: boolean): Promise<Hole[]> => {
    const others = overlap(hole, focus) && (ip !== undefined || !isUnit) ? await server(hole) : [];
    if (others.length === 0) return [hole];
    return ip === undefined ? [] : lessServed(reader, hole, others[0], ip);
  };
  const { from, to } = spanOf(covered.filter(({ exporter }) => units.includes(exporter)));
  const ends = [to];
  // One that has sent only templates may be anyone's standby, and have taken over while it was not heard.
  const logOf = async (exporter: ExporterAddress, isUnit: boolean): Promise<Completeness> => {
    const { holes, notices } = await completenessOf(reader, exporter, isUnit ? period : focus, focus);
    if (isUnit) ends.push(holes.find(({ cause }) => cause === 'after-log')?.from ?? period.to);
    const left = holes
      .filter(({ cause }) => isUnit || cause !== 'before-log')
      .map((hole) => (hole.exporter === exporter ? unserved(hole, isUnit) : [hole]));
    return { holes: (await Promise.all(left)).flat(), notices };
  };
  const standbys = covered.filter(({ exporter, translates }) => !translates && !units.includes(exporter));
  const known = [...units, ...covered.filter(({ translates }) => translates).map(({ exporter }) => exporter)];
  const logs = await Promise.all([
    ...units.map((unit) => logOf(unit, true)),
    ...standbys.map(({ exporter }) => logOf(exporter, false)),
    unattributedLosses(reader, known, period, focus),
  ]);
  const whole = widened({ from, to: Math.max(...ends) }, -SERVING_MS);
  const placed = (hole: Hole): Hole =>
    isEdge(hole) && units.length + standbys.length > 1 && overlap(hole, whole) ? { ...hole, inner: true } : hole;
  return {
    holes: logs.flatMap(({ holes }) => holes.map(placed)).sort(byStart),
    notices: logs.flatMap(({ notices }) => notices),
  };
}

/** Whether it logged the address, or with none anything, just before the period, all through it, and just after. */
async function serves(reader: Reader, unit: ExporterAddress, ip: string | undefined, period: Period): Promise<boolean> {
  const { from, to } = rounded(period, MINUTE_MS);
  const size = Math.max(SERVING_MS, Math.ceil((to - from) / SLICES / MINUTE_MS) * MINUTE_MS);
  const slices = [
    { from: from - SERVING_MS, to: from - 1 },
    { from: to + 1, to: to + SERVING_MS },
  ];
  for (let start = from; start + size <= to; start += size) slices.push({ from: start, to: start + size - 1 });
  const logged = slices.map((slice) => reader.has('translation', loggedBy(unit), is('publicIp', ip), during(slice)));
  return (await Promise.all(logged)).every(Boolean);
}

/** A hole without the time in which another unit had the address to itself. Two that served it side by side still may have. */
async function lessServed(reader: Reader, hole: Hole, server: ExporterAddress, ip: string): Promise<Hole[]> {
  const nearest = async (unit: ExporterAddress, period: Period, order: Order): Promise<Period | undefined> => {
    const found = await reader.first('translation', all(loggedBy(unit), is('publicIp', ip), during(period)), order);
    return found && rounded(instant(found.time), MINUTE_MS);
  };
  const whole = rounded(hole, MINUTE_MS);
  const [before, after, first, last] = await Promise.all([
    hole.from > -Infinity && nearest(hole.exporter, { from: -Infinity, to: whole.from - 1 }, 'desc'),
    hole.to < Infinity && nearest(hole.exporter, { from: whole.to + 1, to: Infinity }, 'asc'),
    nearest(server, whole, 'asc'),
    nearest(server, whole, 'desc'),
  ]);
  if (!first || !last) return [hole];
  const served = spanOf([first, last]);
  const inside = clipped(served, inward(widened(hole, -MINUTE_MS), MINUTE_MS));
  const beside = await Promise.all([
    inside.from <= inside.to && nearest(hole.exporter, inside, 'asc'),
    before && nearest(server, { from: before.from - HOUR_MS, to: before.from - 1 }, 'desc'),
    after && nearest(server, { from: after.to + 1, to: after.to + HOUR_MS }, 'asc'),
  ]);
  return beside.some(Boolean) ? [hole] : without(hole, [served]);
}

/** The losses of exporters of which no translation could be read: any of them may serve any address. */
export async function unattributedLosses(
  reader: Reader,
  known: readonly ExporterAddress[],
  period: Period,
  focus: Period,
): Promise<Completeness> {
  const kind = all(LOSS, none(loggedBy(undefined, ...new Set(known))));
  const { notices, unread } = await noticesDuring(reader, kind, period, focus);
  const byExporter = [...groupBy(notices.filter(isLoss), ({ exporter }) => exporter).keys()];
  const logging = await Promise.all(
    byExporter.map((each) => reader.has('translation', loggedBy(each), during(weeksAround(focus)))),
  );
  const others = byExporter.filter((_, at) => logging[at]);
  // Theirs may have filled the pages.
  if (others.length > 0 && unread.length > 0) return unattributedLosses(reader, [...known, ...others], period, focus);
  const own = notices.filter((notice) => isLoss(notice) && !others.includes(notice.exporter));
  return { holes: [...own.map(holeOf), ...unread], notices: own };
}
