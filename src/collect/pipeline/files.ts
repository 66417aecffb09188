import { stat } from 'node:fs/promises';
import { type CaptureItem, CaptureReader } from '../../decode/capture/reader.ts';
import { CAPTURE_SKIPS, type CaptureSkip } from '../../decode/capture/sink.ts';
import { UsageError } from '../../errors.ts';
import type { Pipeline } from './pipeline.ts';

export interface FeedHooks {
  /** Called after each message. A promise holds the input back until it settles. */
  pause?(): Promise<unknown> | undefined;
  warning(text: string): void;
  /** Called after each chunk of input. `total` is undefined for a pipe. */
  progress?(done: number, total: number | undefined): Promise<unknown> | undefined;
}

/**
 * Runs capture files through a pipeline and finishes it. Files that cannot be read cost the others nothing: they are
 * reported at the end, in one UsageError.
 */
export async function feedFiles(paths: readonly string[], pipeline: Pipeline, hooks: FeedHooks): Promise<void> {
  const total = await totalSize(paths);
  const errors: string[] = [];
  let done = 0;
  const reader = new CaptureReader({ warning: hooks.warning, read: (bytes) => (done += bytes) });

  for (const path of paths) {
    const chunks = reader.read(path);
    const next = (): Promise<IteratorResult<CaptureItem[]> | undefined> =>
      chunks.next().catch((error: unknown) => {
        if (!(error instanceof UsageError)) throw error;
        errors.push(error.message);
        return undefined;
      });
    try {
      for (let chunk = await next(); chunk && !chunk.done; chunk = await next()) {
        await feed(chunk.value, pipeline, hooks);
        await hooks.progress?.(done, total);
      }
    } finally {
      await chunks.return(undefined);
    }
  }
  await feed(reader.end(), pipeline, hooks);
  pipeline.finish();
  while (pipeline.resume()) await hooks.pause?.();

  pipeline.counters.capture = reader.skipped;
  for (const [reason, amount] of Object.entries(reader.skipped)) {
    if (reason !== 'other-traffic') hooks.warning(`skipped ${amount} ${CAPTURE_SKIPS[reason as CaptureSkip]}`);
  }
  if (errors.length > 0) throw new UsageError(errors.join('\n'));
  if (pipeline.counters.messages === 0) {
    hooks.warning(
      'found no IPFIX or NetFlow v9 message; check the capture filter, and that the export is not encrypted',
    );
  }
}

async function feed(items: readonly CaptureItem[], pipeline: Pipeline, hooks: FeedHooks): Promise<void> {
  for (const item of items) {
    if ('ended' in item) pipeline.endSessions(item.ended);
    else pipeline.push(item);
    do {
      const pause = hooks.pause?.();
      if (pause) await pause;
    } while (pipeline.resume());
  }
}

async function totalSize(paths: readonly string[]): Promise<number | undefined> {
  if (paths.includes('-')) return undefined;
  // A missing file is reported when its turn comes.
  const stats = await Promise.all(paths.map((path) => stat(path).catch(() => undefined)));
  return stats.some((each) => each?.isFIFO()) ? undefined : stats.reduce((sum, each) => sum + (each?.size ?? 0), 0);
}
