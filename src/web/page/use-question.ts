import { useEffect, useLayoutEffect, useRef, useState } from 'preact/hooks';
import { type ProblemBody, problemIn } from './api.ts';
import { amend, goAfresh, linkTo, only, type Place, remember, useKept, type Values } from './links.ts';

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
export function useRequest<Reply>(first?: Reply): Request<Reply> {
  const [outcome, setOutcome] = useState<Outcome<Reply>>({ reply: first });
  const latest = useRef<AbortController | undefined>(undefined);
  useLayoutEffect(() => () => latest.current?.abort(), []);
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

/** A request whose last reply Back restores. */
export function useKeptRequest<Reply>(name: string): Request<Reply> & { readonly kept: Reply | undefined } {
  const [kept, keep] = useKept<Reply | undefined>(name, undefined);
  const request = useRequest(kept);
  return {
    ...request,
    kept,
    run: (send) =>
      request.run(async (signal) => {
        const reply = await send(signal);
        if (!signal.aborted) keep(reply);
        return reply;
      }),
    clear() {
      keep(undefined);
      request.clear();
    },
  };
}

export interface Filling {
  readonly values: Values;
  /** The zone that went with the last request. It is offered again, and never assumed. */
  readonly lastZone?: string | undefined;
  /** `chosen`: in reply to a refusal, and so for the present request alone. */
  onChange(values: Values, chosen?: boolean): void;
  onNew?(): void;
}

/** The `settings` read or narrow what the `request` fields hold, and nothing that takes its place. */
export interface Belonging {
  readonly request: readonly string[];
  readonly settings: readonly string[];
  /** Each field is a whole request. Otherwise, filling in one that was empty completes the request. */
  readonly whole?: boolean;
}

/**
 * A form whose settings go when their request changes. Those typed since `used` was last called stay until the form is
 * emptied: they are for the request that is being written. `used` returns its own undoing.
 */
export function useFilling(
  place: Place,
  fields: readonly string[],
  belongings: readonly Belonging[],
  record: (values: Values) => void = amend,
): Filling & { used(): () => void } {
  const [values, setValues] = useState(only(fields, place.values));
  const [lastZone, setLastZone] = useState<string>();
  // `basis` is the form as it arrived, was asked or had a choice made for it.
  const [{ basis, typed }, keep] = useKept('filling', { basis: values, typed: [] as string[] });
  const has = (form: Values, names: readonly string[]): boolean => names.some((name) => form[name]?.trim());
  function onChange(edited: Values, chosen?: boolean): void {
    const changed = fields.filter((name) => (edited[name] ?? '') !== (values[name] ?? ''));
    const own = chosen ? typed.filter((name) => !changed.includes(name)) : [...new Set([...typed, ...changed])];
    const all = belongings.flatMap(({ request }) => request);
    const isEmptied = has(values, all) && !has(edited, all);
    const stale = belongings.flatMap(({ request, settings, whole }) => {
      const isAnother = changed.some((name) => request.includes(name) && has(basis, whole ? request : [name]));
      return settings.filter((name) => isEmptied || (isAnother && !own.includes(name)));
    });
    const next = { ...edited, ...only(stale, {}) };
    if (edited.timezone && !next.timezone) setLastZone(edited.timezone);
    record(next);
    keep({ basis: chosen ? next : basis, typed: own });
    setValues(next);
  }
  function used(): () => void {
    keep({ basis: values, typed: [] });
    return () => keep({ basis, typed });
  }
  return { values, lastZone, onChange, onNew: goAfresh, used };
}

export interface Question<Reply> extends Filling {
  readonly request: Request<Reply>;
  onSubmit(): void;
}

/** A form and its reply, which never disagree: an edit begins a new step, and Back returns to the reply as it was. */
export function useQuestion<Reply>(
  place: Place,
  fields: readonly string[],
  belongings: readonly Belonging[],
  send: (values: Values, signal: AbortSignal) => Promise<Reply>,
): Question<Reply> {
  const request = useKeptRequest<Reply>('reply');
  const form = useFilling(place, fields, belongings, (next) => {
    if (linkTo('', next) === linkTo('', form.values)) return;
    if (request.kept) remember(place.view, next);
    else amend(next);
    request.clear();
  });
  function onSubmit(): void {
    const undo = form.used();
    request.run((signal) =>
      send(form.values, signal).catch((error: unknown) => {
        // A form that is refused is still being written.
        if (problemIn(error).field && !signal.aborted) undo();
        throw error;
      }),
    );
  }
  useEffect(() => {
    if (place.ask && !request.kept) onSubmit();
  }, []);
  return { ...form, request, onSubmit };
}
