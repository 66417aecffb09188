import {
  addressUsesIn,
  BASES,
  type Basis,
  GROWTH_DAYS,
  HOURS_OF_A_DAY,
  POOL_USAGE,
  PORT_KINDS,
  type PortKind,
} from '../../ecs/usage.ts';
import { groupBy } from '../../values/group-by.ts';
import { iso } from '../../values/time/parse.ts';
import { DAY_MS, HOUR_MS, MINUTE_MS } from '../../values/time/units.ts';
import { all, among, during, type Filter, has, is, isExactly } from '../reader/filter.ts';
import { type Period, rounded } from '../reader/period.ts';
import type { Reader } from '../reader/reader.ts';
import { type ExporterAddress, eachOnce, type LogRecord } from '../reader/record.ts';
import { type Split, sumOf, type Total } from '../reader/totals.ts';
import { type Steps, stepsOf, type Timeline, timelineOf } from './steps.ts';

// How full the pools are, from the documents that collectors write once a minute.

const IS_USAGE = among('action', [POOL_USAGE]);

/** A pool of the `pools` setting. */
export interface PoolName {
  readonly name: string;
  /** The setting's `exporters`, if it has them. */
  readonly nat: string | undefined;
}

export interface KnownPool extends PoolName {
  /** Those that logged its use. */
  readonly exporters: readonly ExporterAddress[];
  readonly lastMinute: number;
}

/** How full a pool was at the end of a minute. */
export interface Fullness {
  readonly at: string;
  readonly basis: Basis;
  /** Of the kinds of port, the one of which most are in use. */
  readonly kind: PortKind;
  readonly in_use: number;
  readonly capacity: number;
  readonly share: number;
  readonly blocks?: number | undefined;
  readonly fullest: readonly { readonly ip: string; readonly in_use: number; readonly share: number }[];
}

export interface PoolMinute {
  readonly minute: number;
  /** How many documents it is the sum of. */
  readonly parts: number;
  readonly failed: number;
  readonly fullness: Fullness | undefined;
}

export interface Growth {
  /** The share in use during the busiest hour of the last 24. */
  readonly busiest: number;
  /** By how much that has risen each day, since `days` ago. */
  readonly per_day: number;
  readonly days: number;
  /** Null if it does not rise. */
  readonly days_left: number | null;
}

export interface PoolReport extends PoolName {
  readonly attempts: number;
  readonly failed: number;
  readonly latest: Fullness | undefined;
  readonly growth: Growth | undefined;
  /** The mean share in use in each step. */
  readonly series: readonly (number | null)[];
}

export interface PoolsReport extends Timeline {
  /** The fullest first. */
  readonly pools: readonly PoolReport[];
}

const BY_POOL: readonly Split[] = [
  ['cgnat.pool.name', 200],
  ['cgnat.usage.nat', 200],
];
const LEVEL = {
  tcp: ['sum', 'cgnat.usage.ports.tcp'],
  udp: ['sum', 'cgnat.usage.ports.udp'],
  blocks: ['sum', 'cgnat.usage.ports.blocks'],
  capacity: ['max', 'cgnat.usage.capacity'],
  minutes: ['cardinality', '@timestamp'],
} as const;
export const COUNTS = {
  attempts: ['sum', 'cgnat.usage.attempts'],
  failed: ['sum', 'cgnat.usage.failed'],
  quotaHits: ['sum', 'cgnat.usage.quota_hits'],
} as const;
type LevelTotal = Total<keyof typeof LEVEL>;

const FULLEST = 5;
const MOST_PARTS = 5000;

export const usageDuring = (period: Period): Filter => all(IS_USAGE, during(rounded(period, MINUTE_MS)));
export const ofPool = ({ name, nat }: PoolName): Filter => all(is('pool', name), isExactly('usageNat', nat));

/** Those whose use was logged in the period. */
export async function poolsIn(reader: Reader, period: Period): Promise<KnownPool[]> {
  const totals = await reader.totals('collector', usageDuring(period), {
    by: [...BY_POOL, ['observer.ip', 256]],
    figures: { last: ['max', '@timestamp'] },
  });
  const whole = totals.filter(({ keys }) => keys.length > BY_POOL.length);
  return Array.from(groupBy(whole, ({ keys: [name, nat] }) => `${nat} ${name}`).values(), (own) => ({
    name: own[0].keys[0] as string,
    nat: own[0].keys[1] as string | undefined,
    exporters: own.map(({ keys }) => keys[2] as ExporterAddress),
    lastMinute: Math.max(...own.map(({ figures }) => figures.last ?? 0)),
  }));
}

/** In order, and as full as the fullest of those kinds of port. */
export async function minutesOf(
  reader: Reader,
  pool: PoolName,
  period: Period,
  kinds: readonly PortKind[] = PORT_KINDS,
): Promise<PoolMinute[]> {
  const filter = all(usageDuring(period), ofPool(pool));
  const parts = eachOnce(await reader.find({ streams: ['collector'], filter }, MOST_PARTS, 'asc'));
  return Array.from(
    groupBy(parts, ({ time }) => time),
    ([minute, own]) => ({
      minute,
      parts: own.length,
      failed: own.reduce((sum, { document }) => sum + (document.cgnat?.usage?.failed ?? 0), 0),
      fullness: fullnessOf(minute, own, kinds),
    }),
  );
}

