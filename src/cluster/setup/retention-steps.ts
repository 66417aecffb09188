import { type StreamKind, streamName } from '../../ecs/streams.ts';
import type { Course, IndexPolicyState, Lifecycle, Policy } from '../lifecycle/lifecycle.ts';
import { FOREVER, inWords, type Schedule, scheduleOf } from '../lifecycle/schedule.ts';
import type { Step } from './step.ts';

/** One stream's policy: what it is and what it will be. */
export interface PolicyPlan {
  readonly stream: string;
  readonly stored: Policy | undefined;
  readonly schedule: Schedule;
  readonly step: Step;
}

export interface Wanted {
  readonly retention?: number | undefined;
  readonly longestLease?: number | undefined;
  /** Under a maximum: no index may take writes for longer. */
  readonly rolloverFor?: ((retention: number) => number) | undefined;
}

/** With no `retention`, a stored policy stays as it is, and a missing one follows that of the translations. */
export async function planPolicy(
  lifecycle: Lifecycle,
  kind: StreamKind,
  namespace: string,
  { retention, longestLease, rolloverFor }: Wanted = {},
): Promise<PolicyPlan> {
  const stream = streamName(kind, namespace);
  const stored = await lifecycle.read(stream);
  const translations = retention === undefined ? await lifecycle.read(streamName('translation', namespace)) : undefined;
  // Where an operator's tiers leave it open, the others must last as long as translations may.
  const followed = translations?.latest ?? translations?.retention ?? FOREVER;
  const inForce = retention ?? (kind === 'session' ? (stored?.retention ?? followed) : followed);
  const rollovers = rolloverFor ?? lifecycle.rolloverFor;
  const schedule = scheduleOf(kind, inForce, longestLease, rollovers);
  const subject = (kept: number): string => `${lifecycle.name} policy ${stream} (keeps ${inWords(kept)})`;
  const outlasts = kind === 'collector' || kind === 'account';
  const needed = scheduleOf(kind, inForce, 0, rollovers).retention;
  const fallsShort = outlasts && stored !== undefined && stored.retention < needed;
  const asked = (retention ?? rolloverFor) !== undefined || (kind === 'account' && longestLease !== undefined);
  const holds = ({ retention: least, latest = least, rollover }: Policy): boolean =>
    least === schedule.retention && latest === least && (!rolloverFor || rollover <= schedule.rollover);
  if (stored && (asked ? holds(stored) : !fallsShort)) {
    return { stream, stored, schedule: stored, step: { subject: subject(stored.retention), action: 'keep' } };
  }
  const apply = (): Promise<void> => (stored ? stored.update(schedule) : lifecycle.create(stream, schedule));
  const step = { subject: subject(schedule.retention), action: stored ? 'update' : 'create', apply } as const;
  return { stream, stored, schedule, step };
}

/** What will be in force, which an operator's tiers or a project's limits may make other than what was asked. */
export async function courseOf(lifecycle: Lifecycle, { stream, stored, schedule, step }: PolicyPlan): Promise<Course> {
  return stored && step.action === 'keep' ? stored : lifecycle.foresee(stream, schedule);
}

/**
 * Brings existing indices under the policy. One that an operator has put under another is moved only if `takeOver`;
 * `foreign` names those other policies. `deletesSooner` says that some index may now go sooner than it would have.
 */
export async function planAttachment(
  lifecycle: Lifecycle,
  { stream, schedule, step: policyStep }: PolicyPlan,
  takeOver: boolean,
): Promise<{ steps: Step[]; foreign: string[]; deletesSooner: boolean; explained: IndexPolicyState[] }> {
  // Under ISM even a copy that matches is renewed, as it may have an earlier change still waiting.
  const renewAll = lifecycle.name === 'ISM' && policyStep.action !== 'keep';
  const follows = ({ policy, retention = schedule.retention }: IndexPolicyState): boolean =>
    !renewAll && policy === stream && retention === schedule.retention;
  const strays = async (): Promise<IndexPolicyState[]> =>
    (await lifecycle.explain(stream)).filter((index) => !follows(index));
  const isOurs = ({ policy }: IndexPolicyState): boolean => takeOver || !policy || policy === stream;
  const explained = await lifecycle.explain(stream);
  const found = explained.filter((index) => !follows(index));
  const foreign = [...new Set(found.flatMap(({ policy }) => (policy && policy !== stream ? policy : [])))];
  const moved = found.filter(isOurs);
  const count = moved.length;
  const deletesSooner = moved.some(({ policy, retention = 0 }) => policy !== stream || retention > schedule.retention);
  const step: Step = {
    subject: `the policy of ${count} existing ${count === 1 ? 'index' : 'indices'} of ${stream}`,
    action: 'update',
    // Asked again, as the stream may roll over while someone reads the plan.
    apply: async () => lifecycle.attach(stream, (await strays()).filter(isOurs)),
  };
  return { steps: count > 0 ? [step] : [], foreign, deletesSooner, explained };
}
