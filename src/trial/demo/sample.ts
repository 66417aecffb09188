import { pipelineOptions } from '../../collect/pipeline/options.ts';
import { Pipeline } from '../../collect/pipeline/pipeline.ts';
import { settingsSchema } from '../../config/schema.ts';
import type { Document } from '../../ecs/document.ts';
import { EventWriter } from '../../ecs/event-writer.ts';
import { JsonWriter } from '../../ecs/json-writer.ts';
import { exportMessages } from '../simulate/exporter.ts';
import { DEFAULT_TRAFFIC, traffic } from '../simulate/traffic.ts';

/** One document of each action, decoded from simulated messages with no cluster. */
export function sampleDocuments(): Document[] {
  const settings = settingsSchema.parse({});
  const out = new JsonWriter();
  const writer = new EventWriter(out, settings.namespace);
  const seen = new Set<string>();
  const pipeline = new Pipeline(pipelineOptions(settings, 'files'), {
    event: (event, from) => {
      if (!seen.has(event.action)) writer.write(event, from.observer);
      seen.add(event.action);
    },
    notice: () => {},
  });
  for (const message of exportMessages(traffic({ ...DEFAULT_TRAFFIC, count: 100 }))) pipeline.push(message);
  return out.written
    .toString()
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));
}
