import { PORT_KINDS } from '../../ecs/usage.ts';
import { groupBy } from '../../values/group-by.ts';
import { iso } from '../../values/time/parse.ts';
import { DAY_MS, HOUR_MS, MINUTE_MS } from '../../values/time/units.ts';
import { IS_COVERAGE } from '../facts/summary.ts';
import { all, among, during, type Filter, has, loggedBy, meeting } from '../reader/filter.ts';
import { clipped, instant, inward, lengthOf, type Period, rounded, spanOf } from '../reader/period.ts';
import type { Reader } from '../reader/reader.ts';
import type { ExporterAddress } from '../reader/record.ts';
import { countOf, sumOf } from '../reader/totals.ts';
import { type Diagnosis, diagnoseFailures, diagnoseQuotas, type Surge } from './diagnosis.ts';
import { COUNTS, type KnownPool, minutesOf, ofPool, usageDuring } from './pools.ts';
import { grainOf, leastSurge, mostPressing, type Run, type Steps, SURGE_SHARE, surgesIn } from './steps.ts';
import { type Counted, type Crowd, crowdOf, described, merged, type Refused } from './subscribers.ts';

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
  /** No time stands out, so this is of all the period's refusals. */
  readonly steady: boolean;
  /** It was under way when the period began, and when the period or the log ended. */
  readonly earlier: boolean;
  readonly ongoing: boolean;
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
  readonly other_surges: readonly Pick<SurgeReport, 'since' | 'until' | 'count'>[];
}

/** With this much of the period's refusals, the surge's subscribers are taken to be the period's. */
const NEARLY_ALL = 0.98;
/** A surge goes on if it reaches this near to the end of the period, or of the log. */
const GOES_ON_MS = 2 * MINUTE_MS;
/** How much of a surge's end is compared with the pool's use. */
const READ_BACK_MS = 2 * HOUR_MS;
const OTHER_SURGES = 3;
const LEAST_USUAL_MS = 2 * MINUTE_MS;

export async function examine(reader: Reader, pool: PoolRefusals, period: Period, steps: Steps): Promise<Examined> {
  const grainMs = grainOf(period, steps);
  const [grains, crowd, logged, usualBefore] = await Promise.all([
    countsBy(reader, pool.filter, period, grainMs),
    crowdOf(reader, all(pool.filter, during(period))),
    loggedPart(reader, pool, period),
    usualRate(reader, pool, period.from),
  ]);
  const series = steps.starts.map(() => 0);
  for (const [time, count] of grains) {
    const at = Math.floor((time - (steps.starts[0] as number)) / steps.stepMs);
    series[at] = (series[at] ?? 0) + count;
  }
  const total = series.reduce((a, b) => a + b, 0);

  // Refusals may lie outside coverage, and time with no log is not calm.
  const span = rounded(spanOf([logged, ...Array.from(grains.keys(), instant)]), grainMs);
  const counts = Array.from({ length: lengthOf(span) / grainMs }, (_, at) => grains.get(span.from + at * grainMs) ?? 0);
  const calm = counts.toSorted((a, b) => a - b)[counts.length >> 2] as number;
  const base = Math.min(calm, ((usualBefore ?? Infinity) * grainMs) / MINUTE_MS);
  const runs = surgesIn(counts, base);
  const goesOn = ({ last }: Run): boolean => (counts.length - 1 - last) * grainMs <= GOES_ON_MS;
  const run = mostPressing(runs, goesOn);
  const timeOf = ({ first, last }: Run): Period =>
    clipped({ from: span.from + first * grainMs, to: span.from + (last + 1) * grainMs - 1 }, period);

  const rough = run ? timeOf(run) : period;
  const [first, last] = await Promise.all(
    (['asc', 'desc'] as const).map((order) => reader.first('failure', all(pool.filter, during(rough)), order)),
  );
  const surge = { from: first?.time ?? rough.from, to: last?.time ?? rough.to };
  const within = all(pool.filter, during(surge));
  const count = run?.count ?? total;
  const justBefore = all(pool.filter, during({ from: period.from - grainMs, to: period.from - 1 }));
  const [earlier, usual, attempts, surgeAttempts] = await Promise.all([
    rough.from <= period.from + grainMs ? reader.totals('failure', justBefore, { by: [] }).then(countOf) : 0,
    run ? usualRate(reader, pool, rough.from) : usualBefore,
    shareIn(reader, pool, total, period, during(period)),
    shareIn(reader, pool, count, surge, meeting(surge)),
  ]);

  const isAll = count >= total * NEARLY_ALL;
  const own = isAll ? crowd : await crowdOf(reader, within);
  const top = run && base > 0 ? await risesOf(reader, pool, own, rough) : own.top;
  const facts: Surge = {
    pool: pool.name,
    count: isAll ? total : count,
    crowd: own,
    rise: { top, count: run ? (isAll ? total : count) - base * (run.last + 1 - run.first) : total },
    worst: top[0] && (await described(reader, top[0], isAll ? all(pool.filter, during(period)) : within)),
    perMinute: (count * MINUTE_MS) / Math.max(surge.to - surge.from, MINUTE_MS),
    steady: !run,
  };
  const found = pool.kind === 'quotas' ? diagnoseQuotas(facts) : await causeOfFailures(reader, pool, facts, surge);
  const others = runs.filter((each) => each !== run && each.count >= count * SURGE_SHARE);
  return {
    ...found,
    worst: facts.worst && found.diagnosis.includes(facts.worst.ip) ? facts.worst : undefined,
    series,
    crowd,
    attempts,
    surge: {
      since: iso(surge.from),
      until: iso(surge.to),
      steady: !run,
      earlier: earlier >= (run ? leastSurge(base) : 1),
      ongoing: run !== undefined && goesOn(run),
      count,
      subscribers: own.size,
      per_minute: facts.perMinute,
      usual_per_minute: usual,
      attempts: surgeAttempts,
    },
    other_surges: others
      .sort((a, b) => b.count - a.count)
      .slice(0, OTHER_SURGES)
      .map((each) => ({ since: iso(timeOf(each).from), until: iso(timeOf(each).to), count: each.count })),
  };
}

