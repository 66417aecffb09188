import { DAY_MS, HOUR_MS, MINUTE_MS, WEEK_MS } from '../../values/time/units.ts';
import { isExclusive } from '../holdings/handovers.ts';
import { type Holding, isNear } from '../holdings/holdings.ts';
import { isClosing, kindOf } from '../holdings/pairing.ts';
import { differ, isWholeAddress, protocolOf, protocolsOf } from '../holdings/port-match.ts';
import { type Question, windowOf } from '../holdings/question.ts';
import { ALWAYS, clipped, distance, overlap, type Period, widened } from '../reader/period.ts';
import type { LogRecord } from '../reader/record.ts';
import { type Hole, holesIn, isEdge } from './holes.ts';
import { neverLogs, type Profile, type Usage, usageOf } from './profile.ts';
import type { Summary } from './summary.ts';

// How far from a time a record can still matter. The log's own figures decide, never the calendar.

/** Beyond the tolerance. Requesters' clocks are often some seconds out. */
export const HANDOVER_WARNING_MS = 15_000;
/** The least that a NAT keeps an idle TCP session (RFC 5382 REQ-5). */
export const IDLE_MS = 124 * MINUTE_MS;

/** Twice the longest session seen: one that would have to be longer is taken not to exist. */
export function seenReach({ longestSessionMs }: Usage): number {
  return Math.max(MINUTE_MS, 2 * longestSessionMs);
}

/** How long a holding can last. Only sessions whose deletes give their start are measured. */
export function reachOf(profile: Profile): number {
  return profile.kind === 'session' && profile.deletes && profile.measured ? seenReach(profile) : Infinity;
}

/**
 * The holes that could hide all records of a holding that met the window. `bounds` is where those can lie, by the
 * port's other holders. `occupied`: someone is proven to have had the port, which was never seen shared.
 */
export function hidingHoles(
  holes: readonly Hole[],
  profile: Profile,
  window: Period,
  { bounds = ALWAYS, occupied = false }: { readonly bounds?: Period; readonly occupied?: boolean } = {},
): Hole[] {
  const period = clipped(widened(window, reachOf(profile)), bounds);
  const within = holesIn(holes, period).map((hole) => clipped(hole, period));
  const direct = within.filter((hole) => overlap(hole, window) && !(hole.unsent && occupied));
  // Beside a hole at the very time, the log's edges would only lengthen the list.
  const others = within.filter(
    (hole) => !hole.unsent && !(direct.length > 0 && isEdge(hole) && !direct.includes(hole)),
  );
  const before = others.filter((hole) => hole.from <= window.to);
  const after = others.filter((hole) => hole.to >= window.from);
  // With one record to a holding, one hole is enough. The log has to begin and end somewhere, though.
  const alone = (hole: Hole): boolean => !(occupied && isEdge(hole));
  if (!profile.deletes) return [...direct, ...before.filter(alone)];
  if (!profile.creates) return [...direct, ...after.filter(alone)];

  // Its create would be in one hole, and its delete in the same or a later one.
  const hides = (first: Hole, last: Hole): boolean => {
    const [edges, length] = [[first, last].filter(isEdge).length, last.from - first.to];
    if (edges === 2 && occupied) return false;
    // An edge is there in every log, so it takes a session as long as those seen, not as long as could be feared.
    if (profile.kind !== 'session' || edges === 0 || (edges === 1 && !occupied)) return length <= reachOf(profile);
    if (edges === 2) return length <= seenReach(profile);
    return length <= (profile.measured ? seenReach(profile) / 2 : Math.max(seenReach(profile), HOUR_MS));
  };
  const nearest = (side: readonly Hole[]): Hole[] => {
    const sorted = side.toSorted((a, b) => distance(a, window) - distance(b, window));
    return [sorted[0], sorted.find((hole) => !isEdge(hole))].filter((hole) => hole !== undefined);
  };
  const [latest, earliest] = [nearest(before), nearest(after)];
  return [
    ...direct,
    ...before.filter((first) => earliest.some((last) => hides(first, last))),
    ...after.filter((last) => latest.some((first) => hides(first, last))),
  ];
}

/** Any unit may log a holding's records. But one that only mirrors creates says nothing of how the other logs. */
export function holesFor(profile: Profile, profiles: readonly Profile[], holes: readonly Hole[]): readonly Hole[] {
  const closing = profile.deletes ? [] : profiles.filter(({ kind, deletes }) => deletes && kind === profile.kind);
  return holes.filter((hole) => !closing.some(({ exporter }) => exporter === hole.exporter));
}

