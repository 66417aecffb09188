import { DAY_MS, HOUR_MS, WEEK_MS } from '../../values/time/units.ts';
import type { Totals } from '../coverage/exporter-log.ts';
import type { LogRecord } from '../search/record.ts';
import { HANDOVER_WARNING_MS } from './handover-warning.ts';
import { isExclusive } from './handovers.ts';
import { type Holding, isNear } from './holdings.ts';
import { neverLogs } from './logging.ts';
import { isClosing, kindOf } from './pair.ts';
import { differ, isWholeAddress, protocolOf } from './port-match.ts';
import { type Question, windowOf } from './question.ts';
import { HORIZON_MS, habitsOf } from './reach.ts';

// How far from the time asked about a record can still matter. Each day further is more of the cluster to search.

/** What has been read so far. */
export interface Findings {
  readonly question: Question;
  readonly records: readonly LogRecord[];
  readonly holdings: readonly Holding[];
  /** Of the exporters of those records. */
  readonly totals: readonly Totals[];
}

/** Near the log's end a session may be longer than any that has ended, so this many records are read, within a week. */
const FEW_RECORDS = 100;

/**
 * In ms. `whole`: every record, since on a shared port a newcomer hides nobody. `openings`: creates on ports that no
 * later holder has taken.
 */
export function depthBefore(findings: Findings, reached: number): { whole: number; openings: number } {
  const { question, records, holdings } = findings;
  const window = windowOf(question);
  const sure = holdings.filter(({ match, record }) => match === 'sure' && !isWholeAddress(record));
  const earlier = sure.filter(({ start = Infinity }) => start >= reached && start < window.from);
  const asked = protocolOf(question);
  const taken = (asked === undefined ? ['6', '17'] : [asked]).every((protocol) =>
    earlier.some(({ record }) => !differ(protocolOf(record), protocol)),
  );
  const near = holdings.filter((holding) => isNear(holding, question));
  const inSession = near.some((holding) => sure.includes(holding) && kindOf(holding.record) === 'session');
  const whole = Math.max(HANDOVER_WARNING_MS, sharedDepth(findings));
  // Nothing rules out a block or a session of months ago.
  if (question.port === undefined || !(taken || inSession) || near.some(({ from }) => from === -Infinity)) {
    return { whole, openings: Infinity };
  }
  const otherVrf =
    question.publicVrf === undefined && records.some((each) => isExclusive(each) && each.publicVrf !== undefined);
  const closes = records.some(isClosing) && !records.some(isExclusive);
  return { whole, openings: (taken && !otherVrf) || closes ? HOUR_MS : WEEK_MS };
}

function sharedDepth({ question, records, holdings, totals }: Findings): number {
  if (records.some(isWholeAddress)) return HORIZON_MS;
  const sessions = records.filter((record) => kindOf(record) === 'session');
  if (sessions.length === 0 || totals.every((each) => neverLogs('deletes', each))) return 0;
  const depths = totals.map((each) => {
    const { shares, reachMs, unmeasured } = habitsOf(each, holdings);
    if (unmeasured) return shares ? HORIZON_MS : each.deleted > 0 || sessions.some(isClosing) ? WEEK_MS : 0;
    const recent = each.end < windowOf(question).to + 2 * DAY_MS && records.length < FEW_RECORDS;
    return Math.min(HORIZON_MS, Math.max(reachMs, recent ? WEEK_MS : HOUR_MS));
  });
  return Math.max(...depths);
}

/** In ms, for deletes with no start: one that has it is found by it, however late it came. */
export function depthAfter(findings: Findings): number {
  if (!mayLackStarts(findings)) return 0;
  const { question, records, holdings, totals } = findings;
  const near = holdings.filter((holding) => isNear(holding, question));
  // Until the next holder is known, a delete could come at any time: an open holding's, or one whose create is missing.
  const endless =
    near.length > 0
      ? near.some(({ closing, takenAt }) => !closing && takenAt === Infinity)
      : !holdings.some(({ start = 0 }) => start > windowOf(question).to);
  const sessionsAlone = records.length > 0 && records.every((record) => kindOf(record) === 'session');
  if (endless) return sessionsAlone && !records.some(isClosing) ? HORIZON_MS : Infinity;
  if (records.every(isExclusive)) return HOUR_MS;
  const outlasting = holdings.some((each) => !each.closing && isNear(each.utmost, question));
  return outlasting || totals.some((each) => habitsOf(each, holdings).shares) ? HORIZON_MS : DAY_MS;
}

/** False if the sessions' deletes are known to give their start, or not to be logged. */
export function mayLackStarts({ records, totals }: Findings): boolean {
  const closings = records.filter(isClosing);
  if (records.length === 0 || closings.some(({ start }) => start === undefined)) return true;
  if (records.some((record) => kindOf(record) !== 'session')) return true;
  return (
    closings.length === 0 && !totals.every((each) => each.longestSessionMs !== undefined || neverLogs('deletes', each))
  );
}
