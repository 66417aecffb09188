import { iso } from '../../values/time/parse.ts';
import { DAY_MS, HOUR_MS, MINUTE_MS } from '../../values/time/units.ts';
import { IS_COVERAGE } from '../facts/summary.ts';
import { all, among, during, type Filter, has, loggedBy, meeting } from '../reader/filter.ts';
import { clipped, inward, type Period, rounded, widened } from '../reader/period.ts';
import type { Reader } from '../reader/reader.ts';
import type { ExporterAddress } from '../reader/record.ts';
import { countOf, sumOf } from '../reader/totals.ts';
import { type Diagnosis, diagnoseFailures, diagnoseQuotas, type Surge } from './diagnosis.ts';
import { COUNTS, type KnownPool, minutesOf, ofPool, usageDuring } from './pools.ts';
import { type Steps, SURGE_SHARE, surgeIn } from './steps.ts';
import { type Crowd, crowdOf, described, type Refused } from './subscribers.ts';

// One pool's refusals: when they surged, how that compares, and why.

export type RefusalKind = 'failures' | 'quotas';

export interface PoolRefusals {
  readonly kind: RefusalKind;
  readonly name: string | null;
  /** Finds them, at any time. */
  readonly filter: Filter;
  readonly exporters: readonly ExporterAddress[];
  /** The pool, if its use is known. For refusals that name none, all that their exporters serve. */
  readonly usage: readonly KnownPool[];
}

/** Refusals as a share of attempts. */
export interface Share {
  readonly attempts: number;
  /** `nat`: of all pools of its exporters, as this one's attempts are not known. */
  readonly of: 'pool' | 'nat';
  readonly share: number;
}

export interface SurgeReport {
  readonly since: string;
  readonly until: string;
  /** It was under way when the period began. */
  readonly earlier: boolean;
  readonly count: number;
  readonly subscribers: number;
  readonly per_minute: number;
  /** In the day before it. Null if too little was logged then. */
  readonly usual_per_minute: number | null;
  readonly attempts: Share | undefined;
}

export interface Examined extends Diagnosis {
  readonly series: readonly number[];
  readonly crowd: Crowd;
  /** Whom the diagnosis names. */
  readonly worst: Refused | undefined;
  readonly attempts: Share | undefined;
  readonly surge: SurgeReport;
}

/** With this much of the period's refusals, the surge's subscribers are taken to be the period's. */
const NEARLY_ALL = 0.98;
const AROUND_PEAK_MS = 30 * MINUTE_MS;
const LEAST_USUAL_MS = 2 * MINUTE_MS;

export async function examine(reader: Reader, pool: PoolRefusals, period: Period, steps: Steps): Promise<Examined> {
  const { stepMs, starts } = steps;
  const [stepped, crowd] = await Promise.all([
    countsBy(reader, pool.filter, period, stepMs),
    crowdOf(reader, all(pool.filter, during(period))),
  ]);
  const series = starts.map((start) => stepped.get(start) ?? 0);
  const most = Math.max(...series);
  const stepAt = (at: number): Period =>
    clipped({ from: starts[at] as number, to: (starts[at] as number) + stepMs - 1 }, period);

  // A few refusals come at any time, so within a long step the minutes tell where the surge begins and ends.
  const edge = async (at: number, pick: 'min' | 'max'): Promise<number> => {
    const figures = { time: [pick, '@timestamp'] } as const;
    const filter = all(pool.filter, during(stepAt(at)));
    const minutes = await reader.totals('failure', filter, { by: [{ stepMs: MINUTE_MS }], figures });
    const high = Math.max(...minutes.map(({ count }) => count)) * SURGE_SHARE;
    return Math[pick](...minutes.filter(({ count }) => count >= high).map(({ figures }) => figures.time as number));
  };
  const [first, last] = surgeIn(series);
  const [from, to] = await Promise.all([edge(first, 'min'), edge(last, 'max')]);
  const surge = { from, to };
  const within = all(pool.filter, during(surge));
  const before = { from: period.from - stepMs, to: period.from - 1 };
  const total = series.reduce((a, b) => a + b, 0);
  const count = countOf(await reader.totals('failure', within, { by: [] }));
  const [earlier, usual, attempts, surgeAttempts] = await Promise.all([
    first <= 1 ? reader.totals('failure', all(pool.filter, during(before)), { by: [] }).then(countOf) : 0,
    usualRate(reader, pool, from),
    shareIn(reader, pool, total, period, during(period)),
    shareIn(reader, pool, count, surge, meeting(surge)),
  ]);
  const own = count >= total * NEARLY_ALL ? undefined : await crowdOf(reader, within);
  const [worst] = (own ?? crowd).top;
  const facts: Surge = {
    pool: pool.name,
    count: own ? count : total,
    crowd: own ?? crowd,
    worst: worst && (await described(reader, worst, own ? within : all(pool.filter, during(period)))),
  };
  const peak = clipped(widened(stepAt(series.lastIndexOf(most)), AROUND_PEAK_MS), surge);
  const found =
    pool.kind === 'quotas' ? diagnoseQuotas(facts) : await causeOfFailures(reader, pool, facts, within, peak);
  return {
    ...found,
    worst: found.cause === 'one-host' || found.cause === 'few-hosts' ? facts.worst : undefined,
    series,
    crowd,
    attempts,
    surge: {
      since: iso(from),
      until: iso(to),
      earlier: earlier >= most * SURGE_SHARE,
      count,
      subscribers: facts.crowd.size,
      per_minute: (count * MINUTE_MS) / Math.max(to - from, MINUTE_MS),
      usual_per_minute: usual,
      attempts: surgeAttempts,
    },
  };
}

