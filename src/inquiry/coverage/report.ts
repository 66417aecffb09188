import type { StreamKind } from '../../ecs/streams.ts';
import { iso } from '../../values/time/parse.ts';
import { MINUTE_MS } from '../../values/time/units.ts';
import { allOf } from '../facts/completeness.ts';
import { type Gap, gapsOf, tellingOf } from '../facts/gaps.ts';
import { holeOf } from '../facts/holes.ts';
import { standbysOf, unitsByNat } from '../facts/nat.ts';
import { natCompleteness } from '../facts/nat-log.ts';
import { LOSS, notUnderstoodIn, TURNED_AWAY } from '../facts/notices.ts';
import { type Summary, summaries } from '../facts/summary.ts';
import { all, during, type Filter, has, loggedBy, meeting, none } from '../reader/filter.ts';
import { clipped, includes, instant, overlap, type Period, weeksAround, widened, without } from '../reader/period.ts';
import type { Reader } from '../reader/reader.ts';
import type { ExporterAddress } from '../reader/record.ts';
import { statedIn } from '../reader/statements.ts';

interface Span {
  readonly start: string;
  readonly end: string;
}

/** What `cgnat coverage --json` prints for a NAT. Members may be added, never changed. */
export interface NatCoverage {
  /** Its first unit. */
  readonly exporter: string | null;
  /** As `Exporter 192.0.2.1`, or `NAT north (192.0.2.1, 192.0.2.2)`. */
  readonly title: string;
  readonly group?: string | undefined;
  readonly units: readonly string[];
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

/** For each NAT whose log had begun by a week after the period, unless it ended before `since` or was retired by then. */
export async function coverageReport(reader: Reader, period: Period, since = -Infinity): Promise<NatCoverage[]> {
  const spans = (periods: readonly Period[]): Span[] =>
    periods.map(({ from, to }) => ({ start: iso(from), end: iso(to) }));
  const [telling, statements] = await Promise.all([tellingOf(reader), reader.statements()]);
  const report: NatCoverage[] = [];
  const [exporters, idle] = await Promise.all([exportersAround(reader, period, since), idleExporters(reader)]);
  const listed = exporters.filter((each) => !idle.includes(each));
  for (const units of await unitsByNat(reader, listed)) {
    const standbys = (await standbysOf(reader, units)).filter((each) => idle.includes(each));
    const nat = { units, logged: true, ip: undefined, standbys };
    const [{ holes: lost, notices }, misread] = await Promise.all([
      allOf(period, (part) => natCompleteness(reader, nat, part, part)),
      notUnderstoodIn(reader, loggedBy(...units), period, period),
    ]);
    const holes = [...lost, ...misread.map((hole) => clipped(hole, period))];
    if (holes.some((hole) => hole.cause === 'retired' && includes(hole, period))) continue;
    const [group] = statements.about(units, 'group').map(statedIn);
    const unproven = holes.filter(({ cause }) => cause === 'no-coverage');
    const reported = notices.map(holeOf).filter((notice) => unproven.some((hole) => overlap(hole, notice)));
    const missing = [...holes.filter(({ cause }) => cause !== 'no-coverage'), ...reported];
    const complete = without(period, holes);
    const length = complete.reduce((sum, { from, to }) => sum + to - from + 1, 0);
    report.push({
      exporter: units[0] ?? null,
      title: titleOf(units, group ?? (units.length === 1 ? telling.names.get(units[0]) : undefined)),
      group,
      units: units.filter((unit) => unit !== undefined),
      from: iso(period.from),
      to: iso(period.to),
      complete_share: length / (period.to - period.from + 1),
      complete: spans(complete),
      unproven: spans(without(period, [...missing, ...complete])),
      gaps: gapsOf({ holes: missing, notices }, period, telling),
    });
  }
  return report;
}

function titleOf(units: readonly ExporterAddress[], name: string | undefined): string {
  const addresses = units.map((unit) => unit ?? 'of IPFIX files').join(', ');
  return `${units.length > 1 ? 'NAT' : 'Exporter'} ${name === undefined ? addresses : `${name} (${addresses})`}`;
}

/** Those with no log of their own: plain routers, and standbys, which count with each NAT that they may serve. */
async function idleExporters(reader: Reader): Promise<ExporterAddress[]> {
  const [covered, statements] = await Promise.all([summaries(reader), reader.statements()]);
  const serving = covered.some(({ translates }) => translates);
  const isIdle = ({ exporter, streams }: Summary): boolean =>
    statements.value(exporter, 'shown_flows') !== undefined || (serving && streams.every(({ records }) => !records));
  return covered.filter((each) => !each.translates && isIdle(each)).map(({ exporter }) => exporter);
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
  await addAll('collector', all(LOSS, has('exporter'), none(TURNED_AWAY), meeting(period)));
  // Those with no coverage are known only by their records. A search for one reads all of its times, so it takes samples.
  const shares = [0, 0.25, 0.5, 0.75, 1].map((share) => Math.floor(period.from + share * (period.to - period.from)));
  const probes = covered.some((each) => overlap(each, weeks))
    ? shares.map((time) => widened(instant(time), PROBE_MS))
    : [weeks];
  for (const times of probes) await addAll('translation', during(times));
  return [...exporters].sort();
}
