import type { Cluster } from '../cluster/connect.ts';
import type { Settings } from '../config/schema.ts';
import { knownExporters, unstoredSettings } from '../inquiry/exporters/settings.ts';
import { unitsAround, unitsByNat } from '../inquiry/facts/nat.ts';
import { clusterReader } from '../inquiry/reader/cluster/reader.ts';
import { instant } from '../inquiry/reader/period.ts';
import type { ExporterAddress } from '../inquiry/reader/record.ts';
import { type Statements, statedIn } from '../inquiry/reader/statements.ts';
import { iso } from '../values/time/parse.ts';
import { type Finding, ok, orOk, problem, warning } from './finding.ts';

/** Whether what the operator has said of the exporters counts in answers. */
export async function checkStatements(settings: Settings, cluster: Cluster): Promise<readonly Finding[]> {
  const reader = clusterReader(cluster, settings.namespace);
  const statements = await reader.statements();
  const all = await unitsByNat(reader, await knownExporters(reader));
  const nats = await Promise.all(all.map((units) => unitsAround(reader, units, instant(Date.now()))));
  return orOk(
    [
      ...(await unstoredSettings(reader, settings)).map(warning),
      ...nats.flatMap((units) => sharing(statements, units)),
    ],
    "the cluster has the exporters' settings",
  );
}

function sharing(statements: Statements, units: readonly ExporterAddress[]): Finding[] {
  const unset = units.filter((unit) => statements.value(unit, 'shares_ports') !== 'false');
  if (unset.length === units.length) return [];
  const setting = `shares_ports: false of ${units.map((unit) => unit ?? 'IPFIX files').join(', ')}`;
  const [shown] = statements.about(units, 'shown_sharing');
  if (shown) {
    const instance = `two subscribers had ${statedIn(shown)} at ${iso(shown.time)}`;
    return [
      problem(`${setting} no longer counts, since ${instance}; remove it, and review the answers that rested on it`),
    ];
  }
  if (unset.length > 0)
    return [warning(`${setting} does not count until every unit has it; set it for ${unset.join(', ')}`)];
  return [ok(`${setting} counts: the log has not shown otherwise`)];
}
