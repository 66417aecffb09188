import { holdsTranslations, streamName } from '../../ecs/streams.ts';
import type { Cluster } from '../connect.ts';
import { ClusterError, noneOn, unlessCreatedMeanwhile } from '../error.ts';
import type { Lifecycle } from '../lifecycle/lifecycle.ts';
import { writeIndex } from '../streams.ts';
import type { InspectedStream } from './inspect.ts';
import {
  flattened,
  isCurrent,
  outrankedBy,
  outrankedMessage,
  readTemplate,
  type Template,
  type TemplateKind,
  templatePath,
} from './installed.ts';
import type { StreamOnEngine } from './mappings.ts';
import type { Step } from './step.ts';
import { componentTemplate, customName, EMPTY_CUSTOM, indexTemplate, PRIORITY, TEMPLATE_VERSION } from './templates.ts';

export interface StreamPlan extends StreamOnEngine {
  readonly cluster: Cluster;
  readonly lifecycle: Lifecycle | undefined;
  readonly existing: InspectedStream | undefined;
  /** The `ingest_pipeline` setting. */
  readonly pipeline: string | undefined;
}

const PIPELINE = 'index.default_pipeline';

/** The templates of one stream, then the stream. `newer` tells of templates from a later release. */
export async function streamSteps(plan: StreamPlan): Promise<{ steps: Step[]; newer: boolean }> {
  const { cluster, kind, lifecycle, existing } = plan;
  const name = streamName(kind, plan.namespace);
  const [custom, component, template] = await Promise.all([
    readTemplate(cluster, 'component_template', customName(kind)),
    readTemplate(cluster, 'component_template', name),
    readTemplate(cluster, 'index_template', name),
  ]);
  const rival = await outrankedBy(cluster, name, PRIORITY);
  if (rival) throw new ClusterError(outrankedMessage(name, rival, PRIORITY));
  const former = flattened(template?.template?.settings)[PIPELINE];
  // A new session stream takes over documents from the translation stream, and so their pipeline.
  const model =
    kind === 'session' && !template
      ? await readTemplate(cluster, 'index_template', streamName('translation', plan.namespace))
      : template;
  const pipeline = await choosePipeline(plan, flattened(model?.template?.settings)[PIPELINE]);
  const settings = { ...lifecycle?.indexSettings(name), [PIPELINE]: pipeline };
  const steps = [
    templateStep(cluster, 'component_template', customName(kind), custom, custom ?? EMPTY_CUSTOM),
    templateStep(cluster, 'component_template', name, component, componentTemplate(plan)),
    // Before the template, which is how a later run tells whether this was done.
    ...(existing && pipeline !== former ? [pipelineStep(cluster, writeIndex(existing), pipeline)] : []),
    templateStep(cluster, 'index_template', name, template, indexTemplate(plan, settings)),
    dataStreamStep(cluster, name, existing),
  ];
  return { steps, newer: [component, template].some((each) => (each?.version ?? 0) > TEMPLATE_VERSION) };
}

/** Without the setting, what an earlier run chose stays. Only translations and failures take one. */
async function choosePipeline({ cluster, kind, pipeline }: StreamPlan, former?: string): Promise<string | undefined> {
  if (pipeline === undefined || (!holdsTranslations(kind) && kind !== 'failure')) return former;
  if (pipeline === 'none') return undefined;
  const path = `/_ingest/pipeline/${encodeURIComponent(pipeline)}`;
  const found = await cluster.request<object>({ method: 'GET', path }).catch(noneOn(404));
  if (found && Object.hasOwn(found, pipeline)) return pipeline;
  throw new ClusterError(`there is no ingest pipeline "${pipeline}", so every write would fail; create it first`);
}

function templateStep(
  cluster: Cluster,
  kind: TemplateKind,
  name: string,
  installed: Template | undefined,
  body: Template,
): Step {
  const subject = `${kind.replace('_', ' ')} ${name}`;
  if (installed && isCurrent(installed, body)) return { subject, action: 'keep' };
  const request = { method: 'PUT', path: templatePath(kind, name), query: { create: !installed }, body } as const;
  return {
    subject,
    action: installed ? 'update' : 'create',
    apply: () => cluster.request(request).catch(unlessCreatedMeanwhile),
  };
}

function pipelineStep(cluster: Cluster, index: string, pipeline: string | undefined): Step {
  const request = { method: 'PUT', path: `/${index}/_settings`, body: { [PIPELINE]: pipeline ?? null } } as const;
  return { subject: `ingest pipeline of ${index}`, action: 'update', apply: () => cluster.request(request) };
}

function dataStreamStep(cluster: Cluster, name: string, existing: InspectedStream | undefined): Step {
  const subject = `data stream ${name}`;
  if (!existing) {
    const request = { method: 'PUT', path: `/_data_stream/${name}` } as const;
    return { subject, action: 'create', apply: () => cluster.request(request).catch(unlessCreatedMeanwhile) };
  }
  if (existing.mapping === 'current') return { subject, action: 'keep' };
  // A template reaches only the indices that are made after it.
  return { subject, action: 'roll over', apply: () => cluster.request({ method: 'POST', path: `/${name}/_rollover` }) };
}
