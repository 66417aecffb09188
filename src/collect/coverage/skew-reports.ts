import type { Coverage } from '../../ecs/coverage.ts';
import type { Notice } from '../../ecs/notice.ts';
import { isSkewed, MAX_SKEW_MS } from './clock.ts';
import { skewNotice } from './notices.ts';

const REPORT_MS = 10 * 60_000;

/** The last report of an exporter's wrong clock, on that clock. Plain data. */
export interface SkewReport {
  readonly skewMs: number;
  readonly end: number;
}

/** A wrong clock is reported at once, then every ten minutes or when it changes. Returns the notice if one is due. */
export function skewNoticeFor(
  last: SkewReport | undefined,
  { exporter, skewMs, start, end }: Pick<Coverage, 'exporter' | 'skewMs' | 'start' | 'end'>,
): Notice | undefined {
  if (skewMs === undefined || !isSkewed(skewMs)) return undefined;
  const same = last && Math.abs(last.skewMs - skewMs) <= MAX_SKEW_MS;
  if (same && Math.abs(end - last.end) < REPORT_MS) return undefined;
  const since = same && start - last.end < REPORT_MS ? Math.min(last.end, start) : start;
  return skewNotice(exporter, skewMs, { start: since, end });
}
