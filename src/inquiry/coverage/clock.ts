import { isSkewed } from '../../collect/coverage/clock.ts';
import type { NoticeAction } from '../../ecs/notice.ts';
import { MINUTE_MS } from '../../values/time/units.ts';
import type { CachedStore } from '../search/cached-store.ts';
import { all, among, isExactly } from '../search/filter.ts';
import { overlap, widened } from '../search/period.ts';
import type { ExporterAddress, Period } from '../search/store.ts';
import type { ExporterLog } from './exporter-log.ts';
import { noticesDuring } from './notices.ts';

/** How far an exporter's clock was ahead of the collector's. */
export interface ClockError {
  readonly exporter: ExporterAddress;
  readonly skewMs: number;
}

const SKEWED: NoticeAction = 'clock-skewed';
/** A skew is reported every ten minutes, not all the time that it lasts. */
const NOTICE_REACH_MS = 15 * MINUTE_MS;

/** The largest that is known around the time, on either clock. */
export async function clockErrorOf(
  store: CachedStore,
  logs: readonly ExporterLog[],
  moment: Period,
): Promise<ClockError | undefined> {
  const errors = logs.map(async (log) =>
    (await skewsOf(store, log, moment)).map((skewMs) => ({ exporter: log.exporter, skewMs })),
  );
  return (await Promise.all(errors))
    .flat()
    .filter(({ skewMs }) => isSkewed(skewMs))
    .sort((a, b) => Math.abs(b.skewMs) - Math.abs(a.skewMs))[0];
}

async function skewsOf(store: CachedStore, log: ExporterLog, moment: Period): Promise<number[]> {
  const measured = (await log.runs()).flatMap((run) =>
    [run.leastSkewMs, run.mostSkewMs].filter(
      (skewMs): skewMs is number => skewMs !== undefined && overlap(widened(run, Math.abs(skewMs)), moment),
    ),
  );
  if (measured.length > 0) return measured;
  const kind = all(among('action', [SKEWED]), isExactly('exporter', log.exporter));
  const { notices } = await noticesDuring(store, kind, widened(moment, NOTICE_REACH_MS), moment);
  return notices.map(({ document }) => document.cgnat?.exporter?.skew_ms ?? 0);
}
