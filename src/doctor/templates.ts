import { existingArchiveStreams, readArchiving } from '../cluster/archiving.ts';
import type { Cluster } from '../cluster/connect.ts';
import { noneOn } from '../cluster/error.ts';
import { detectLifecycle } from '../cluster/lifecycle/detect.ts';
import { readMaximum } from '../cluster/lifecycle/maximum.ts';
import { detectFeatures } from '../cluster/setup/features.ts';
import { genericMessage, type InspectedStream, inspectStream } from '../cluster/setup/inspect.ts';
import { streamSteps } from '../cluster/setup/stream-steps.ts';
import type { Settings } from '../config/schema.ts';
import { type StreamKind, streamName } from '../ecs/streams.ts';
import { expectedStreams } from './accounts.ts';
import { type Finding, ok, problem, skipped, warning } from './finding.ts';

const REMEDY = 'run cgnat setup';

export async function checkTemplates(settings: Settings, cluster: Cluster): Promise<readonly Finding[]> {
  const archive = await existingArchiveStreams(cluster, settings.namespace);
  const kinds = [...(await expectedStreams(settings, cluster)), ...archive];
  const streams = await Promise.all(kinds.map((kind) => inspectStream(cluster, kind, settings.namespace)));
  if (streams.every((stream) => !stream)) {
    return [
      problem(
        `the templates and data streams of the namespace ${settings.namespace} are missing; ${REMEDY}, or check --namespace`,
      ),
    ];
  }
  const findings = kinds.flatMap((kind, at) => streamFindings(streamName(kind, settings.namespace), streams[at]));
  const templates = await templateFindings(settings, cluster, kinds, streams).catch(noneOn(403));
  if (!templates)
    findings.push(skipped('this account may see the data streams but not their templates; the role cgnat_setup may'));
  const all = [...(templates ?? []), ...findings];
  return all.length > 0 ? all : [ok('installed, current and in force')];
}

function streamFindings(name: string, stream: InspectedStream | undefined): Finding[] {
  if (!stream) return [problem(`the data stream ${name} is missing; ${REMEDY}`)];
  if (stream.mapping === 'generic') return [problem(genericMessage(name))];
  return stream.mapping === 'outdated' ? [problem(`the mapping of ${name} is outdated; ${REMEDY}`)] : [];
}

/** Whatever setup would change is wrong. */
async function templateFindings(
  { namespace, ingest_pipeline: pipeline }: Settings,
  cluster: Cluster,
  kinds: readonly StreamKind[],
  streams: readonly (InspectedStream | undefined)[],
): Promise<Finding[]> {
  const common = {
    cluster,
    namespace,
    pipeline,
    archiving: await readArchiving(cluster, namespace),
    retentionMax: await readMaximum(cluster, namespace),
    lifecycle: await detectLifecycle(cluster, namespace),
    features: await detectFeatures(cluster),
  };
  const plans = await Promise.all(kinds.map((kind, at) => streamSteps({ ...common, kind, existing: streams[at] })));
  if (plans.some(({ newer }) => newer))
    return [warning('a later release of cgnat installed the templates; upgrade this one')];
  return plans
    .flatMap(({ steps }) => steps)
    .filter(({ action, subject }) => action !== 'keep' && !subject.startsWith('data stream'))
    .map(({ action, subject }) =>
      problem(`the ${subject} is ${action === 'create' ? 'missing' : 'outdated or was edited'}; ${REMEDY}`),
    );
}
