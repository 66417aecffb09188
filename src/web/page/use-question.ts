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

export interface Filling {
  readonly values: Values;
  /** The zone that went with the last request. It is offered again, and never assumed. */
  readonly lastZone?: string | undefined;
  /** `chosen`: in reply to a refusal, and so for the present request alone. */
  onChange(values: Values, chosen?: boolean): void;
  onNew?(): void;
}

/**
 * A form whose `settings` say how to read its `request` fields. When those change, the settings go, but for any that were
 * typed since `used` was last called: they are for the request that is being written.
 */
export function useFilling(
  place: Place,
  fields: readonly string[],
  { request, settings }: { request: readonly string[]; settings: readonly string[] },
  record: (values: Values) => void = amend,
): Filling & { used(): void } {
  const [values, setValues] = useState(only(fields, place.values));
  const [lastZone, setLastZone] = useState<string>();
  const typed = useRef(new Set<string>()).current;
  const hasRequest = (form: Values): boolean => request.some((name) => form[name]?.trim());
  function onChange(edited: Values, chosen?: boolean): void {
    const changed = fields.filter((name) => (edited[name] ?? '') !== (values[name] ?? ''));
    for (const name of changed) typed[chosen ? 'delete' : 'add'](name);
    const isAnother = hasRequest(values) && changed.some((name) => request.includes(name));
    const stale = isAnother ? settings.filter((name) => !typed.has(name) || !hasRequest(edited)) : [];
    const next = { ...edited, ...only(stale, {}) };
    if (edited.timezone && !next.timezone) setLastZone(edited.timezone);
    record(next);
    setValues(next);
  }
  return { values, lastZone, onChange, onNew: goAfresh, used: () => typed.clear() };
}

export interface Question<Reply> extends Filling {
  readonly request: Request<Reply>;
  onSubmit(): void;
}

const OF_A_TIME = { request: ['at', 'until', 'last'], settings: ['timezone', 'date_order', 'year', 'read_as'] };
/** A period is the desk's own, and so is its zone. */
const OF_A_PERIOD = { request: ['from', 'to', 'last'], settings: ['date_order'] };

/** A form and its reply, which never disagree: an edit begins a new step, and Back returns to the reply as it was. */
export function useQuestion<Reply>(
  place: Place,
  fields: readonly string[],
  send: (values: Values, signal: AbortSignal) => Promise<Reply>,
): Question<Reply> {
  const [kept, keep] = useKept<Reply | undefined>('reply', undefined);
  const request = useRequest(kept);
  const form = useFilling(place, fields, fields.includes('at') ? OF_A_TIME : OF_A_PERIOD, (next) => {
    if (linkTo('', next) === linkTo('', form.values)) return;
    if (kept) remember(place.view, next);
    else amend(next);
    keep(undefined);
    request.clear();
  });
  function onSubmit(): void {
    form.used();
    request.run(async (signal) => {
      const reply = await send(form.values, signal);
      if (!signal.aborted) keep(reply);
      return reply;
    });
  }
  useEffect(() => {
    if (place.ask && !kept) onSubmit();
  }, []);
  return { ...form, request, onSubmit };
}
