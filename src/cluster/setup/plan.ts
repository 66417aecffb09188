import { isDeepStrictEqual } from 'node:util';
import type { Settings } from '../../config/schema.ts';
import { ALL_STREAMS, type StreamKind, streamName } from '../../ecs/streams.ts';
import { Failure } from '../../errors.ts';
import { type Archiving, readArchiving, usesSessionStream } from '../archiving.ts';
import { backingIndices } from '../backing-indices.ts';
import type { Cluster } from '../connect.ts';
import { describeEngine, type Engine } from '../engine.ts';
import { isUnsupported } from '../error.ts';
import { holdTemplateStep } from '../hold-index.ts';
import { detectLifecycle } from '../lifecycle/detect.ts';
import type { Lifecycle } from '../lifecycle/lifecycle.ts';
import { readMaximum, rolloverWithin } from '../lifecycle/maximum.ts';
import { FOREVER, inWords, latestDeletion } from '../lifecycle/schedule.ts';
import { choiceStep, chooseArchiving } from './archive-steps.ts';
import { type DueIndex, dueIndices, longestSpan } from './expiry.ts';
import { detectFeatures } from './features.ts';
import { inspectStream } from './inspect.ts';
import { courseOf, planAttachment, planPolicy, type Wanted } from './retention-steps.ts';
import type { Sharding } from './sharding.ts';
import type { Step } from './step.ts';
import { type StreamPlan, streamSteps } from './stream-steps.ts';
import { detectTopology } from './topology.ts';

/** How long one stream's records are kept, in ms. */
export interface StreamRetention {
  readonly kind: StreamKind;
  /** Absent if there was no policy. */
  readonly before: number | undefined;
  readonly least: number;
  readonly most: number;
  readonly due: readonly DueIndex[];
}

/** All that setup would do. Making it changes nothing. */
export interface SetupPlan {
  readonly engine: Engine;
  readonly steps: Step[];
  /** Empty on a cluster that has no lifecycle management. */
  readonly retentions: StreamRetention[];
  /** Empty where the service decides it. */
  readonly shardings: (Sharding & { readonly kind: StreamKind })[];
  readonly warnings: string[];
  /** Absent where there is no archive. */
  readonly archiving: Archiving | undefined;
  /** The latest by which every record goes. It may be infinite. */
  readonly maximum: number;
}

export const NO_LIFECYCLE = 'this cluster has neither ILM nor ISM, so nothing will roll over or expire';

export async function planSetup(cluster: Cluster, settings: Settings): Promise<SetupPlan> {
  const { namespace, retention, ingest_pipeline: pipeline } = settings;
  const engine = await cluster.engine();
  if (!engine.version) {
    throw new Failure(
      `this account may not read the version of ${describeEngine(engine)}; give it the role cgnat_setup from deploy/roles/`,
    );
  }
  const lifecycle = await detectLifecycle(cluster, namespace);
  if (!lifecycle && (retention ?? FOREVER) !== FOREVER) {
    throw new Failure(
      `cannot set a retention: ${NO_LIFECYCLE}; use the engine's full distribution, or leave out --retention`,
    );
  }
  const before = await readArchiving(cluster, namespace);
  const inForce = retention ?? (await lifecycle?.read(streamName('translation', namespace)))?.retention ?? FOREVER;
  const archiving = chooseArchiving(settings, before, inForce);
  const shortLived = archiving && usesSessionStream(archiving) ? archiving.documentsFor : undefined;
  if (!lifecycle && shortLived !== undefined) {
    throw new Failure(`cannot let documents expire: ${NO_LIFECYCLE}; give --documents-for 0, or leave it out`);
  }
  const former = await readMaximum(cluster, namespace);
  const maximum = settings.retention_max ?? former;
  if (!lifecycle && maximum < FOREVER) throw new Failure(`cannot set a maximum: ${NO_LIFECYCLE}`);
  const limited =
    lifecycle && maximum < FOREVER ? await withinMaximum(lifecycle, settings, inForce, maximum) : undefined;
  const plan: SetupPlan = {
    engine,
    steps: [],
    retentions: [],
    shardings: [],
    warnings: lifecycle ? [] : [NO_LIFECYCLE],
    archiving,
    maximum,
  };
  const features = await detectFeatures(cluster);
  const topology = features.serverless ? undefined : await detectTopology(cluster);
  for (const kind of ALL_STREAMS) {
    if (kind === 'archive' && !archiving) continue;
    const existing = await inspectStream(cluster, kind, namespace);
    if (kind === 'session' && !existing && shortLived === undefined) continue;
    const stream = {
      cluster,
      features,
      kind,
      namespace,
      lifecycle,
      existing,
      pipeline,
      archiving,
      retentionMax: maximum,
      topology,
      wanted: settings,
    };
    const own = kind === 'session' && lifecycle ? await sessionSettings(lifecycle, settings, shortLived) : settings;
    const wanted = { retention: own.retention, longestLease: own.longest_lease, ...limited };
    // ISM attaches a policy only to indices that are made after it.
    if (lifecycle && !lifecycle.partOfStream) await addRetention(plan, stream, lifecycle, wanted);
    await addStream(plan, stream);
    if (lifecycle?.partOfStream) await addRetention(plan, stream, lifecycle, wanted);
    if (kind === 'archive' && before)
      plan.steps.push(
        choiceStep(cluster, stream, 'the choice of packs and documents', isDeepStrictEqual(before, archiving)),
      );
    if (kind === 'translation' && existing && Math.min(former, maximum) < FOREVER)
      plan.steps.push(choiceStep(cluster, stream, 'the maximum retention', former === maximum));
  }
  plan.steps.push(await holdTemplateStep(cluster, namespace));
  return plan;
}