export async function poolsReport(reader: Reader, period: Period): Promise<PoolsReport> {
  const steps = stepsOf(period);
  // One that has fallen silent keeps its place for a day. A minute counts once it has ended.
  const known = await poolsIn(reader, { from: period.from - DAY_MS, to: period.to + 1000 - MINUTE_MS });
  const pools = await Promise.all(known.map((pool) => reportOn(reader, pool, period, steps)));
  pools.sort((a, b) => (b.latest?.share ?? -1) - (a.latest?.share ?? -1) || a.name.localeCompare(b.name));
  return { ...timelineOf(period, steps), pools };
}

async function reportOn(reader: Reader, pool: KnownPool, period: Period, steps: Steps): Promise<PoolReport> {
  const { name, nat, lastMinute } = pool;
  const [before, last] = await minutesOf(reader, pool, { from: lastMinute - MINUTE_MS, to: lastMinute });
  // Collectors deliver a minute a little apart, so the last may not be whole yet.
  const latest = last && last.parts >= (before?.parts ?? 0) ? last : before;
  const to = latest?.minute ?? lastMinute;
  const levels = (from: number, stepMs: number): Promise<LevelTotal[]> =>
    reader.totals('collector', all(usageDuring({ from, to }), ofPool(pool), has('basis')), {
      by: [{ stepMs }],
      figures: LEVEL,
    });
  const lastHour = to - (to % HOUR_MS);
  const [counts, stepped, hours] = await Promise.all([
    reader.totals('collector', all(usageDuring(period), ofPool(pool)), { by: [], figures: COUNTS }),
    levels(period.from, steps.stepMs),
    levels(lastHour + HOUR_MS - (GROWTH_DAYS + 1) * DAY_MS, HOUR_MS),
  ]);
  const shares = new Map(stepped.map((total) => [total.keys[0], shareOf(meanOf(total), total.figures.capacity)]));
  return {
    name,
    nat,
    attempts: sumOf(counts, 'attempts'),
    failed: sumOf(counts, 'failed'),
    latest: latest?.fullness,
    growth: latest?.fullness && growthOf(hours, lastHour, latest.fullness.capacity),
    series: steps.starts.map((start) => shares.get(start) ?? null),
  };
}

/** In ports, so that addresses which were added meanwhile do not look like a fall. */
function growthOf(hours: readonly LevelTotal[], lastHour: number, capacity: number): Growth | undefined {
  const days = groupBy(hours, ({ keys: [hour] }) => Math.floor((lastHour - (hour as number)) / DAY_MS));
  const whole = [...days].filter(([, own]) => own.length >= HOURS_OF_A_DAY).map(([ago]) => ago);
  const ago = Math.max(...whole);
  if (!whole.includes(0) || ago === 0) return undefined;
  const [now = 0, then = 0] = [0, ago].map((day) => Math.max(...(days.get(day) ?? []).map(meanOf)) / capacity);
  const rise = (now - then) / ago;
  const left = rise > 0 ? Math.floor(Math.max(0, 1 - now) / rise) : null;
  return { busiest: Math.min(now, 1), per_day: rise, days: ago, days_left: left };
}

function meanOf({ figures }: LevelTotal): number {
  return Math.max(...PORT_KINDS.map((kind) => figures[kind] ?? 0)) / (figures.minutes ?? 1);
}

function shareOf(ports: number, capacity = 0): number {
  return Math.min(1, Math.max(0, ports) / capacity);
}

function fullnessOf(minute: number, parts: readonly LogRecord[], wanted: readonly PortKind[]): Fullness | undefined {
  const known = parts.filter(({ basis }) => basis !== undefined);
  const usages = known.flatMap(({ document }) => document.cgnat?.usage ?? []);
  const sum = (of: (usage: (typeof usages)[number]) => number | undefined): number =>
    usages.reduce((total, usage) => total + (of(usage) ?? 0), 0);
  const portsOf = (kind: PortKind): number => sum(({ ports }) => ports?.[kind]);
  const kinds = wanted.filter((each) => usages.some(({ ports }) => ports?.[each] !== undefined));
  if (kinds.length === 0) return undefined;
  const kind = kinds.reduce((a, b) => (portsOf(b) > portsOf(a) ? b : a));
  const capacity = Math.max(...usages.map((usage) => usage.capacity ?? 0));
  const ofAddress = Math.max(...usages.map((usage) => usage.address_capacity ?? 0));

  // An address has a sum only if each collector that hears its exporter has listed it.
  const whole = [...groupBy(known, ({ exporter }) => exporter).values()].flatMap((own) => {
    const uses = own.flatMap(({ document }) => addressUsesIn(document)).filter((use) => use.kind === kind);
    return [...groupBy(uses, ({ ip }) => ip).values()].filter(({ length }) => length === own.length).flat();
  });
  const fullest = Array.from(
    groupBy(whole, ({ ip }) => ip),
    ([ip, uses]) => {
      const ports = uses.reduce((total, use) => total + use.ports, 0);
      return { ip, in_use: Math.min(ports, ofAddress), share: shareOf(ports, ofAddress) };
    },
  );
  return {
    at: iso(minute + MINUTE_MS),
    basis: BASES.findLast((basis) => usages.some((usage) => usage.basis === basis)) ?? 'estimated',
    kind,
    in_use: Math.min(Math.max(0, portsOf(kind)), capacity),
    capacity,
    share: shareOf(portsOf(kind), capacity),
    blocks: kind === 'blocks' ? sum(({ blocks }) => blocks) : undefined,
    fullest: fullest
      .filter(({ in_use }) => in_use > 0)
      .sort((a, b) => b.in_use - a.in_use || a.ip.localeCompare(b.ip, 'en', { numeric: true }))
      .slice(0, FULLEST),
  };
}