/** From the first to the last coverage in the period. It may be empty. */
async function loggedPart(reader: Reader, { exporters }: PoolRefusals, period: Period): Promise<Period> {
  const figures = { from: ['min', '@timestamp'], to: ['max', 'event.end'] } as const;
  const filter = all(IS_COVERAGE, loggedBy(...exporters), meeting(period));
  const [{ from = Infinity, to = -Infinity } = {}] = (
    await reader.totals('collector', filter, { by: [], figures })
  ).map((each) => each.figures);
  return clipped({ from, to }, period);
}

/** How many more refusals each has than in as long a time before the surge: one who always fails is not its cause. */
async function risesOf(reader: Reader, { filter }: PoolRefusals, { top }: Crowd, surge: Period): Promise<Counted[]> {
  const before = await crowdOf(reader, all(filter, during({ from: surge.from - lengthOf(surge), to: surge.from - 1 })));
  return merged([...top, ...before.top.map((each) => ({ ...each, count: -each.count }))]).filter(
    ({ count }) => count > 0,
  );
}

async function causeOfFailures(reader: Reader, pool: PoolRefusals, facts: Surge, surge: Period): Promise<Diagnosis> {
  const period = rounded({ from: Math.max(surge.from, surge.to - READ_BACK_MS), to: surge.to }, MINUTE_MS);
  const said = (action: string): Filter => all(pool.filter, during(surge), among('action', [action]));
  const [noAddress, noPort, protocols] = await Promise.all([
    reader.totals('failure', said('addresses-exhausted'), { by: [] }),
    reader.totals('failure', all(said('ports-exhausted'), has('publicIp')), { by: [['cgnat.public.ip', 1000]] }),
    pool.usage.length > 0
      ? reader.totals('failure', all(pool.filter, during(clipped(period, surge))), {
          by: [{ stepMs: MINUTE_MS }, ['network.transport', 10]],
        })
      : [],
  ]);
  // A full pool of UDP ports does not explain failures of TCP.
  const kinds = PORT_KINDS.filter(
    (kind) =>
      kind === 'blocks' ||
      countOf(protocols.filter(({ keys }) => (keys[1] ?? kind) === kind)) >= countOf(protocols) * SURGE_SHARE,
  );
  const stored = groupBy(protocols, ({ keys }) => keys[0] as number);
  return diagnoseFailures({
    ...facts,
    noAddress: countOf(noAddress),
    noPort: noPort.flatMap(({ keys: [ip], count }) => (ip === undefined ? [] : { ip: ip as string, count })),
    usage: await Promise.all(
      pool.usage.map(async (each) => ({ pool: each.name, minutes: await minutesOf(reader, each, period, kinds) })),
    ),
    stored: new Map(Array.from(stored, ([minute, own]) => [minute, countOf(own)])),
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
    // With no translation at all, the pool's networks are probably wrong.
    if (refused > 0 && refused < attempts) return { attempts, of: 'pool', share: refused / attempts };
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
