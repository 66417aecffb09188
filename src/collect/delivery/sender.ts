import { setMaxListeners } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import type { BulkItem } from '../../cluster/bulk.ts';
import { ClusterError, hasStatus, refusal } from '../../cluster/error.ts';
import type { Batch } from '../../ecs/batch.ts';
import { Failure } from '../../errors.ts';
import { halves, itemAt, type Outcome, outcomeOf, pick } from './bulk-items.ts';
import { type DeadLetter, deadLetter } from './dead-letters.ts';

const FIRST_BACKOFF_MS = 100;
const MAX_BACKOFF_MS = 5000;
/** A proxy may answer a body that is too large with a reset, so a request that keeps failing is cut down to this. */
const SMALL_BYTES = 256 * 1024;
/** How often a request of one document must be rejected before the document is blamed. */
const LONE_ATTEMPTS = 4;

export type RetryReason = 'no-reply' | 'overloaded' | 'server-error' | 'unauthorized' | 'too-large' | 'other';

interface Target {
  /** Throws unless the data streams are fit to be written to. */
  prepare(): Promise<unknown>;
  bulk(batch: Batch): Promise<BulkItem[]>;
}

export interface SenderOptions {
  /** Gives up once the cluster has taken nothing for this long, or at once if it refuses the account. */
  readonly patienceMs?: number;
  /** Told of each failure that will be retried. */
  retrying?(error: Failure, reason: RetryReason): void;
}

/** What is left of one batch. */
interface Job {
  readonly parts: Batch[];
  readonly letters: DeadLetter[];
  readonly counts: Record<Outcome, number>;
  failures: number;
  rejections: number;
}

/** Sends a batch until the cluster has answered for each of its documents. */
export class Sender {
  readonly counts: Record<Outcome, number> = { created: 0, duplicate: 0, refused: 0 };
  /** Set while the cluster takes nothing. */
  trouble: { readonly since: number; readonly error: Failure } | undefined;
  readonly #target: Target;
  readonly #options: SenderOptions;
  readonly #signal: AbortSignal;
  #prepared: Promise<unknown> | undefined;
  /** Learnt from 413s, and let grow again in case the limit was raised. */
  #maxBytes = Infinity;

  constructor(target: Target, options: SenderOptions, signal: AbortSignal) {
    this.#target = target;
    this.#options = options;
    this.#signal = signal;
    setMaxListeners(0, signal);
  }

  /** Resolves once the cluster can be written to. */
  async ready(): Promise<void> {
    for (let failures = 1; ; failures++) {
      const error = await this.#prepare().then(() => undefined, expected);
      if (!error) break;
      await this.#backOff(error, failures);
    }
  }

  /** Returns the documents that were refused for good. */
  async send(batch: Batch, counts = this.counts): Promise<DeadLetter[]> {
    const job: Job = { parts: [batch], letters: [], counts, failures: 0, rejections: 0 };
    for (let part = job.parts.shift(); part; part = job.parts.shift()) {
      if (part.body.length > this.#maxBytes && part.ends.length > 1) {
        job.parts.unshift(...halves(part));
        continue;
      }
      await this.ready();
      const reply = await this.#target.bulk(part).catch(expected);
      const error = reply instanceof Failure ? this.#failed(job, part, reply) : this.#answered(job, part, reply);
      if (error) await this.#backOff(error, ++job.failures);
    }
    return job.letters;
  }

  #prepare(): Promise<unknown> {
    this.#signal.throwIfAborted();
    this.#prepared ??= this.#target.prepare().then(
      () => {
        this.trouble = undefined;
      },
      (error) => {
        this.#prepared = undefined;
        throw error;
      },
    );
    return this.#prepared;
  }

  /** Both of these queue what must be sent again, and return the reason if that should wait. */
  #answered(job: Job, part: Batch, items: readonly BulkItem[]): Failure | undefined {
    const again: number[] = [];
    for (let index = 0; index < items.length; index++) {
      const item = items[index] as BulkItem;
      const outcome = outcomeOf(item);
      if (outcome) job.counts[outcome]++;
      else again.push(index);
      if (outcome === 'refused') job.letters.push(deadLetter(itemAt(part, index), item));
    }
    this.#maxBytes *= 1.02;
    if (again.length < items.length) [this.trouble, job.failures, job.rejections] = [undefined, 0, 0];
    const first = items[again[0] ?? -1];
    if (!first) return undefined;
    job.parts.unshift(pick(part, again));
    return refusal('a write', first.status, first);
  }

  #failed(job: Job, part: Batch, error: Failure): Failure | undefined {
    const divisible = part.ends.length > 1;
    const rejected = hasStatus(error, 400, 413);
    if (rejected && divisible) {
      // Halving finds a size that passes, or the document that spoils the request.
      if (error.status === 413) this.#maxBytes = Math.max(part.body.length * 0.6, 1024);
      this.#options.retrying?.(error, retryReason(error));
      job.parts.unshift(...halves(part));
      return undefined;
    }
    if (rejected && ++job.rejections >= LONE_ATTEMPTS) {
      job.rejections = 0;
      job.letters.push(deadLetter(part.body, { status: error.status as number, error: { reason: error.message } }));
      job.counts.refused++;
      return undefined;
    }
    const cut = divisible && job.failures % 3 === 2 && part.body.length > SMALL_BYTES;
    job.parts.unshift(...(cut ? halves(part) : [part]));
    return error;
  }

  async #backOff(error: Failure, failures: number): Promise<void> {
    this.#signal.throwIfAborted();
    const { patienceMs, retrying } = this.#options;
    const reason = retryReason(error);
    const since = this.trouble?.since ?? Date.now();
    this.trouble = { since, error };
    if (patienceMs !== undefined && (reason === 'unauthorized' || Date.now() - since >= patienceMs)) throw error;
    retrying?.(error, reason);
    // Random, so that the collectors of one cluster do not all come back at once.
    const ceiling = Math.min(MAX_BACKOFF_MS, FIRST_BACKOFF_MS * 2 ** (failures - 1));
    await sleep(ceiling * (0.5 + Math.random() / 2), undefined, { signal: this.#signal });
  }
}

/** For `catch`: anything but a Failure is a bug, which no retry mends. */
function expected(error: unknown): Failure {
  if (error instanceof Failure) return error;
  throw error;
}

function retryReason(error: Failure): RetryReason {
  if (!(error instanceof ClusterError)) return 'other';
  const { status, type } = error;
  if (status === undefined) return 'no-reply';
  // An index that is blocked by hand answers 403.
  if (status === 429 || type === 'cluster_block_exception') return 'overloaded';
  if (status === 401 || status === 403) return 'unauthorized';
  return status === 413 ? 'too-large' : status >= 500 ? 'server-error' : 'other';
}
