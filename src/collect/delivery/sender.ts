import { setMaxListeners } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import type { BulkItem } from '../../cluster/bulk.ts';
import { ClusterError, hasStatus, reasonOf, refusal } from '../../cluster/error.ts';
import type { Batch } from '../../ecs/batch.ts';
import { Failure } from '../../errors.ts';
import { cutTo, halves, idAt, isShardFull, itemAt, type Outcome, outcomeOf, pick } from './bulk-items.ts';
import { type DeadLetter, deadLetter } from './dead-letters.ts';
import { Refusals, type Retrial, type Taken } from './refusals.ts';
import { RequestSize } from './request-size.ts';

const FIRST_BACKOFF_MS = 100;
const MAX_BACKOFF_MS = 5000;
/** A proxy may answer a body that is too large with a reset, so a request that keeps failing is cut down to this. */
const SMALL_BYTES = 256 * 1024;
/** How often a request of one document must be rejected before the document is blamed. */
const LONE_ATTEMPTS = 4;

export type RetryReason =
  'no-reply' | 'overloaded' | 'server-error' | 'unauthorized' | 'too-large' | 'refusing' | 'other';

/** The cluster refuses documents for a fault of its own. */
class Refusing extends Failure {}

interface Target {
  /** Throws unless the data streams are fit to be written to. */
  prepare(): Promise<unknown>;
  bulk(batch: Batch): Promise<BulkItem[]>;
}

export interface SenderOptions {
  /** Gives up once the cluster has taken nothing for this long, or at once if it refuses the account. */
  readonly patienceMs?: number;
  /** Keeps sending documents while nearly all are refused, where otherwise each would be a dead letter. */
  readonly deferRefused?: boolean;
  /** Told of each failure that will be retried. */
  retrying?(error: Failure, reason: RetryReason): void;
  /** Told of each document that was there already, or is refused for good. */
  notCreated?(id: string, outcome: Outcome): void;
}

/** What is left of one batch. */
interface Job {
  readonly parts: Batch[];
  readonly letters: DeadLetter[];
  readonly counts: Record<Outcome, number>;
  /** The parts whose refusal was not believed. */
  readonly deferred: Map<Batch, Taken>;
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
  readonly #size = new RequestSize();
  readonly #refusals = new Refusals();
  readonly #jobs = new Set<Job>();

  constructor(target: Target, options: SenderOptions, signal: AbortSignal) {
    this.#target = target;
    this.#options = options;
    this.#signal = signal;
    setMaxListeners(0, signal);
  }

