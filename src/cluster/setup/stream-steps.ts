import { isDeepStrictEqual } from 'node:util';
import { holdsTranslations, streamName } from '../../ecs/streams.ts';
import { messageOf } from '../../errors.ts';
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
import {
  chooseSharding,
  type IndexSettings,
  replicaSettings,
  type Sharding,
  shardingOf,
  type WantedSharding,
} from './sharding.ts';
import type { Step } from './step.ts';
import { componentTemplate, customName, EMPTY_CUSTOM, indexTemplate, PRIORITY, TEMPLATE_VERSION } from './templates.ts';
import { detectTopology, type Topology, zonesIn } from './topology.ts';

export interface StreamPlan extends StreamOnEngine {
  readonly cluster: Cluster;
  readonly lifecycle: Lifecycle | undefined;
  readonly existing: InspectedStream | undefined;
  /** The `ingest_pipeline` setting. */
  readonly pipeline: string | undefined;
  readonly wanted?: WantedSharding;
  /** Only setup fits installed templates to a cluster that has changed. */
  readonly topology?: Topology | undefined;
}

interface StreamSteps {
  readonly steps: Step[];
  /** The templates are from a later release. */
  readonly newer: boolean;
  readonly sharding: Sharding;
}

const PIPELINE = 'index.default_pipeline';

/** The templates of one stream, then the stream. */
export async function streamSteps(plan: StreamPlan): Promise<StreamSteps> {
  const { cluster, kind, lifecycle, existing, features } = plan;
  const name = streamName(kind, plan.namespace);
  const [custom, component, template] = await Promise.all([
    readTemplate(cluster, 'component_template', customName(kind)),
    readTemplate(cluster, 'component_template', name),
    readTemplate(cluster, 'index_template', name),
  ]);
  const rival = await outrankedBy(cluster, name, PRIORITY);
  if (rival) throw new ClusterError(outrankedMessage(name, rival, PRIORITY));
  // A stream that is added later takes what was chosen for the translations: a session stream, even their pipeline.
  const model = template ?? (await readTemplate(cluster, 'index_template', streamName('translation', plan.namespace)));
  const former = settingsOf(template)[PIPELINE];
  const pipeline = await choosePipeline(plan, kind === 'session' ? settingsOf(model)[PIPELINE] : former);
  const installed = { component: settingsOf(component), custom: settingsOf(custom), index: settingsOf(model) };
  const topology = plan.topology ?? (component || features.serverless ? undefined : await detectTopology(cluster));
  const layers = chooseSharding(plan, plan.wanted ?? {}, installed, topology);
  const sharding = shardingOf(layers);
  const replicas = replicaSettings(sharding);
  const settings = { ...lifecycle?.indexSettings(name), ...layers.index, [PIPELINE]: pipeline };
  const written = existing && writeIndex(existing);
  const steps = [
    customStep(cluster, customName(kind), custom),
    // These two come before the templates, which are how a later run tells whether they were done.
    ...(written && pipeline !== former
      ? [settingsStep(cluster, 'ingest pipeline', written, { [PIPELINE]: pipeline ?? null })]
      : []),
    ...(written && !isDeepStrictEqual(replicas, replicaSettings(shardingOf(installed)))
      ? [settingsStep(cluster, 'number of replicas', written, replicas)]
      : []),
    templateStep(cluster, 'component_template', name, component, componentTemplate(plan, layers.component)),
    templateStep(cluster, 'index_template', name, template, indexTemplate(plan, settings)),
    dataStreamStep(cluster, name, existing),
  ];
  return { steps, sharding, newer: [component, template].some((each) => (each?.version ?? 0) > TEMPLATE_VERSION) };
}

function settingsOf(template: Template | undefined): IndexSettings {
  return flattened(template?.template?.settings);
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
    apply: () => cluster.request(request).catch(unlessCreatedMeanwhile).catch(explainZones),
  };
}

/** A cluster that balances zones refuses even an empty component, unless its default number of replicas suits them. */
function customStep(cluster: Cluster, name: string, installed: Template | undefined): Step {
  const step = (body: Template): Step => templateStep(cluster, 'component_template', name, installed, body);
  if (installed) return step(installed);
  const empty = step(EMPTY_CUSTOM);
  const withReplicas = (error: unknown): Promise<unknown> | undefined => {
    const zones = zonesIn(error);
    if (!zones) throw error;
    return step({ ...EMPTY_CUSTOM, template: { settings: { 'index.number_of_replicas': zones - 1 } } }).apply?.();
  };
  return { ...empty, apply: async () => empty.apply?.().catch(withReplicas) };
}

/** A service that does not simulate templates hides its zones until now. */
function explainZones(error: unknown): never {
  const zones = zonesIn(error);
  if (!zones) throw error;
  throw new ClusterError(`${messageOf(error)}; the cluster balances zones, so run cgnat setup --replicas ${zones - 1}`);
}

function settingsStep(cluster: Cluster, what: string, index: string, body: object): Step {
  const request = { method: 'PUT', path: `/${index}/_settings`, body } as const;
  return { subject: `${what} of ${index}`, action: 'update', apply: () => cluster.request(request) };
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
