import type { Settings } from '../../config/schema.ts';
import type { Origin } from '../../decode/wire/message.ts';
import type { StreamState } from '../../decode/wire/streams.ts';
import { feedFiles } from '../pipeline/files.ts';
import { pipelineOptions } from '../pipeline/options.ts';
import { Pipeline } from '../pipeline/pipeline.ts';
import { CheckpointFile } from './checkpoint.ts';

// The templates that a replay can decode with.

export function checkpointTemplates(dataDir: string): readonly StreamState[] {
  const checkpoint = new CheckpointFile(dataDir).read();
  return typeof checkpoint === 'string' ? [] : checkpoint.pipeline.decoder.streams;
}

/** Keeps the templates of connections that closed within the capture. */
class TemplateReader extends Pipeline {
  override endSessions(_ended: (origin: Origin) => boolean): void {}
}

export async function captureTemplates(
  paths: readonly string[],
  settings: Settings,
  warning: (text: string) => void,
): Promise<readonly StreamState[]> {
  const ignore = (): void => {};
  const reader = new TemplateReader(pipelineOptions(settings, 'files'), { event: ignore, notice: ignore, raw: ignore });
  await feedFiles(paths, reader, { warning });
  return reader.snapshot().decoder.streams;
}
