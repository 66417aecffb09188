import { type Cluster, connect } from '../../src/cluster/connect.ts';
import { planSetup } from '../../src/cluster/setup/plan.ts';
import { pipelineOptions } from '../../src/collect/pipeline/options.ts';
import { Pipeline } from '../../src/collect/pipeline/pipeline.ts';
import { type Settings, settingsSchema } from '../../src/config/schema.ts';
import type { Message } from '../../src/decode/wire/message.ts';
import { type Batch, BatchBuilder } from '../../src/ecs/batch.ts';
import { coverageDocument, coverageId } from '../../src/ecs/coverage.ts';
import { expectAll } from './measure.ts';

const BATCHES_AT_ONCE = 24;

/** A namespace on a node. */
export interface Place {
  readonly cluster: Cluster;
  readonly settings: Settings;
  /** All its streams. */
  readonly pattern: string;
}

export function placeOn(url: string, namespace: string): Place {
  const settings = settingsSchema.parse({ url, namespace, request_timeout: '30m' });
  return { cluster: connect(settings), settings, pattern: `logs-cgnat.*-${namespace}` };
}

/** The very bulk bodies that the collector would make of these messages. */
export function bulkBodies(messages: readonly Message[], { settings }: Place): Batch[] {
  const builder = new BatchBuilder(settings.namespace, settings.bulk_size);
  const ignore = (): void => {};
  const pipeline = new Pipeline(pipelineOptions(settings, 'sockets'), {
    event: (event, from) => builder.addEvent(event, from),
    notice: ignore,
    undecoded: ignore,
    warning: ignore,
  });
  const batches: Batch[] = [];
  for (const message of messages) {
    pipeline.push(message);
    if (builder.full) batches.push(builder.take());
  }
  return builder.count > 0 ? [...batches, builder.take()] : batches;
}

/** Streams with nothing set: dynamic mapping and the engine's own codec and refresh. */
export async function useDefaultMapping({ cluster, settings, pattern }: Place): Promise<void> {
  const body = { index_patterns: [pattern], data_stream: {}, priority: 900 };
  await cluster.request({ method: 'PUT', path: `/_index_template/${settings.namespace}`, body });
}

export async function useOurTemplates({ cluster, settings }: Place): Promise<void> {
  for (const step of (await planSetup(cluster, settings)).steps) await step.apply?.();
}

/** With as many requests at once as the collector makes. */
export async function sendBodies({ cluster, settings }: Place, batches: readonly Batch[]): Promise<void> {
  const queue = batches.values();
  const connection = async (): Promise<void> => {
    for (const batch of queue) {
      const refused = (await cluster.bulk(batch)).find(({ status }) => status !== 201);
      if (refused) throw new Error(`a document was refused: ${JSON.stringify(refused)}`);
    }
  };
  await Promise.all(Array.from({ length: settings.bulk_concurrency }, connection));
}

/** Refreshes, and checks that every event can be found. */
export async function expectIndexed({ cluster, pattern }: Place, events: number): Promise<void> {
  await cluster.request({ method: 'POST', path: `/${pattern}/_refresh` });
  const body = { query: { exists: { field: 'event.code' } } };
  const { count } = await cluster.request<{ count: number }>({ method: 'POST', path: `/${pattern}/_count`, body });
  expectAll(pattern, count, events);
}

/** Events, notices and coverage, under our templates. It holds only a few batches at a time. */
export async function loadMessages(place: Place, messages: Iterable<Message>): Promise<void> {
  const { cluster, settings, pattern } = place;
  await useOurTemplates(place);
  const builder = new BatchBuilder(settings.namespace, settings.bulk_size);
  const batches: Batch[] = [];
  const pipeline = new Pipeline(pipelineOptions(settings, 'files'), {
    event: (event, from) => builder.addEvent(event, from),
    notice: (notice) => builder.addNotice(notice),
    coverage: (period) =>
      builder.addDocument('collector', coverageId(period), coverageDocument(period, settings.namespace)),
  });
  for (const message of messages) {
    pipeline.push(message);
    while (pipeline.resume());
    if (builder.full) batches.push(builder.take());
    if (batches.length === BATCHES_AT_ONCE) await sendBodies(place, batches.splice(0));
  }
  pipeline.finish();
  while (pipeline.resume());
  await sendBodies(place, [...batches, builder.take()]);
  await cluster.request({ method: 'POST', path: `/${pattern}/_refresh` });
}
