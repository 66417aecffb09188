import { NOT_UNDERSTOOD } from '../../decode/nat/event.ts';
import { DAY_MS, HOUR_MS, MINUTE_MS } from '../../values/time/units.ts';
import { all, during, isExactly, meeting } from '../reader/filter.ts';
import {
  ALWAYS,
  clipped,
  instant,
  inward,
  overlap,
  type Period,
  rounded,
  spanOf,
  widened,
  without,
} from '../reader/period.ts';
import { early, type Reader } from '../reader/reader.ts';
import type { ExporterAddress, LogRecord } from '../reader/record.ts';
import { MAX_RUNS, type Run } from '../reader/runs.ts';
import { type Completeness, distinctHoles, type Hole, holeOf, holesIn, isEdge, NOTICE_SLACK_MS } from './holes.ts';
import { concerning, FOREIGN, isLoss, LOSS, noticesDuring } from './notices.ts';
import { isOfStream, retiredIn } from './retirement.ts';
import { forgedCoverage } from './sealed.ts';
import { goneRecords } from './stored.ts';
import { afterMaskedLoss, beginsNumbering, streamHoles, streamOf } from './streams.ts';
import { coverageOf, type Summary, summaryOf } from './summary.ts';

/** Records run ahead of their coverage by less than this on a collector that keeps up. */
const COVERAGE_DELAY_MS = MINUTE_MS;
/** The collector's own notices are by its clock. */
const CLOCKS_APART_MS = 10 * MINUTE_MS;
/** A log with very many breaks is read in ever less of the time around the question. */
const NARROWER_MS = [DAY_MS, 3 * HOUR_MS, 5 * MINUTE_MS];
/** Losses that unbroken numbering does not rule out. */
const LOSSES_WITHIN_COVERAGE = ['data-discarded', 'document-refused', NOT_UNDERSTOOD];

/** What coverage says of some whole days or hours. */
interface Covered {
  readonly period: Period;
  readonly runs: readonly Run[];
  readonly streams: ReadonlySet<string>;
  readonly masked: readonly Run[];
  readonly holes: readonly Hole[];
}

/** One exporter's log in a period, which may be endless. If it has too many holes, those nearest to `focus` are read. */
export async function completenessOf(
  reader: Reader,
  exporter: ExporterAddress,
  period: Period,
  focus: Period,
): Promise<Completeness> {
  const [covered, { notices: reports, unread }] = await Promise.all([
    coveredAround(reader, exporter, period, focus),
    noticesDuring(reader, all(LOSS, concerning(exporter)), widened(period, CLOCKS_APART_MS), focus),
  ]);
  const notices = reports.filter(isLoss);
  const standing = notices.filter((notice) => stands(notice, covered));
  const tooMany = [...unread, ...without(period, [covered.period])];
  const [gone, forged] = await Promise.all([
    goneRecords(reader, covered.runs, period, covered.period),
    forgedCoverage(reader, covered.runs, period, focus),
  ]);
  const holes = [
    ...covered.holes,
    ...gone,
    ...forged,
    ...standing.map(holeOf),
    ...tooMany.map(({ from, to }): Hole => ({ from, to, exporter, cause: 'too-many-gaps' })),
  ];
  return { holes: holesIn(holes, period), notices };
}

/** Whether a reported loss counts in a time that is covered. Otherwise coverage has the last word. */
function stands(notice: LogRecord, { streams, masked }: Covered): boolean {
  const { action, reason = '', exporterPort: port, domain } = notice;
  if (LOSSES_WITHIN_COVERAGE.includes(action)) return !FOREIGN.includes(reason);
  if (port === undefined) return false;
  const [stream, window] = [streamOf({ port, domain }), widened(holeOf(notice), NOTICE_SLACK_MS)];
  return !streams.has(stream) || masked.some((run) => streamOf(run) === stream && overlap(instant(run.from), window));
}

/** All holes of a finite period, cut to it. One with too many to read at once is read in halves. */
export async function allOf(period: Period, read: (part: Period) => Promise<Completeness>): Promise<Completeness> {
  const { holes, notices } = await read(period);
  if (!holes.some(({ cause }) => cause === 'too-many-gaps') || period.to - period.from <= 5 * MINUTE_MS)
    return { holes: holes.map((hole) => clipped(hole, period)), notices };
  const middle = Math.floor((period.from + period.to) / 2);
  const [first, second] = [
    await allOf({ ...period, to: middle }, read),
    await allOf({ ...period, from: middle + 1 }, read),
  ];
  return { holes: distinctHoles([...first.holes, ...second.holes]), notices: [...first.notices, ...second.notices] };
}

async function coveredAround(
  reader: Reader,
  exporter: ExporterAddress,
  period: Period,
  focus: Period,
): Promise<Covered> {
  const attempts = [
    [rounded(period, DAY_MS), DAY_MS] as const,
    ...NARROWER_MS.map((ms) => [rounded(widened(focus, ms), ms), ms] as const),
  ];
  for (const [each, marginMs] of attempts) {
    const covered = await reader.once(['covered', exporter, each, marginMs], async () => {
      const near = reader.runs(coverageOf(exporter, meeting(widened(each, marginMs))), 'run');
      const [summary, runs] = await Promise.all([summaryOf(reader, exporter), near]);
      if (runs.length > MAX_RUNS) return undefined;
      early(goneRecords(reader, runs, focus, each));
      return coveredDuring(reader, summary, runs, each);
    });
    if (covered) return covered;
  }
  return { period: { from: 0, to: -1 }, runs: [], streams: new Set(), masked: [], holes: [] };
}