/** What has been read so far of a port's records. */
export interface Findings {
  readonly question: Question;
  readonly records: readonly LogRecord[];
  readonly holdings: readonly Holding[];
  /** Of the exporters of those records. */
  readonly units: readonly Summary[];
}

/** Where nothing is measured, a port is read until it has given so many records. */
const UNMEASURED_RECORDS = 2000;
/** A session whose delete is lost or still to come may be longer than any measured, so this many are read, within a week. */
const FEW_RECORDS = 100;

function unmeasuredDepth({ records }: Findings, { sharesPorts }: Usage): number {
  return records.length < UNMEASURED_RECORDS ? Infinity : sharesPorts ? 5 * WEEK_MS : WEEK_MS;
}

/**
 * How far back a lookup reads. `whole`: every record, since on a shared port a newcomer hides nobody. `openings`: creates
 * on ports that no later holder has taken.
 */
export function depthBefore(findings: Findings, reached: number): { whole: number; openings: number } {
  const { question, records, holdings } = findings;
  const window = windowOf(question);
  const sure = holdings.filter(({ match, record }) => match === 'sure' && !isWholeAddress(record));
  const earlier = sure.filter(({ start = Infinity }) => start >= reached && start < window.from);
  const taken = protocolsOf(question).every((protocol) =>
    earlier.some(({ record }) => !differ(protocolOf(record), protocol)),
  );
  const near = holdings.filter((holding) => isNear(holding, question));
  const inSession = near.some((holding) => sure.includes(holding) && kindOf(holding.record) === 'session');
  const otherVrf =
    question.publicVrf === undefined && records.some((each) => isExclusive(each) && each.publicVrf !== undefined);
  const closes = records.some(isClosing) && !records.some(isExclusive);
  const settled =
    question.port !== undefined &&
    !near.some(({ from }) => from === -Infinity) &&
    ((taken && !otherVrf) || ((taken || inSession) && closes));
  return { whole: Math.max(HANDOVER_WARNING_MS, sharedDepth(findings)), openings: settled ? HOUR_MS : Infinity };
}

function sharedDepth(findings: Findings): number {
  const { records, holdings, units } = findings;
  if (records.some(isWholeAddress)) return Infinity;
  const sessions = records.filter((record) => kindOf(record) === 'session');
  if (sessions.length === 0 || units.every((each) => neverLogs('deletes', each))) return 0;
  const usage = usageOf(units, holdings);
  if (!usage.measured)
    return units.some(({ deleted }) => deleted > 0) || sessions.some(isClosing) ? unmeasuredDepth(findings, usage) : 0;
  return Math.max(seenReach(usage), records.length < FEW_RECORDS ? WEEK_MS : HOUR_MS);
}

/** How far on a lookup reads, for deletes with no start: one that has it is found by it, however late it came. */
export function depthAfter(findings: Findings): number {
  if (!mayLackStarts(findings)) return 0;
  const { question, records, holdings, units } = findings;
  const near = holdings.filter((holding) => isNear(holding, question));
  // Until the next holder is known, a delete could come at any time: an open holding's, or one whose create is missing.
  const endless =
    near.length > 0
      ? near.some(({ closing, takenAt }) => !closing && takenAt === Infinity)
      : !holdings.some(({ start = 0 }) => start > windowOf(question).to);
  if (endless) return Infinity;
  if (records.every(isExclusive)) return HOUR_MS;
  const outlasting = holdings.some((each) => !each.closing && isNear(each.utmost, question));
  const usage = usageOf(units, holdings);
  return unmeasuredDepth(findings, { ...usage, sharesPorts: outlasting || usage.sharesPorts });
}

/** False if the sessions' deletes are known to give their start, or not to be logged. */
export function mayLackStarts({ records, units }: Findings): boolean {
  const closings = records.filter(isClosing);
  if (records.length === 0 || closings.some(({ start }) => start === undefined)) return true;
  if (records.some((record) => kindOf(record) !== 'session')) return true;
  return (
    closings.length === 0 && !units.every((each) => each.longestSessionMs !== undefined || neverLogs('deletes', each))
  );
}

/** How far back an export reads sessions. One whose delete is in the log, and gives its start, is found by that. */
export function exportDepth(profile: Profile, holes: readonly Hole[], period: Period, openForMs: number): number {
  if (!profile.deletes) return Math.min(openForMs, DAY_MS);
  const deletesMissing = holes.some((hole) => overlap(hole, { from: period.from, to: period.to + reachOf(profile) }));
  return Math.max(IDLE_MS, profile.measured && !deletesMissing ? 0 : Math.min(WEEK_MS, reachOf(profile)));
}
