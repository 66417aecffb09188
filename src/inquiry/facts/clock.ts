import type { NoticeAction } from '../../ecs/notice.ts';
import { HOUR_MS, MINUTE_MS } from '../../values/time/units.ts';
import { all, among, any, atLeast, atMost, during, has, is, isExactly, loggedBy, meeting } from '../reader/filter.ts';
import type { Period, Skew } from '../reader/period.ts';
import { CLOCK_NOISE_MS, distance, hoursAround, rounded, weeksAround, widened } from '../reader/period.ts';
import type { Reader } from '../reader/reader.ts';
import type { ExporterAddress } from '../reader/record.ts';
import { MAX_RUNS, type Run } from '../reader/runs.ts';
import { noticesDuring } from './notices.ts';
import { coverageOf, summaryOf } from './summary.ts';

/** What is known of the clocks of some exporters around a time. */
export interface Clock extends Skew {
  /** The reading that is furthest out, if a right clock could not give it. */
  readonly error: { readonly exporter: ExporterAddress; readonly skewMs: number } | undefined;
}

const SKEWED: NoticeAction = 'clock-skewed';
/** A skew is reported every ten minutes, not all the time that it lasts. */
const NOTICE_INTERVAL_MS = 15 * MINUTE_MS;
/** Of a router's requests on each side of the time, the least delayed tells. */
const REQUESTS_READ = 20;

/** The period may be by either clock. */
export async function clockOf(reader: Reader, exporters: readonly ExporterAddress[], period: Period): Promise<Clock> {
  const read = exporters.map(async (exporter) =>
    (await readingsOf(reader, exporter, period)).map((skewMs) => ({ exporter, skewMs })),
  );
  const readings = (await Promise.all(read)).flat().sort((a, b) => Math.abs(b.skewMs) - Math.abs(a.skewMs));
  return {
    least: readings.find(({ skewMs }) => skewMs < 0)?.skewMs ?? 0,
    most: readings.find(({ skewMs }) => skewMs > 0)?.skewMs ?? 0,
    error: readings.find(({ skewMs }) => Math.abs(skewMs) >= CLOCK_NOISE_MS),
  };
}

const skewsOf = ({ leastSkewMs, mostSkewMs }: Run): number[] => [leastSkewMs ?? [], mostSkewMs ?? []].flat();

async function readingsOf(reader: Reader, exporter: ExporterAddress, period: Period): Promise<number[]> {
  const ever = (await summaryOf(reader, exporter)).streams.flatMap(skewsOf);
  if (ever.length > 0 && ever.every((skewMs) => skewMs === 0)) return [];
  const hours = hoursAround(period);
  // Coverage is dated by the exporter's clock, so that of a clock far out lies elsewhere in the log.
  const far = ever.some((skewMs) => Math.abs(skewMs) > HOUR_MS)
    ? [atMost('skewMs', -HOUR_MS), atLeast('skewMs', HOUR_MS)]
    : [];
  const runs = ever.length > 0 ? await reader.runs(coverageOf(exporter, any(meeting(hours), ...far)), 'run') : [];
  if (runs.length > MAX_RUNS) return ever;
  const offBy = (run: Run, skewMs: number): number =>
    Math.min(distance(run, period), distance({ from: run.from - skewMs, to: run.to - skewMs }, period));
  const readings = runs.flatMap((run) => skewsOf(run).map((skewMs) => ({ skewMs, offBy: offBy(run, skewMs) })));
  const nearest = readings.reduce((least, each) => Math.min(least, each.offBy), Infinity);
  if (nearest <= HOUR_MS) return readings.filter((each) => each.offBy === nearest).map(({ skewMs }) => skewMs);
  const reported = await Promise.all([byNotices(reader, exporter, period), byAccounting(reader, exporter, period)]);
  return reported.some(({ length }) => length > 0) ? reported.flat() : ever;
}

/** For an exporter whose numbering proves nothing. */
async function byNotices(reader: Reader, exporter: ExporterAddress, period: Period): Promise<number[]> {
  const kind = all(among('action', [SKEWED]), isExactly('exporter', exporter));
  const { notices } = await noticesDuring(reader, kind, widened(period, NOTICE_INTERVAL_MS), period);
  return notices.map(({ document }) => document.cgnat?.exporter?.skew_ms ?? 0);
}

/** For a router that is the NAT, and reports its blocks by RADIUS. */
async function byAccounting(reader: Reader, exporter: ExporterAddress, period: Period): Promise<number[]> {
  // One that gives no address is known by its name.
  const block =
    exporter === undefined
      ? await reader.first('translation', all(loggedBy(exporter), during(weeksAround(period))))
      : undefined;
  const nas = exporter ?? block?.document.observer?.name;
  const own = all(is('nas', nas), has('leaseSkewMs'));
  if (nas === undefined || !(await reader.has('account', own))) return [];
  const { from, to } = rounded(period, MINUTE_MS);
  const sides = [[atMost('time', from), 'desc'] as const, [atLeast('time', to), 'asc'] as const];
  const read = sides.map(([times, order]) =>
    reader.once(['router clock', own, times], async () => {
      const requests = await reader.find({ streams: ['account'], filter: all(own, times) }, REQUESTS_READ, order);
      return requests.length > 0 ? [Math.max(...requests.map(({ leaseSkewMs = 0 }) => leaseSkewMs))] : [];
    }),
  );
  return (await Promise.all(read)).flat();
}
