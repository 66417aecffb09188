import { useEffect, useState } from 'preact/hooks';
import { type Place, remember, type Values } from './links.ts';
import { type Request, useRequest } from './use-request.ts';

export interface Question<Reply> {
  readonly request: Request<Reply>;
  readonly values: Values;
  onChange(values: Values): void;
  onSubmit(): void;
}

/** A form and its reply. The reply goes as soon as the form changes, so the two never disagree. */
export function useQuestion<Reply>(
  { view, values: linked, ask }: Place,
  fields: readonly string[],
  send: (values: Values, signal: AbortSignal) => Promise<Reply>,
): Question<Reply> {
  const [values, setValues] = useState<Values>(Object.fromEntries(fields.map((name) => [name, linked[name]])));
  const request = useRequest<Reply>();
  const onSubmit = (): void => {
    remember(view, values);
    request.run((signal) => send(values, signal));
  };
  const onChange = (next: Values): void => {
    request.clear();
    setValues(next);
  };
  useEffect(() => {
    if (ask) onSubmit();
  }, []);
  return { request, values, onChange, onSubmit };
}