  /** How many documents are being sent again because the cluster refuses them for a fault of its own. */
  get deferred(): number {
    return [...this.#jobs].flatMap((job) => [...job.deferred.keys()]).reduce((sum, { ends }) => sum + ends.length, 0);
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
    const job: Job = { parts: [batch], letters: [], counts, deferred: new Map(), failures: 0, rejections: 0 };
    this.#jobs.add(job);
    try {
      for (let part = job.parts.shift(); part; part = job.parts.shift()) await this.#attempt(job, part);
    } finally {
      this.#jobs.delete(job);
    }
    return job.letters;
  }

  async #attempt(job: Job, part: Batch): Promise<void> {
    if (part.body.length > this.#size.limit && part.ends.length > 1) {
      replace(job, part, cutTo(part, this.#size.limit));
      return;
    }
    await this.ready();
    const whenDeferred = job.deferred.get(part);
    const retrial = whenDeferred && { whenDeferred, whenSent: this.#refusals.taken };
    const reply = await this.#target.bulk(part).catch(expected);
    const error =
      reply instanceof Failure ? this.#failed(job, part, reply, retrial) : this.#answered(job, part, reply, retrial);
    if (error) await this.#backOff(error, ++job.failures);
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
  #answered(job: Job, part: Batch, items: readonly BulkItem[], retrial?: Retrial): Failure | undefined {
    const outcomes = items.map(outcomeOf);
    const deferred = this.#options.deferRefused ? this.#refusals.judge(part, outcomes, retrial) : undefined;
    const again: number[] = [];
    for (let index = 0; index < items.length; index++) {
      const outcome = outcomes[index];
      if (!outcome || (outcome === 'refused' && deferred?.has(index))) again.push(index);
      else {
        job.counts[outcome]++;
        if (outcome !== 'created') this.#options.notCreated?.(idAt(part, index), outcome);
        if (outcome === 'refused') job.letters.push(deadLetter(itemAt(part, index), items[index] as BulkItem));
      }
    }
    this.#size.passed(part.body.length);
    job.deferred.delete(part);
    if (again.length < items.length) [this.trouble, job.failures, job.rejections] = [undefined, 0, 0];
    const first = items[again[0] ?? -1];
    if (!first) return undefined;
    const rest = pick(part, again);
    const blamed = items[again.find((index) => deferred?.has(index) || isShardFull(items[index]?.error)) ?? -1];
    if (blamed) return this.#defer(job, rest, blamed, retrial);
    job.parts.unshift(rest);
    return refusal('a write', first.status, first);
  }

  #failed(job: Job, part: Batch, error: Failure, retrial?: Retrial): Failure | undefined {
    const divisible = part.ends.length > 1;
    const rejected = hasStatus(error, 400, 413);
    if (rejected && divisible) {
      // Halving finds a size that passes, or the document that spoils the request.
      if (error.status === 413) this.#size.tooLarge(part.body.length);
      this.#options.retrying?.(error, retryReason(error));
      replace(job, part, error.status === 413 ? [part] : halves(part));
      return undefined;
    }
    if (rejected && ++job.rejections >= LONE_ATTEMPTS) {
      const item = { status: error.status as number, error: { reason: error.message } };
      job.rejections = 0;
      job.deferred.delete(part);
      if (this.#options.deferRefused && this.#refusals.judge(part, ['refused'], retrial, true).size > 0) {
        return this.#defer(job, part, item, retrial);
      }
      job.letters.push(deadLetter(part.body, item));
      job.counts.refused++;
      this.#options.notCreated?.(idAt(part, 0), 'refused');
      return undefined;
    }
    const cut = divisible && job.failures % 3 === 2 && part.body.length > SMALL_BYTES;
    replace(job, part, cut ? halves(part) : [part]);
    return error;
  }

  /** The part goes last, as the rest of its batch may show that the cluster does take documents. */
  #defer(job: Job, part: Batch, { error }: BulkItem, retrial: Retrial | undefined): Failure {
    job.deferred.set(part, retrial?.whenDeferred ?? this.#refusals.taken);
    job.parts.push(part);
    const reason = error
      ? reasonOf(error).slice(0, 500)
      : "they go to the stream's failure store, which has the reason";
    return new Refusing(
      isShardFull(error)
        ? `a shard can take no more documents (${reason}); roll the data stream over, and run cgnat doctor to see why its policy did not`
        : `the cluster refuses nearly all documents (${reason}); mend its mapping or ingest pipeline, or turn hold_refused off to make them dead letters`,
    );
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

/** Queues the pieces in the part's place. */
function replace({ parts, deferred }: Job, part: Batch, pieces: readonly Batch[]): void {
  const whenDeferred = deferred.get(part);
  deferred.delete(part);
  if (whenDeferred) for (const piece of pieces) deferred.set(piece, whenDeferred);
  parts.unshift(...pieces);
}

/** For `catch`: anything but a Failure is a bug, which no retry mends. */
function expected(error: unknown): Failure {
  if (error instanceof Failure) return error;
  throw error;
}

function retryReason(error: Failure): RetryReason {
  if (error instanceof Refusing) return 'refusing';
  if (!(error instanceof ClusterError)) return 'other';
  const { status, type } = error;
  if (status === undefined) return 'no-reply';
  // An index that is blocked by hand answers 403.
  if (status === 429 || type === 'cluster_block_exception') return 'overloaded';
  if (status === 401 || status === 403) return 'unauthorized';
  return status === 413 ? 'too-large' : status >= 500 ? 'server-error' : 'other';
}
