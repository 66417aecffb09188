import { HOUR_MS, MINUTE_MS } from '../../values/time/units.ts';
import { meeting } from '../reader/filter.ts';
import { hoursAround, instant, widened } from '../reader/period.ts';
import type { Reader } from '../reader/reader.ts';
import type { ExporterAddress } from '../reader/record.ts';
import type { Run } from '../reader/runs.ts';
import { coverageOf, type Summary, summaryOf } from './summary.ts';

/** Which of `units` are this very one, under the address that it had before, and under its next. */
export async function aliasesOf(
  reader: Reader,
  unit: ExporterAddress,
  units: readonly ExporterAddress[],
): Promise<{ before: ExporterAddress[]; after: ExporterAddress[] }> {
  const own = await summaryOf(reader, unit);
  const others = await Promise.all(units.filter((each) => each !== unit).map((each) => summaryOf(reader, each)));
  const where = async (test: (other: Summary) => Promise<boolean>): Promise<ExporterAddress[]> => {
    const passed = await Promise.all(others.map(test));
    return others.filter((_, at) => passed[at]).map(({ exporter }) => exporter);
  };
  const [before, after] = await Promise.all([
    where((other) => continues(reader, other, own)),
    where((other) => continues(reader, own, other)),
  ]);
  return { before, after };
}

/** Whether `later` is `earlier` under a new address: where one's log ends, every stream's numbering goes on in the other's. */
async function continues(reader: Reader, earlier: Summary, later: Summary): Promise<boolean> {
  // A summary may end up to an hour early.
  if (later.from < earlier.to - 5 * MINUTE_MS || later.from > earlier.to + 2 * HOUR_MS) return false;
  const runsOf = (exporter: ExporterAddress): Promise<Run[]> =>
    reader.runs(coverageOf(exporter, meeting(widened(hoursAround(instant(later.from)), HOUR_MS))), 'run');
  const [old, anew] = await Promise.all([runsOf(earlier.exporter), runsOf(later.exporter)]);
  const same = (a: Run, b: Run): boolean => a.port === b.port && a.domain === b.domain;
  const lasts = old.filter((run) => !old.some((other) => same(run, other) && other.to > run.to));
  const firsts = anew.filter((run) => !anew.some((other) => same(run, other) && other.from < run.from));
  const joins = (last: Run, first: Run): boolean =>
    last.domain === first.domain && first.follows !== 'loss' && last.highestSequence === first.lowestSequence;
  return (
    lasts.some(({ highestSequence = 0 }) => highestSequence > 1) &&
    lasts.every((last) => firsts.some((first) => joins(last, first))) &&
    firsts.every((first) => lasts.some((last) => joins(last, first)))
  );
}
