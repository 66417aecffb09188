import { iso } from '../../values/time/parse.ts';
import { MINUTE_MS } from '../../values/time/units.ts';
import type { CachedStore } from '../search/cached-store.ts';
import { all, during, isExactly, meeting, none } from '../search/filter.ts';
import { clipped, without } from '../search/period.ts';
import type { ExporterAddress, Period } from '../search/store.ts';
import { type Completeness, ExporterLog } from './exporter-log.ts';
import { allGapsOf, type Gap } from './gaps.ts';
import { distinctHoles } from './hole.ts';
import { LOSS } from './notices.ts';
import { coveredExporters, weeksAround } from './serving.ts';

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

const SHORTEST_PART_MS = 5 * MINUTE_MS;

/** For each exporter that logged, or lost something, in the weeks around the period. */
export async function coverageReport(store: CachedStore, period: Period): Promise<ExporterCoverage[]> {
  const spans = (periods: readonly Period[]): Span[] =>
    periods.map(({ from, to }) => ({ start: iso(from), end: iso(to) }));
  const report: ExporterCoverage[] = [];
  for (const exporter of await exportersAround(store, period)) {
    const { holes, unproven } = await completenessOf(store, exporter, period);
    const complete = without(period, [...holes, ...unproven]);
    const length = complete.reduce((sum, { from, to }) => sum + to - from + 1, 0);
    report.push({
      exporter: exporter ?? null,
      from: iso(period.from),
      to: iso(period.to),
      complete_share: length / (period.to - period.from + 1),
      complete: spans(complete),
      unproven: spans(without(period, [...holes, ...complete])),
      gaps: await allGapsOf(store, holes),
    });
  }
  return report;
}

/** All holes, cut to the period. One with too many to read at once is read in halves. */
export async function completenessOf(
  store: CachedStore,
  exporter: ExporterAddress,
  period: Period,
): Promise<Completeness> {
  const { holes, unproven } = await new ExporterLog(store, exporter, period).during(period);
  if (!holes.some(({ cause }) => cause === 'too-many-gaps') || period.to - period.from <= SHORTEST_PART_MS) {
    return {
      holes: holes.map((hole) => clipped(hole, period)),
      unproven: unproven.map((each) => clipped(each, period)),
    };
  }
  const middle = Math.floor((period.from + period.to) / 2);
  const early = await completenessOf(store, exporter, { ...period, to: middle });
  const late = await completenessOf(store, exporter, { ...period, from: middle + 1 });
  return { holes: distinctHoles([...early.holes, ...late.holes]), unproven: [...early.unproven, ...late.unproven] };
}

async function exportersAround(store: CachedStore, period: Period): Promise<ExporterAddress[]> {
  const losing = await store.exporters(all(LOSS, meeting(period)));
  const exporters = new Set([...(await coveredExporters(store, period)), ...losing.filter(Boolean)]);
  // Those with no coverage are known only by their records.
  for (const times of probes(period, exporters.size === 0)) {
    for (;;) {
      const known = [...exporters].map((exporter) => isExactly('exporter', exporter));
      const found = await store.first('translation', all(during(times), none(...known)));
      if (!found) break;
      exporters.add(found.exporter);
    }
  }
  return [...exporters].sort();
}

/** A search for an unknown exporter reads every record of its times, so where coverage names some, it takes samples. */
function probes(period: Period, whole: boolean): Period[] {
  if (whole) return [weeksAround(period)];
  const starts = [0, 0.25, 0.5, 0.75, 1].map((share) => Math.floor(period.from + share * (period.to - period.from)));
  return starts.map((from) => ({ from: from - SHORTEST_PART_MS, to: from + SHORTEST_PART_MS }));
}
