import { Worker } from 'node:worker_threads';
import type { Notice } from '../../ecs/notice.ts';
import { Failure } from '../../errors.ts';
import type { Access, Progress, Receiver, ReceiverCounters, ReceiverEvents, ReceiverOptions } from './receiver.ts';

export type Call =
  | { method: 'start' | 'counters' | 'stop' }
  | { method: 'release'; position: number }
  | { method: 'reload'; access: Access };

export type Report =
  { progress: Progress } | { losing: Notice } | { warning: string } | { id: number; value?: unknown; failure?: string };

/** A Receiver in a thread of its own, so that neither decoding nor the cluster ever keeps it from its sockets. */
export class ReceiverThread {
  /** Rejects if the thread dies. */
  readonly died: Promise<never>;
  readonly #worker: Worker;
  readonly #calls = new Map<number, { resolve(value: unknown): void; reject(error: unknown): void }>();
  #lastId = 0;
  #death: unknown;

  constructor(options: ReceiverOptions, events: ReceiverEvents) {
    this.#worker = new Worker(new URL('./worker.js', import.meta.url), {
      workerData: options,
      // Each datagram is a buffer outside the heap, freed only by a collection, so those must come often.
      resourceLimits: { maxYoungGenerationSizeMb: 4 },
    });
    this.#worker.on('message', (report: Report) => {
      if ('progress' in report) events.progress(report.progress);
      else if ('losing' in report) events.losing(report.losing);
      else if ('warning' in report) events.warning(report.warning);
      else if (report.failure === undefined) this.#calls.get(report.id)?.resolve(report.value);
      else this.#calls.get(report.id)?.reject(new Failure(report.failure));
      if ('id' in report) this.#calls.delete(report.id);
    });
    this.died = new Promise((_, reject) => this.#worker.once('error', reject));
    this.died.catch((error) => {
      this.#death = error;
      for (const { reject } of this.#calls.values()) reject(error);
    });
  }

  start(): ReturnType<Receiver['start']> {
    return this.#call({ method: 'start' });
  }

  counters(): Promise<ReceiverCounters> {
    return this.#call({ method: 'counters' });
  }

  reload(access: Access): Promise<void> {
    return this.#call({ method: 'reload', access });
  }

  /** Frees the journal up to `position`. It still works after `stop`. */
  release(position: number): Promise<void> {
    return this.#call({ method: 'release', position });
  }

  /** Closes the listeners and syncs the journal. */
  stop(): Promise<void> {
    return this.#call({ method: 'stop' });
  }

  async close(): Promise<void> {
    await this.#worker.terminate();
  }

  #call<Value>(call: Call): Promise<Value> {
    if (this.#death) return Promise.reject(this.#death);
    const id = ++this.#lastId;
    this.#worker.postMessage({ ...call, id });
    return new Promise((resolve, reject) =>
      this.#calls.set(id, { resolve: (value) => resolve(value as Value), reject }),
    );
  }
}
