import type { Settings } from '../config/schema.ts';
import { type StreamKind, streamName } from '../ecs/streams.ts';
import type { Cluster } from './connect.ts';
import { ClusterError, hasStatus, unlessCreatedMeanwhile } from './error.ts';
import { detectLifecycle } from './lifecycle/detect.ts';
import { detectFeatures } from './setup/features.ts';
import { genericMessage, inspectStream } from './setup/inspect.ts';
import { planPolicy } from './setup/retention-steps.ts';
import { streamSteps } from './setup/stream-steps.ts';
import { type DataStream, findStreams, writeIndex } from './streams.ts';
import { probeOf } from './write-probe.ts';

export const COLLECTED: readonly StreamKind[] = ['translation', 'failure', 'collector'];
/** The streams are listed this often all the same, for a change that the probe cannot see. */
const RELIST_MS = 60_000;

/**
 * Makes sure that each stream exists with our mappings, now and before every later bulk request: a write to a name that
 * someone has deleted would make a plain or generically mapped index. Gives the names of the streams that it created.
 */
export async function prepareForWriting(cluster: Cluster, settings: Settings, streams = COLLECTED): Promise<string[]> {
  const names = streams.map((kind) => streamName(kind, settings.namespace));
  const created: string[] = [];
  let verified: string | undefined;
  let unchanged: (() => Promise<boolean>) | undefined;
  let probedAt = -Infinity;
  let running: Promise<void> | undefined;

  const check = async (): Promise<void> => {
    const due = performance.now() - probedAt >= RELIST_MS;
    if (!due && (await unchanged?.())) return;
    const hadProbe = unchanged !== undefined;
    unchanged = undefined;
    const found = await findStreams(cluster, names);
    for (const stream of found) cluster.writeIndices.set(stream.name, writeIndex(stream));
    const state = found.length === names.length ? found.map(identity).sort().join() : undefined;
    const changed = state === undefined || state !== verified;
    // Before the mappings are inspected, so that it never vouches for one that was not.
    const probing = state !== undefined && (due || hadProbe || changed);
    const probe = probing ? await probeOf(cluster, found) : undefined;
    for (const kind of changed ? streams : [])
      if (await ensure(cluster, settings, kind)) created.push(streamName(kind, settings.namespace));
    [verified, unchanged] = [state, probe];
    if (probing) probedAt = performance.now();
  };
  const guard = (): Promise<void> => {
    running ??= check()
      .catch(explain)
      .finally(() => {
        running = undefined;
      });
    return running;
  };

  await guard();
  cluster.beforeWrite = guard;
  // An investigator may not create the audit stream, so an empty cluster gets it now. A lookup reports its absence.
  if (streams.includes('translation') && created.length > 0) await ensure(cluster, settings, 'audit').catch(() => {});
  return [...created];
}

function identity({ indices }: DataStream): string {
  return JSON.stringify(indices.at(-1));
}

/** Creates only what is missing, so it never changes a retention or what another release installed. */
async function ensure(cluster: Cluster, settings: Settings, kind: StreamKind): Promise<boolean> {
  const { namespace, ingest_pipeline: pipeline } = settings;
  const existing = await inspectStream(cluster, kind, namespace);
  if (existing?.mapping === 'generic') throw new ClusterError(genericMessage(existing.name));
  if (existing) return false;
  const lifecycle = await detectLifecycle(cluster, namespace);
  const features = await detectFeatures(cluster);
  const { steps } = await streamSteps({
    cluster,
    features,
    kind,
    namespace,
    lifecycle,
    existing,
    pipeline,
    wanted: settings,
  });
  // Read last and written first, as ILM cannot refuse to overwrite a policy that setup has stored meanwhile.
  const policy = lifecycle && (await planPolicy(lifecycle, kind, namespace)).step;
  if (policy) steps.splice(lifecycle.partOfStream ? steps.length : 0, 0, policy);
  for (const step of steps) if (step.action === 'create') await step.apply?.().catch(unlessCreatedMeanwhile);
  const made = await inspectStream(cluster, kind, namespace);
  if (made?.mapping === 'generic') throw new ClusterError(genericMessage(made.name));
  return true;
}

/** A sender takes a status such as 400 for a verdict on its documents, so only those about the cluster are kept. */
function explain(error: unknown): never {
  if (hasStatus(error, 403)) {
    const message = `this account cannot find or create the data streams; run cgnat setup with one that can. ${error.message}`;
    throw new ClusterError(message, error.status, error.type);
  }
  if (hasStatus(error, 400, 404, 405, 409, 413)) throw new ClusterError(`cannot set up the cluster: ${error.message}`);
  throw error;
}
