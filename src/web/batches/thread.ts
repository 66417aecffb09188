import { on } from 'node:events';
import { Worker } from 'node:worker_threads';
import { codeOf } from '../../errors.ts';
import { Problem } from '../http/problem.ts';
import type { FromThread, Order, Preview, ToThread } from './messages.ts';

const HEAP_MB = 768;

/** Reads a batch's files and writes its downloads in a thread of its own, where no size or shape can stall a caller. */
export class BatchThread {
  readonly #worker = new Worker(new URL('./worker.js', import.meta.url), {
    resourceLimits: { maxOldGenerationSizeMb: HEAP_MB },
    env: {},
  });
  readonly #stopped = new AbortController();
  readonly #messages = on(this.#worker, 'message', { signal: this.#stopped.signal });

  constructor() {
    // An error reaches whoever waits for a message; this is for one that comes when nobody does.
    this.#worker.on('error', () => {});
  }

  async read(order: Order, signal: AbortSignal): Promise<Preview> {
    const giveUp = (): void => void this.stop();
    signal.throwIfAborted();
    signal.addEventListener('abort', giveUp);
    try {
      this.tell({ order });
      return ((await this.next()) as { preview: Preview }).preview;
    } finally {
      signal.removeEventListener('abort', giveUp);
    }
  }

  tell(message: ToThread): void {
    this.#worker.postMessage(message);
  }

  async next(): Promise<Exclude<FromThread, { problem: unknown }>> {
    const { value } = await this.#messages.next().catch((error: unknown) => {
      if (codeOf(error) !== 'ERR_WORKER_OUT_OF_MEMORY') throw error;
      const message = `the batch needs more than ${HEAP_MB} MB of memory; split it, or use "cgnat lookup --batch"`;
      throw new Problem(413, { code: 'too-large', field: 'file', message });
    });
    this.#stopped.signal.throwIfAborted();
    const [message] = value as [FromThread];
    if ('problem' in message) throw new Problem(message.problem.status, message.problem.body);
    return message;
  }

  async stop(): Promise<void> {
    this.#stopped.abort();
    await this.#worker.terminate();
  }
}