async function causeOfFailures(
  reader: Reader,
  pool: PoolRefusals,
  surge: Surge,
  within: Filter,
  peak: Period,
): Promise<Diagnosis> {
  const period = rounded({ from: peak.from, to: Math.min(peak.to, peak.from + 4 * AROUND_PEAK_MS) }, MINUTE_MS);
  const said = (action: string): Filter => all(within, among('action', [action]));
  const [noAddress, noPort, usage, stored] = await Promise.all([
    reader.totals('failure', said('addresses-exhausted'), { by: [] }),
    reader.totals('failure', all(said('ports-exhausted'), has('publicIp')), { by: [['cgnat.public.ip', 1000]] }),
    Promise.all(pool.usage.map(async (each) => ({ pool: each.name, minutes: await minutesOf(reader, each, period) }))),
    pool.usage.length > 0 ? countsBy(reader, pool.filter, period, MINUTE_MS) : new Map<number, number>(),
  ]);
  return diagnoseFailures({
    ...surge,
    noAddress: countOf(noAddress),
    noPort: noPort.flatMap(({ keys: [ip], count }) => (ip === undefined ? [] : { ip: ip as string, count })),
    usage,
    stored,
  });
}

async function countsBy(reader: Reader, filter: Filter, period: Period, stepMs: number): Promise<Map<number, number>> {
  const counts = new Map<number, number>();
  for (const { keys, count } of await reader.totals('failure', all(filter, during(period)), { by: [{ stepMs }] }))
    counts.set(keys[0] as number, (counts.get(keys[0] as number) ?? 0) + count);
  return counts;
}

/** The median of the hours, which an earlier surge does not raise. With few hours logged, the mean. */
async function usualRate(reader: Reader, { filter, exporters }: PoolRefusals, until: number): Promise<number | null> {
  const day = { from: until - DAY_MS, to: until - 1 };
  const logged = await reader.totals('collector', all(IS_COVERAGE, loggedBy(...exporters), during(day)), {
    by: [{ stepMs: HOUR_MS }],
    figures: { first: ['min', '@timestamp'] },
  });
  const known = { ...day, from: Math.min(...logged.map(({ figures }) => figures.first ?? Infinity)) };
  if (!(known.to - known.from >= LEAST_USUAL_MS)) return null;
  const counts = await countsBy(reader, filter, known, HOUR_MS);
  const whole = inward(known, HOUR_MS);
  const hours = logged
    .map(({ keys }) => keys[0] as number)
    .filter((hour) => hour >= whole.from && hour < whole.to)
    .map((hour) => counts.get(hour) ?? 0)
    .sort((a, b) => a - b);
  if (hours.length >= 3) return (hours[hours.length >> 1] as number) / 60;
  return ([...counts.values()].reduce((a, b) => a + b, 0) * MINUTE_MS) / (known.to - known.from);
}

/** Of `count` refusals. `covered` picks the periods of coverage that count, where the pool's own attempts are not known. */
async function shareIn(
  reader: Reader,
  pool: PoolRefusals,
  count: number,
  period: Period,
  covered: Filter,
): Promise<Share | undefined> {
  const [own] = pool.usage;
  if (own && pool.name !== null) {
    // Both sides are the collectors' counts, so that a minute which is still to come thins out neither alone.
    const totals = await reader.totals('collector', all(usageDuring(period), ofPool(own)), { by: [], figures: COUNTS });
    const refused = sumOf(totals, pool.kind === 'failures' ? 'failed' : 'quotaHits');
    const attempts = sumOf(totals, 'attempts') + (pool.kind === 'failures' ? 0 : refused);
    if (refused > 0) return { attempts, of: 'pool', share: refused / attempts };
  }
  const sum = (name: string) => ['sum', `cgnat.coverage.${name}`] as const;
  const figures = { started: sum('started'), deleted: sum('deleted'), failed: sum('failed') };
  const filter = all(IS_COVERAGE, loggedBy(...pool.exporters), covered);
  const totals = await reader.totals('collector', filter, { by: [], figures });
  // A device that logs only ends, as with flow records, has one for each attempt that succeeded.
  const succeeded = sumOf(totals, 'started') || sumOf(totals, 'deleted');
  const failed = sumOf(totals, 'failed');
  const attempts = succeeded + (pool.kind === 'failures' ? Math.max(failed, count) : failed + count);
  // One that logs no translation at all would seem to fail every time.
  return succeeded > 0 ? { attempts, of: 'nat', share: count / attempts } : undefined;
}
