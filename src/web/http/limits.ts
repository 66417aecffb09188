import { Problem, tooMany } from './problem.ts';

const RETRY_SECONDS = 5;

/** Lets some work run at once and more wait its turn, and refuses the rest. */
export class Gate {
  readonly #what: string;
  readonly #mayWait: number;
  readonly #waiting = new Set<() => void>();
  #free: number;

  constructor(what: string, atOnce: number, mayWait: number) {
    [this.#what, this.#free, this.#mayWait] = [what, atOnce, mayWait];
  }

  /** The place is held until the work has really ended, whether or not anyone still waits for it. */
  async run<Value>(work: () => Promise<Value>, signal?: AbortSignal): Promise<Value> {
    signal?.throwIfAborted();
    if (this.#free > 0) this.#free--;
    else await this.#turn(signal);
    try {
      return await work();
    } finally {
      const [next] = this.#waiting;
      if (next) next();
      else this.#free++;
    }
  }

  #turn(signal: AbortSignal | undefined): Promise<void> {
    if (this.#waiting.size >= this.#mayWait) {
      throw tooMany('busy', `the server has as many ${this.#what} as it can take`, RETRY_SECONDS);
    }
    return new Promise((resolve, reject) => {
      const leave = (): void => {
        this.#waiting.delete(leave);
        signal?.removeEventListener('abort', leave);
        if (signal?.aborted) reject(signal.reason);
        else resolve();
      };
      this.#waiting.add(leave);
      signal?.addEventListener('abort', leave);
    });
  }
}

/** Rejects as soon as the time is up or `outer` aborts. The work is told by its signal, and ends when it can. */
export async function within<Value>(
  ms: number,
  outer: AbortSignal,
  work: (signal: AbortSignal) => Promise<Value>,
): Promise<Value> {
  outer.throwIfAborted();
  const own = new AbortController();
  const giveUp = (): void => own.abort(outer.reason);
  const timer = setTimeout(() => own.abort(tooSlow(ms)), ms);
  outer.addEventListener('abort', giveUp);
  try {
    return await new Promise((resolve, reject) => {
      own.signal.addEventListener('abort', () => reject(own.signal.reason));
      work(own.signal).then(resolve, reject);
    });
  } finally {
    clearTimeout(timer);
    outer.removeEventListener('abort', giveUp);
  }
}

function tooSlow(ms: number): Problem {
  const message = `this took more than ${ms / 1000} s; ask for less, try later, or have answer_timeout raised`;
  return new Problem(504, { code: 'timed-out', message });
}
