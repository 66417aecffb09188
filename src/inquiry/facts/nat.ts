import type { StreamKind } from '../../ecs/streams.ts';
import { MINUTE_MS } from '../../values/time/units.ts';
import type { Filter } from '../reader/filter.ts';
import { all, among, atLeast, atMost, during, has, is, loggedBy, none, requiredValues } from '../reader/filter.ts';
import { hoursAround, overlap, type Period, rounded, weeksAround, widened } from '../reader/period.ts';
import type { Reader } from '../reader/reader.ts';
import type { ExporterAddress, Order } from '../reader/record.ts';
import { coverageOf, IS_COVERAGE, summaries } from './summary.ts';

/** The exporters that serve a public address or a subscriber. The units of an HA pair are one NAT. */
export interface Nat {
  /** Those that logged it, and the rest of their groups; or if none did, all that translate. */
  readonly units: readonly ExporterAddress[];
  readonly logged: boolean;
  /** The public address, if it is of one. */
  readonly ip: string | undefined;
  /** The one port of it that is in question. */
  readonly port?: number | undefined;
  /** Who else may have taken over, if not all of `standbysOf`. */
  readonly standbys?: readonly ExporterAddress[];
}

/** A unit with no coverage is known if it logged the address so near the time. */
const UNCOVERED_MS = 15 * MINUTE_MS;
/** So many of an exporter's first and last sampled addresses are looked for in the others' coverage. */
const SAMPLES = 50;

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
  if (units.size > 0) return { units: (await reader.statements()).withGroups([...units]), logged: true, ip };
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

/** Without those whose log ended over a week before the period, or began over a week after it. */
export async function unitsAround(
  reader: Reader,
  units: readonly ExporterAddress[],
  period: Period,
): Promise<ExporterAddress[]> {
  const distant = (await summaries(reader)).filter((each) => !overlap(each, weeksAround(period)));
  const near = units.filter((unit) => !distant.some(({ exporter }) => exporter === unit));
  return near.length > 0 ? near : [...units];
}

/** One that has sent only templates may be anyone's standby, unless a group says whose, or it is a plain router. */
export async function standbysOf(reader: Reader, units: readonly ExporterAddress[]): Promise<ExporterAddress[]> {
  const [covered, statements] = await Promise.all([summaries(reader), reader.statements()]);
  const placed = (exporter: ExporterAddress): boolean =>
    units.includes(exporter) ||
    Boolean(statements.value(exporter, 'group') ?? statements.value(exporter, 'shown_flows'));
  return covered.filter(({ exporter, translates }) => !translates && !placed(exporter)).map(({ exporter }) => exporter);
}

/** The exporters by NAT: those of one group, and those whose coverage has sampled the same public address. */
export async function unitsByNat(reader: Reader, exporters: readonly ExporterAddress[]): Promise<ExporterAddress[][]> {
  const statements = await reader.statements();
  const linked = exporters.map(async (exporter) => {
    const units = statements.withGroups([exporter]);
    const sampled = coverageOf(exporter, has('sampleIp'));
    const pages = (['asc', 'desc'] as const).map((order) =>
      exporters.length > 1 ? reader.find({ streams: ['collector'], filter: sampled }, SAMPLES, order) : [],
    );
    const ips = [...new Set((await Promise.all(pages)).flat().flatMap(({ sampleIp }) => sampleIp ?? []))];
    while (ips.length > 0) {
      const other = await reader.first('collector', all(IS_COVERAGE, among('sampleIp', ips), none(loggedBy(...units))));
      if (!other) break;
      units.push(other.exporter);
    }
    return units;
  });
  let nats: ExporterAddress[][] = [];
  for (const units of await Promise.all(linked)) {
    const same = nats.filter((nat) => nat.some((unit) => units.includes(unit)));
    nats = [...nats.filter((nat) => !same.includes(nat)), [...new Set([...same.flat(), ...units])].sort()];
  }
  return nats.sort();
}
