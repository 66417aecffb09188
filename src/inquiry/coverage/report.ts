import type { StreamKind } from '../../ecs/streams.ts';
import { iso } from '../../values/time/parse.ts';
import { MINUTE_MS } from '../../values/time/units.ts';
import { allOf, completenessOf } from '../facts/completeness.ts';
import { type Gap, gapsOf, holeOf } from '../facts/gaps.ts';
import { LOSS } from '../facts/notices.ts';
import { summaries } from '../facts/summary.ts';
import { all, during, type Filter, has, loggedBy, meeting, none } from '../reader/filter.ts';
import { instant, overlap, type Period, weeksAround, widened, without } from '../reader/period.ts';
import type { Reader } from '../reader/reader.ts';
import type { ExporterAddress } from '../reader/record.ts';

interface Span {
  readonly start: string;
  readonly end: string;
}

/** What `cgnat coverage --json` prints for an exporter. Members may be added, never changed. */
export interface ExporterCoverage {
  readonly exporter: string | null;
  readonly from: string;
  readonly to: string;
  /** The share of the period in `complete`, from 0 to 1. */
  readonly complete_share: number;
  /** Every message of every stream arrived, and its records are still stored. */
  readonly complete: readonly Span[];
  /** There are records, and no coverage to prove that they are all. */
  readonly unproven: readonly Span[];
  readonly gaps: readonly Gap[];
}

const PROBE_MS = 5 * MINUTE_MS;

/** For each exporter whose log had begun by a week after the period, unless it ended before `since`. */
export async function coverageReport(reader: Reader, period: Period, since = -Infinity): Promise<ExporterCoverage[]> {
  const spans = (periods: readonly Period[]): Span[] =>
    periods.map(({ from, to }) => ({ start: iso(from), end: iso(to) }));
  const report: ExporterCoverage[] = [];
  for (const exporter of await exportersAround(reader, period, since)) {
    const { holes, notices } = await allOf(period, (part) => completenessOf(reader, exporter, part, part));
    const unproven = holes.filter(({ cause }) => cause === 'no-coverage');
    const reported = notices.map(holeOf).filter((notice) => unproven.some((hole) => overlap(hole, notice)));
    const missing = [...holes.filter(({ cause }) => cause !== 'no-coverage'), ...reported];
    const complete = without(period, holes);
    const length = complete.reduce((sum, { from, to }) => sum + to - from + 1, 0);
    report.push({
      exporter: exporter ?? null,
      from: iso(period.from),
      to: iso(period.to),
      complete_share: length / (period.to - period.from + 1),
      complete: spans(complete),
      unproven: spans(without(period, [...missing, ...complete])),
      gaps: gapsOf({ holes: missing, notices }, period),
    });
  }
  return report;
}

async function exportersAround(reader: Reader, period: Period, since: number): Promise<ExporterAddress[]> {
  const weeks = weeksAround(period);
  const covered = (await summaries(reader)).filter((each) => overlap(each, { from: since, to: weeks.to }));
  const exporters = new Set(covered.map(({ exporter }) => exporter));
  const addAll = async (stream: StreamKind, filter: Filter): Promise<void> => {
    for (;;) {
      const found = await reader.first(stream, all(filter, none(...[...exporters].map((each) => loggedBy(each)))));
      if (!found) return;
      exporters.add(found.exporter);
    }
  };
  await addAll('collector', all(LOSS, has('exporter'), meeting(period)));
  // Those with no coverage are known only by their records. A search for one reads all of its times, so it takes samples.
  const shares = [0, 0.25, 0.5, 0.75, 1].map((share) => Math.floor(period.from + share * (period.to - period.from)));
  const probes = covered.some((each) => overlap(each, weeks))
    ? shares.map((time) => widened(instant(time), PROBE_MS))
    : [weeks];
  for (const times of probes) await addAll('translation', during(times));
  return [...exporters].sort();
}