/** What a maximum adds to each stream's wishes. A longest lease that is not given again is read from the stored policies. */
async function withinMaximum(
  lifecycle: Lifecycle,
  { namespace, longest_lease }: Settings,
  retention: number,
  maximum: number,
): Promise<Omit<Wanted, 'retention'>> {
  const [leases, reports] = await Promise.all(
    (['account', 'collector'] as const).map(
      async (kind) => (await lifecycle.read(streamName(kind, namespace)))?.retention,
    ),
  );
  const stored =
    leases !== undefined && leases < FOREVER && leases >= (reports ?? FOREVER) ? leases - (reports ?? 0) : FOREVER;
  const longestLease = longest_lease ?? stored;
  return { longestLease, rolloverFor: rolloverWithin({ retention, maximum, longestLease }, lifecycle.rolloverFor) };
}

/** The session stream's retention is `documents_for`. Once out of use it keeps its own, unless that is the longer. */
async function sessionSettings(lifecycle: Lifecycle, settings: Settings, shortLived?: number): Promise<Settings> {
  const stored = (await lifecycle.read(streamName('session', settings.namespace)))?.retention;
  const wanted = shortLived ?? Math.min(stored ?? FOREVER, settings.retention ?? FOREVER);
  return { ...settings, retention: wanted === stored && settings.documents_for === undefined ? undefined : wanted };
}

/** A first retention is no shortening, unless records are already past it. */
export function shortens({ before = FOREVER, least, due }: StreamRetention): boolean {
  return due.length > 0 || (before !== FOREVER && least < before);
}

async function addStream(plan: SetupPlan, stream: StreamPlan): Promise<void> {
  const name = streamName(stream.kind, stream.namespace);
  const { steps, newer, sharding } = await streamSteps(stream);
  if (newer)
    throw new Failure(`a later release of cgnat installed the templates of ${name}; run setup with that release`);
  plan.steps.push(...steps);
  if (stream.topology) plan.shardings.push({ ...sharding, kind: stream.kind });
  const bare = sharding.replicas === 0 && !sharding.autoExpand && stream.wanted?.replicas !== 0;
  if (bare && stream.topology?.dataNodes !== 1) {
    plan.warnings.push(`new indices of ${name} have no replica, so a lost node loses records; give --replicas 1`);
  }
  if (stream.existing?.mapping === 'generic') {
    plan.warnings.push(
      `${name} was made without our template; reindex its older indices, or lookups may miss what they hold`,
    );
  }
}

async function addRetention(
  plan: SetupPlan,
  { cluster, kind, namespace, existing }: StreamPlan,
  lifecycle: Lifecycle,
  wanted: Wanted,
): Promise<void> {
  const { retention } = wanted;
  const policy = await planPolicy(lifecycle, kind, namespace, wanted);
  const { stream, stored, schedule } = policy;
  const course = await courseOf(lifecycle, policy);
  if (retention !== undefined && schedule.retention !== FOREVER && course.retention < schedule.retention) {
    throw new Failure(
      `${stream} must be kept for ${inWords(schedule.retention)}, but the project's maximum data retention is ` +
        `${inWords(course.retention)}; nothing was changed. Raise that in the project's settings`,
    );
  }
  if (
    latestDeletion(course) > plan.maximum ||
    (plan.maximum < FOREVER && course.notes.some((note) => note.startsWith('deletes later')))
  ) {
    const fault = course.notes[0] ?? `has conditions or tiers that keep records ${inWords(latestDeletion(course))}`;
    throw new Failure(
      `cannot delete everything within ${inWords(plan.maximum)}: the policy ${stream} ${fault}; nothing was changed. Edit that policy`,
    );
  }
  plan.warnings.push(...course.notes.map((note) => `the policy ${stream} ${note}`));
  const attachment =
    existing &&
    (await planAttachment(lifecycle, policy, retention !== undefined).catch((error: unknown) => {
      if (!isUnsupported(error)) throw error;
      plan.warnings.push(
        `the cluster does not say which policy the existing indices of ${stream} follow; check them by hand`,
      );
    }));
  plan.steps.push(policy.step, ...(attachment?.steps ?? []));
  if (attachment?.foreign.length && retention === undefined) {
    const others = attachment.foreign.join(', ');
    plan.warnings.push(
      `indices of ${stream} follow another policy (${others}), which may delete them; give --retention to take them over`,
    );
  }
  const indices = existing ? await backingIndices(cluster, existing) : [];
  const deletesSooner =
    (course.retention < (stored?.latest ?? stored?.retention ?? FOREVER) && policy.step.action !== 'keep') ||
    attachment?.deletesSooner;
  const most = latestDeletion({ ...course, rollover: Math.max(course.rollover, longestSpan(indices)) });
  if (most > plan.maximum) {
    plan.warnings.push(
      `existing indices of ${stream} took writes for longer, so their first records stay for up to ${inWords(most)}; cgnat doctor says when some are overdue`,
    );
  }
  plan.retentions.push({
    kind,
    before: stored?.retention,
    least: course.retention,
    most,
    due: deletesSooner ? await dueIndices(cluster, stream, indices, attachment?.explained ?? [], course.retention) : [],
  });
}
