import { useEffect, useRef, useState } from 'preact/hooks';
import { type ProblemBody, problemIn } from './api.ts';

export interface Outcome<Reply> {
  readonly busy?: boolean;
  readonly reply?: Reply | undefined;
  readonly problem?: ProblemBody | undefined;
}

export interface Request<Reply> extends Outcome<Reply> {
  /** With a delay, it waits for the typing to pause. */
  run(send: (signal: AbortSignal) => Promise<Reply>, delayMs?: number): void;
  clear(): void;
}

/** Only the latest request counts, so a slow reply never shows beside a newer question. */
export function useRequest<Reply>(): Request<Reply> {
  const [outcome, setOutcome] = useState<Outcome<Reply>>({});
  const latest = useRef<AbortController | undefined>(undefined);
  useEffect(() => () => latest.current?.abort(), []);
  return {
    ...outcome,
    run(send, delayMs = 0) {
      latest.current?.abort();
      latest.current = new AbortController();
      const { signal } = latest.current;
      setOutcome({ busy: true });
      setTimeout(async () => {
        if (signal.aborted) return;
        const next = await send(signal).then(
          (reply) => ({ reply }),
          (error: unknown) => ({ problem: problemIn(error) }),
        );
        if (!signal.aborted) setOutcome(next);
      }, delayMs);
    },
    clear() {
      latest.current?.abort();
      setOutcome({});
    },
  };
}