async function coveredDuring(reader: Reader, summary: Summary, near: readonly Run[], period: Period): Promise<Covered> {
  const retirements = (await reader.statements()).about([summary.exporter], 'retired');
  const { covered, holes, runs } = await streamHoles(reader, summary, near, period, retirements.filter(isOfStream));
  // A legal hold notes what was complete further out than it copies coverage.
  const kept = reader.copies?.kept(summary.exporter) ?? [];
  const blanks = without(ALWAYS, [...covered, ...kept]).filter((each) => overlap(each, period));
  const whole = await Promise.all(blanks.map((blank) => holesOfBlank(reader, summary.exporter, blank, runs)));
  // A loss in one sender is a hole of its own, even where no other covers the time.
  const own = holes.flatMap((hole) => without(hole, [...blanks, ...kept]));
  const [streams, masked] = [new Set(near.map(streamOf)), afterMaskedLoss(near)];
  const ofUnit = retirements.filter((each) => !isOfStream(each));
  const split = withRaggedEdges(whole.flat(), own).flatMap((hole) => {
    const known = asResumed(hole, runs);
    return own.includes(hole) ? known : atRetirement(known, ofUnit);
  });
  return { period, runs: near, streams, masked, holes: split };
}

/** A stream that comes back must number anew, or it was sending all the while. */
function asResumed(hole: Hole, runs: readonly Run[]): Hole {
  const resumed = runs.filter(({ from }) => from > hole.to && from <= hole.to + COVERAGE_DELAY_MS);
  const anew = resumed.length > 0 && resumed.every((run) => beginsNumbering(run, []));
  const blank = hole.cause === 'not-collected' && (anew || runs.length === 0);
  const unheard = isEdge(hole) || hole.cause === 'stream-silent' || blank;
  return { ...hole, unheard, skewMs: resumed[0]?.mostSkewMs };
}

function atRetirement(hole: Hole, retirements: readonly LogRecord[]): Hole[] {
  const from = hole.unheard && hole.cause !== 'before-log' ? retiredIn(hole, retirements) : undefined;
  if (from === undefined) return [hole];
  const retired: Hole = { ...hole, from, cause: 'retired' };
  return [...without(hole, [retired]), retired];
}

/** What a time is that no stream covers. Records in it prove nothing, but show that it is not outside the log. */
async function holesOfBlank(
  reader: Reader,
  exporter: ExporterAddress,
  blank: Period,
  runs: readonly Run[],
): Promise<Hole[]> {
  const inside = inward(widened(blank, -COVERAGE_DELAY_MS), MINUTE_MS);
  const own = all(isExactly('exporter', exporter), during(inside));
  const first = inside.from <= inside.to ? await reader.first('translation', own, 'asc') : undefined;
  const last = first && (await reader.first('translation', own, 'desc'));
  const filled = first && last && rounded({ from: first.time, to: last.time }, MINUTE_MS);
  // Too little is left between the records and the coverage beside them to be told apart.
  const reaches = (side: 'from' | 'to'): number =>
    Math.abs((filled as Period)[side] - blank[side]) <= 3 * COVERAGE_DELAY_MS ? blank[side] : (filled as Period)[side];
  const unproven: Hole[] = filled ? [{ from: reaches('from'), to: reaches('to'), exporter, cause: 'no-coverage' }] : [];
  const rest = without(blank, unproven).map((part): Hole => {
    if ((part.from === -Infinity) === (part.to === Infinity)) return { ...part, exporter, cause: 'not-collected' };
    if (part.to === Infinity) return { ...part, exporter, cause: 'after-log' };
    const isFirst = ({ follows, lowestSequence = 0 }: Run): boolean =>
      follows === 'first-message' && lowestSequence <= 1;
    const firstRuns = runs.filter(({ from }) => from <= part.to + 1);
    const unsent = !filled && firstRuns.length > 0 && firstRuns.every(isFirst);
    return { ...part, exporter, cause: 'before-log', unsent };
  });
  return [...unproven, ...rest];
}

/** Streams do not begin and end in the same instant, and the seconds between are no silence of any. */
function withRaggedEdges(whole: readonly Hole[], streams: readonly Hole[]): Hole[] {
  const fringeOf = (edge: Hole): Hole[] =>
    streams.filter(
      (hole) =>
        hole.cause === 'stream-silent' && hole.to - hole.from <= COVERAGE_DELAY_MS && overlap(widened(hole, 1), edge),
    );
  const fringes = new Map(whole.filter(isEdge).map((edge) => [edge, fringeOf(edge)]));
  const absorbed = new Set([...fringes.values()].flat());
  const widen = (hole: Hole, fringe: readonly Hole[] = []): Hole =>
    fringe.length > 0 ? { ...hole, ...spanOf([hole, ...fringe]), unsent: false } : hole;
  return [...whole.map((hole) => widen(hole, fringes.get(hole))), ...streams.filter((hole) => !absorbed.has(hole))];
}
