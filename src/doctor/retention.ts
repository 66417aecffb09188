import { setTimeout as sleep } from 'node:timers/promises';
import { existingArchiveStreams } from '../cluster/archiving.ts';
import type { Cluster } from '../cluster/connect.ts';
import { detectLifecycle } from '../cluster/lifecycle/detect.ts';
import type { IndexPolicyState, Lifecycle } from '../cluster/lifecycle/lifecycle.ts';
import { overdueRecords, overdueText, readMaximum } from '../cluster/lifecycle/maximum.ts';
import { FOREVER, inWords, latestDeletion, scheduleOf } from '../cluster/lifecycle/schedule.ts';
import { NO_LIFECYCLE } from '../cluster/setup/plan.ts';
import { findStreams } from '../cluster/streams.ts';
import type { Settings } from '../config/schema.ts';
import { streamName } from '../ecs/streams.ts';
import { expectedStreams } from './accounts.ts';
import { type Finding, ok, orOk, problem, skipped, warning } from './finding.ts';

/** ISM takes up a new index a moment after the rollover. */
const ATTACHING_MS = 3000;

export async function checkPolicies(settings: Settings, cluster: Cluster): Promise<readonly Finding[]> {
  const { namespace } = settings;
  const lifecycle = await detectLifecycle(cluster, namespace);
  if (!lifecycle) return [warning(`${NO_LIFECYCLE}; the engine's full distribution has one`)];
  const findings: Finding[] = [];
  const kinds = [...(await expectedStreams(settings, cluster)), ...(await existingArchiveStreams(cluster, namespace))];
  for (const stream of kinds.map((kind) => streamName(kind, namespace))) {
    const policy = await lifecycle.read(stream);
    if (!policy) {
      findings.push(problem(`the ${lifecycle.name} policy ${stream} is missing; run cgnat setup`));
      continue;
    }
    const indices = await managementOf(cluster, lifecycle, stream);
    const faults = indices.flatMap((index) => fault(index, stream, policy.retention) ?? []);
    const worst = faults.find(({ level }) => level === 'problem') ?? faults[0];
    const others = faults.length > 1 ? ` (and ${faults.length - 1} more of that stream)` : '';
    if (worst) findings.push({ ...worst, text: worst.text + others });
  }
  return orOk(findings, `every backing index follows its ${lifecycle.name} policy`);
}

async function managementOf(cluster: Cluster, lifecycle: Lifecycle, stream: string): Promise<IndexPolicyState[]> {
  if ((await findStreams(cluster, [stream])).length === 0) return [];
  const states = await lifecycle.explain(stream);
  if (states.length < 2 || states.filter(({ policy }) => !policy).length !== 1) return states;
  await sleep(ATTACHING_MS);
  return lifecycle.explain(stream);
}

function fault(
  { index, policy, retention: own, failure }: IndexPolicyState,
  stream: string,
  retention: number,
): Finding | undefined {
  if (!policy) return problem(`${index} has no policy, so it will not roll over or expire; run cgnat setup`);
  if (policy !== stream) return problem(`${index} follows another policy, ${policy}; run cgnat setup with --retention`);
  if (failure)
    return problem(`the policy of ${index} has failed: ${failure}; mend that, then have the cluster retry it`);
  if (own === undefined || own === retention) return undefined;
  const text = `${index} has an older copy of its policy, which keeps it ${inWords(own)}`;
  return (own < retention ? problem : warning)(`${text}; run cgnat setup, and give ISM ten minutes to take it up`);
}

export async function checkRetention(settings: Settings, cluster: Cluster): Promise<readonly Finding[]> {
  return [...(await checkMinimum(settings, cluster)), ...(await checkMaximum(settings, cluster))];
}

async function checkMaximum({ namespace, retention_max: wanted }: Settings, cluster: Cluster): Promise<Finding[]> {
  const stored = await readMaximum(cluster, namespace);
  const maximum = wanted ?? stored;
  if (maximum === FOREVER) return [];
  const remedy =
    'an import of old records, a restored index or a stalled lifecycle does that; delete them, and run cgnat setup';
  const findings = (await overdueRecords(cluster, namespace, maximum)).map((each) =>
    problem(`${overdueText(each, maximum)}: ${remedy}`),
  );
  if (stored !== maximum)
    findings.push(problem(`the retention_max setting of ${inWords(maximum)} is not in force; run cgnat setup`));
  return [...orOk(findings, `no record is older than the maximum of ${inWords(maximum)}`)];
}

/** What is in force is the shortest time that the policy, or any index's own copy of it, allows. */
async function checkMinimum({ namespace, retention: wanted }: Settings, cluster: Cluster): Promise<readonly Finding[]> {
  const lifecycle = await detectLifecycle(cluster, namespace);
  const stream = streamName('translation', namespace);
  const policy = await lifecycle?.read(stream);
  const indices = lifecycle ? await managementOf(cluster, lifecycle, stream) : [];
  if (indices.some((index) => index.policy && index.policy !== stream))
    return [skipped('a policy that is not ours decides it')];
  const inForce = Math.min(policy?.retention ?? FOREVER, ...indices.map((index) => index.retention ?? FOREVER));
  const state =
    inForce === FOREVER ? 'nothing is ever deleted' : `translations are kept for at least ${inWords(inForce)}`;
  const promised = wanted ?? policy?.retention ?? FOREVER;
  if (inForce !== promised) {
    return [
      problem(
        `${state}, but the ${wanted === undefined ? 'policy' : 'retention setting'} says ${inWords(promised)}; run cgnat setup`,
      ),
    ];
  }
  const reports = (await lifecycle?.read(streamName('collector', namespace)))?.retention ?? FOREVER;
  // A maximum may have shortened the rollover.
  const rollover = Math.min(scheduleOf('translation', inForce).rollover, policy?.rollover ?? FOREVER);
  if (reports < latestDeletion({ rollover, retention: inForce })) {
    return [
      problem(
        `reports of loss go after ${inWords(reports)}, before the translations that they qualify; run cgnat setup`,
      ),
    ];
  }
  const latest = policy ? latestDeletion(policy) : FOREVER;
  return [ok(latest === FOREVER ? state : `${state}, and new ones for at most ${inWords(latest)}`)];
}
