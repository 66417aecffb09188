import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { pipelineOptions } from '../../collect/pipeline/options.ts';
import { Pipeline } from '../../collect/pipeline/pipeline.ts';
import { settingsSchema } from '../../config/schema.ts';
import type { Document } from '../../ecs/document.ts';
import { EventWriter } from '../../ecs/event-writer.ts';
import { JsonWriter } from '../../ecs/json-writer.ts';
import { accounting, exchanges, SIMULATED_NAS } from '../simulate/accounting.ts';
import { exportMessages, type SimulatedMessage } from '../simulate/exporter.ts';
import { INCIDENT_POOL, withIncident } from '../simulate/incidents.ts';
import { pcapOf } from '../simulate/pcap.ts';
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

export interface SampleFiles {
  readonly capture: string;
  readonly messages: readonly SimulatedMessage[];
  /** What joins its subscribers' accounts, and measures its pool. */
  readonly settings: object;
}

/** Captures of a NAT's last ten minutes and of its router's accounting. */
export async function writeSampleFiles(folder: string, now: number): Promise<SampleFiles> {
  const options = { ...DEFAULT_TRAFFIC, count: 12_000, rate: 20, subscribers: 500, start: now - 660_000 };
  const [capture, accounts] = [join(folder, 'nat.pcap'), join(folder, 'radius.pcap')];
  const messages = [...exportMessages(withIncident('exhausted', options))];
  await writeFile(capture, pcapOf(messages));
  await writeFile(accounts, pcapOf(exchanges(accounting(options), 'simulated')));
  return { capture, messages, settings: { accounts, radius_nas: SIMULATED_NAS, pools: [INCIDENT_POOL] } };
}
