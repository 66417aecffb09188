import { hash } from 'node:crypto';
import { type Coverage, NO_COUNTS } from '../../ecs/coverage.ts';
import type { Lag } from './lag.ts';
import { beginning, reach, type SequenceRange } from './sequence-range.ts';
import { noTotals } from './tally.ts';

/** A period, before the pipeline names its exporter. */
export type Period = Omit<Coverage, 'exporter'>;

/** Takes what a range proves and has not said yet. `more` is as for `reach`. */
export function takePeriods(range: SequenceRange, lag: Lag, looseTemplates: boolean, more: boolean): Period[] {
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
    gapBefore,
  } = range;
  const { runStart, start } = before ? { ...before, start: before.end } : beginning(range, lag, looseTemplates);
  const reached = reach(range, lag, more);
  if (!before && reached < start) return [];
  const end = Math.max(start, reached);
  const id = before?.id ?? hash('sha256', range.seed, 'base64url').slice(0, 16);
  const run = { id, runStart, start: before?.start ?? start, end, nextSequence };
  const { skewMs, bootTime, lastRecord, firstSequence = nextSequence ?? range.sequence } = range;
  const periods: Period[] = [];
  if (!before || end > start || records > 0 || nextSequence !== before.nextSequence) {
    const longestSessionMs = longestMs < 0 ? undefined : longestMs;
    const counts = { records, created, started, deleted, failures, failed, longestSessionMs };
    periods.push({
      run: id,
      runStart,
      start,
      end,
      firstSequence,
      nextSequence,
      ...counts,
      skewMs,
      bootTime,
      lastRecord,
    });
  }
  if (gapBefore?.filled && gapBefore.from && gapBefore.from.end < run.start) {
    const { from } = gapBefore;
    periods.push({
      run: from.id,
      runStart: from.runStart,
      start: from.end,
      end: run.start,
      firstSequence: from.nextSequence ?? gapBefore.gap,
      nextSequence: range.sequence,
      ...NO_COUNTS,
      skewMs,
      bootTime,
    });
    range.gapBefore = undefined;
  }
  Object.assign(range, noTotals(), { run, firstSequence: undefined, lastRecord: undefined });
  return periods;
}
