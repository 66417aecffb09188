import { hash } from 'node:crypto';
import { type Coverage, NO_COUNTS } from '../../ecs/coverage.ts';
import type { Lag } from './lag.ts';
import { beginning, reach, type Stretch } from './stretch.ts';
import { noTotals } from './tally.ts';

/** A period, before the pipeline names its exporter. */
export type Period = Omit<Coverage, 'exporter'>;

/** Takes what a stretch proves and has not said yet. `more` is as for `reach`. */
export function takePeriods(stretch: Stretch, lag: Lag, looseTemplates: boolean, more: boolean): Period[] {
  const {
    run: before,
    records,
    created,
    started,
    deleted,
    failures,
    failed,
    longestMs,
    nextSequence,
    bridge,
  } = stretch;
  const { runStart, start } = before ? { ...before, start: before.end } : beginning(stretch, lag, looseTemplates);
  const reached = reach(stretch, lag, more);
  if (!before && reached < start) return [];
  const end = Math.max(start, reached);
  const id = before?.id ?? hash('sha256', stretch.seed, 'base64url').slice(0, 16);
  const run = { id, runStart, start: before?.start ?? start, end, nextSequence };
  const { skewMs, bootTime, witness, firstSequence = nextSequence ?? stretch.sequence } = stretch;
  const periods: Period[] = [];
  if (!before || end > start || records > 0 || nextSequence !== before.nextSequence) {
    const longestSessionMs = longestMs < 0 ? undefined : longestMs;
    const counts = { records, created, started, deleted, failures, failed, longestSessionMs };
    periods.push({ run: id, runStart, start, end, firstSequence, nextSequence, ...counts, skewMs, bootTime, witness });
  }
  if (bridge?.filled && bridge.from && bridge.from.end < run.start) {
    const { from } = bridge;
    periods.push({
      run: from.id,
      runStart: from.runStart,
      start: from.end,
      end: run.start,
      firstSequence: from.nextSequence ?? bridge.gap,
      nextSequence: stretch.sequence,
      ...NO_COUNTS,
      skewMs,
      bootTime,
    });
    stretch.bridge = undefined;
  }
  Object.assign(stretch, noTotals(), { run, firstSequence: undefined, witness: undefined });
  return periods;
}
