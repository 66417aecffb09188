import type { Cluster } from '../../cluster/connect.ts';
import type { Settings } from '../../config/schema.ts';
import { coverageReport, type ExporterCoverage } from '../../inquiry/coverage/report.ts';
import { NOT_COVERED } from '../../inquiry/facts/gaps.ts';
import { clusterReader } from '../../inquiry/reader/cluster/reader.ts';
import { HOUR_MS, WEEK_MS } from '../../values/time/units.ts';
import { age, type Finding, ok, orOk, problem, warning } from '../finding.ts';

/** Coverage is written every 20 s, and waits for late messages, templates and packs. */
const SETTLING_MS = 180_000;

/** What lookups about the last hour could prove. It shows a collector that is behind from any machine. */
export async function checkCoverage({ namespace }: Settings, cluster: Cluster): Promise<readonly Finding[]> {
  const to = Date.now() - SETTLING_MS;
  const report = await coverageReport(clusterReader(cluster, namespace), { from: to - HOUR_MS, to }, to - WEEK_MS);
  return orOk(
    report.flatMap((each) => (each.exporter === null ? [] : findingOf(each))),
    'no exporter has logged in the last week',
  );
}

function findingOf({ exporter, complete, unproven, gaps: all }: ExporterCoverage): Finding {
  const gaps = all.filter(({ reason }) => reason !== 'before-log');
  const uncovered = (reason: string): (typeof gaps)[number] | undefined =>
    gaps.find((gap) => gap.action === NOT_COVERED && gap.reason === reason);
  const more = 'cgnat coverage lists the periods';
  const gone = uncovered('records-gone');
  if (gone) return problem(`${exporter}: ${gone.message}; ${more}`);
  const tail = uncovered('after-log');
  if (tail) {
    const since = complete.length > 0 ? age(Date.parse(tail.start)) : 'over an hour';
    return warning(
      `the log of ${exporter} ends ${since} ago; the device is silent, or its collector is stopped or behind`,
    );
  }
  const first = uncovered('stream-silent') ?? gaps[0];
  if (first)
    return warning(`the last hour of ${exporter} has gaps (${gaps.length}), such as: ${first.message}; ${more}`);
  if (unproven.length > 0) {
    return warning(
      `${exporter} has records in the last hour that no coverage proves complete; upgrade its collector, or check that it numbers its messages`,
    );
  }
  return ok(`the log of ${exporter} has no gap in the last hour`);
}
