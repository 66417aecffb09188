import { Problem } from './problem.ts';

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
