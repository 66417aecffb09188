import type { Cluster } from '../../cluster/connect.ts';
import type { Settings } from '../../config/schema.ts';
import { coverageReport, type NatCoverage } from '../../inquiry/coverage/report.ts';
import { type Gap, NOT_COVERED } from '../../inquiry/facts/gaps.ts';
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

const RETIRE = 'if it is gone for good, say so with cgnat exporters retire';

/** Answers give no remedies, so they are here. Those of reported losses are in the notices. */
const REMEDIES: Readonly<Record<string, string>> = {
  'records-gone': 'open the index, or restore it from a snapshot',
  'stream-silent': `check that stream's collector; ${RETIRE}`,
  'not-collected': 'import a capture of that time, if there is one',
};

function findingOf({ units, complete, unproven, gaps: all }: NatCoverage): Finding {
  const nat = units.join(', ');
  const gaps = all.filter(({ reason }) => reason !== 'before-log' && reason !== 'retired');
  const uncovered = (reason: string): Gap | undefined =>
    gaps.find((gap) => gap.action === NOT_COVERED && gap.reason === reason);
  const more = ({ reason = '' }: Gap): string =>
    `${REMEDIES[reason] ? `${REMEDIES[reason]}; ` : ''}cgnat coverage lists the periods`;
  const gone = uncovered('records-gone');
  if (gone) return problem(`${nat}: ${gone.message}; ${more(gone)}`);
  const tail = uncovered('after-log');
  if (tail) {
    const since = complete.length > 0 ? age(Date.parse(tail.start)) : 'over an hour';
    return warning(
      `the log of ${tail.exporter ?? nat} ends ${since} ago; the device is silent, or its collector is stopped or behind; ${RETIRE}`,
    );
  }
  const first = uncovered('stream-silent') ?? gaps[0];
  if (first)
    return warning(`the last hour of ${nat} has gaps (${gaps.length}), such as: ${first.message}; ${more(first)}`);
  if (unproven.length > 0) {
    return warning(
      `${nat} has records in the last hour that no coverage proves complete; upgrade its collector, or check that it numbers its messages`,
    );
  }
  return ok(`the log of ${nat} has no gap in the last hour`);
}
