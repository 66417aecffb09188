import { iso, parseTime } from '../../values/time/parse.ts';
import type { TimeRules } from '../../values/time/rules.ts';
import { DAY_MS } from '../../values/time/units.ts';
import type { NatCoverage } from './report.ts';

/** One calendar day of an exporter's log, or as much of it as the period has. */
export interface DayCoverage {
  readonly day: string;
  readonly start: string;
  readonly end: string;
  /** If not, the period has only a part of the day, and the shares are of that part. */
  readonly whole: boolean;
  readonly complete_share: number;
  readonly unproven_share: number;
}

/** The days are those of the rules' zone, so one may have 23 or 25 hours. */
export function daysOf(coverage: NatCoverage, rules: TimeRules): DayCoverage[] {
  const end = Date.parse(coverage.to) + 1;
  const days: DayCoverage[] = [];
  for (let start = Date.parse(coverage.from), date = start - DAY_MS; start < end; date += DAY_MS) {
    const day = iso(date).slice(0, 10);
    const midnight = (which: 'start' | 'end'): number => parseTime(day, rules, { day: which }).at;
    const next = Math.min(midnight('end'), end);
    if (next <= start) continue;
    const shared = (span: { start: string; end: string }): number =>
      Math.max(0, Math.min(Date.parse(span.end) + 1, next) - Math.max(Date.parse(span.start), start));
    const share = (spans: NatCoverage['complete']): number =>
      spans.reduce((sum, span) => sum + shared(span), 0) / (next - start);
    days.push({
      day,
      start: iso(start),
      end: iso(next - 1),
      // A day that is asked to 23:59:59 is whole.
      whole: start === midnight('start') && midnight('end') - next < 1000,
      complete_share: share(coverage.complete),
      unproven_share: share(coverage.unproven),
    });
    start = next;
  }
  return days;
}
