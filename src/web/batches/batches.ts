import type { Question } from '../../inquiry/holdings/question.ts';
import { Gate, within } from '../http/limits.ts';
import { Problem, tooMany } from '../http/problem.ts';
import { Job, type ListedBatch } from './job.ts';
import type { Answered, Order, Preview, Signing } from './messages.ts';
import { BatchThread } from './thread.ts';

const RUNNING = { all: 6, own: 3 };
/** A caller's oldest finished batch makes way for a new one. */
const KEPT_OF_ONE_CALLER = 50;
const KEPT_BYTES = 512 * 2 ** 20;

export interface Commission {
  readonly order: Order;
  readonly signing: Signing;
  /** With the caller's own credentials. */
  answer(questions: readonly Question[], signal: AbortSignal): Promise<Answered>;
}

/** Every caller's batches. They take turns, a few rows at a time, and apart from single questions. */
export class Batches {
  readonly #jobs = new Map<string, Job>();
  /** The owner of each thread, from before its files are read. */
  readonly #threads = new Map<BatchThread, string>();
  readonly #turns = new Gate('batches', 2, Infinity);
  readonly #timeoutMs: number;
  readonly #explain: (error: unknown) => Problem;

  constructor(timeoutMs: number, explain: (error: unknown) => Problem) {
    [this.#timeoutMs, this.#explain] = [timeoutMs, explain];
  }

  /** Resolves when the files have been read. */
  async begin(owner: string, commission: Commission, signal: AbortSignal): Promise<Job> {
    const owners = [...this.#threads.values()];
    if (owners.filter((each) => each === owner).length >= RUNNING.own)
      throw tooMany('busy', `you have ${RUNNING.own} batches running, which is the most for one caller`, 30);
    if (owners.length >= RUNNING.all) throw tooMany('busy', 'the server has as many batches as it can take', 30);
    const thread = new BatchThread();
    this.#threads.set(thread, owner);
    try {
      const preview = await thread.read(commission.order, signal);
      requireQuestions(preview);
      const job = new Job(owner, preview, commission.order);
      const finished = [...this.#jobs.values()].filter((each) => each.owner === owner && each.status.expires);
      for (const old of finished.slice(0, 1 - KEPT_OF_ONE_CALLER)) this.forget(old);
      this.#jobs.set(job.status.id, job);
      void this.#run(job, thread, commission.signing, commission.answer);
      return job;
    } catch (error) {
      await this.#end(thread);
      throw error;
    }
  }

  /** The newest first. */
  list(owner: string): ListedBatch[] {
    const own = [...this.#jobs.values()].filter((job) => job.owner === owner).reverse();
    return own.map(({ status: { id, names, case: reference, state, done, total, created, expires } }) => {
      return { id, names, case: reference, state, done, total, created, expires };
    });
  }

  /** Another caller's batch is as good as none. */
  find(owner: string, id: string): Job {
    const job = this.#jobs.get(id);
    if (job?.owner === owner) return job;
    const message = 'you have no such batch; each is kept for an hour, and only for the credentials that began it';
    throw new Problem(404, { code: 'not-found', message });
  }

  forget(job: Job): void {
    job.stopping.abort();
    this.#jobs.delete(job.status.id);
  }

  sweep(): void {
    for (const job of this.#jobs.values()) if (Date.parse(job.status.expires ?? '') <= Date.now()) this.forget(job);
  }

  async close(): Promise<void> {
    for (const job of this.#jobs.values()) this.forget(job);
    await Promise.all([...this.#threads.keys()].map((thread) => this.#end(thread)));
  }

  async #run(job: Job, thread: BatchThread, signing: Signing, answer: Commission['answer']): Promise<void> {
    const { signal } = job.stopping;
    signal.addEventListener('abort', () => void this.#end(thread));
    try {
      thread.tell({ signing });
      for (;;) {
        const message = await thread.next();
        if ('ending' in message) return job.finish(message.ending);
        if ('part' in message) job.add(message.part);
        if (!('questions' in message)) continue;
        this.#requireRoom();
        const turn = () => within(this.#timeoutMs, signal, (own) => answer(message.questions, own));
        const answered = await this.#turns.run(turn, signal);
        job.status.unaudited += answered.answers.filter(({ audited }) => audited === false).length;
        thread.tell(answered);
      }
    } catch (error) {
      if (!signal.aborted) job.fail(this.#explain(error).body);
    } finally {
      await this.#end(thread);
    }
  }

  #requireRoom(): void {
    if ([...this.#jobs.values()].reduce((sum, { bytes }) => sum + bytes, 0) > KEPT_BYTES)
      throw tooMany('busy', 'the server holds as many answers as it can, until batches are deleted or expire', 3600);
  }

  #end(thread: BatchThread): Promise<void> {
    this.#threads.delete(thread);
    return thread.stop();
  }
}

/** As at the command line, a batch with no readable row is wrong input. */
function requireQuestions({ total, refused, refusals: [first] }: Preview): void {
  if (refused < total) return;
  const cause = first?.error ?? {
    code: 'empty',
    field: 'file',
    message: 'there are no requests in it; check the file',
  };
  throw new Problem(400, cause);
}
