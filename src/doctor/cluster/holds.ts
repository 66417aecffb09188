import type { Cluster } from '../../cluster/connect.ts';
import { holdIndexName } from '../../cluster/hold-index.ts';
import { detectLifecycle } from '../../cluster/lifecycle/detect.ts';
import { FOREVER } from '../../cluster/lifecycle/schedule.ts';
import type { Settings } from '../../config/schema.ts';
import { streamName } from '../../ecs/streams.ts';
import { dueSince, type Hold } from '../../inquiry/reader/holds/hold.ts';
import { Register } from '../../inquiry/reader/holds/register.ts';
import { counted } from '../../values/counted.ts';
import { iso } from '../../values/time/parse.ts';
import { DAY_MS } from '../../values/time/units.ts';
import { age, type Finding, ok, orOk, problem, warning } from '../finding.ts';

const NOTICE_MS = 7 * DAY_MS;

export async function checkHolds({ namespace }: Settings, cluster: Cluster): Promise<readonly Finding[]> {
  const holds = await new Register(cluster, namespace).read();
  if (holds.length === 0) return [ok('there is no legal hold')];
  const lifecycle = await detectLifecycle(cluster, namespace);
  const retention = (await lifecycle?.read(streamName('translation', namespace)))?.retention ?? FOREVER;
  const managed = ((await lifecycle?.explain(holdIndexName(namespace))) ?? []).filter(({ policy }) => policy);
  const findings = [
    ...managed.map(({ index, policy }) =>
      problem(`${index} follows the policy ${policy}, which may delete the holds; take it off`),
    ),
    ...holds.flatMap((hold) => holdFindings(hold, retention, Date.now())),
  ];
  return orOk(findings, `${counted(holds.length, 'legal hold')}, with nothing due`);
}

/** They name no case or target, since this output is passed around and an order may be secret. */
export function holdFindings(hold: Hold, retention: number, now: number): Finding[] {
  const { id, until = FOREVER, copied, releasing } = hold;
  if (releasing) return [warning(`hold ${id} is half released; run cgnat hold release again`)];
  const [due, findings] = [dueSince(hold) ?? FOREVER, [] as Finding[]];
  const [lacking, remedy] = [
    `hold ${id} has not copied its records from ${Number.isFinite(due) && iso(due)} on`,
    'run cgnat hold top-up, and daily from now on',
  ];
  if (!copied) findings.push(problem(`the first copying of hold ${id} has not ended; ${remedy}`));
  else if (due + retention <= now) findings.push(problem(`${lacking}, and they may be expiring; ${remedy}`));
  else if (due + retention - Math.min(NOTICE_MS, retention / 2) <= now)
    findings.push(warning(`${lacking}, and they can expire at ${iso(due + retention)}; ${remedy}`));
  else if (due < FOREVER && copied.at + NOTICE_MS <= now)
    findings.push(warning(`hold ${id} was last topped up ${age(copied.at)} ago; ${remedy}`));
  if (until - NOTICE_MS <= now) {
    const when = `${until <= now ? 'lapsed' : 'lapses'} at ${iso(until)}`;
    findings.push(warning(`hold ${id} ${when}, and its copies stay; run cgnat hold extend or cgnat hold release`));
  }
  return findings;
}
