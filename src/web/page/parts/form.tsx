import { type ComponentChildren, createContext, type JSX } from 'preact';
import { useContext, useEffect, useRef } from 'preact/hooks';
import type { ProblemBody } from '../api.ts';
import type { Values } from '../links.ts';
import { ORDERS, sentence } from '../words.ts';

interface State {
  readonly values: Values;
  readonly problem?: ProblemBody | undefined;
  onChange(values: Values): void;
}

const FormState = createContext<State>({ values: {}, onChange: () => {} });

export function Form(props: State & { title: string; onSubmit(): void; children: ComponentChildren }): JSX.Element {
  const submit = (event: Event): void => {
    event.preventDefault();
    props.onSubmit();
  };
  return (
    <form class="card form" onSubmit={submit} aria-labelledby="title">
      <h1 id="title">{props.title}</h1>
      <FormState.Provider value={props}>{props.children}</FormState.Provider>
    </form>
  );
}

interface FieldProps {
  readonly name: string;
  readonly label: string;
  readonly hint?: string;
  readonly placeholder?: string;
  readonly type?: 'password';
  readonly autocomplete?: string;
  readonly list?: string;
  /** Makes it a choice: each value with its label. */
  readonly options?: Readonly<Record<string, string>>;
  /** Makes it a text area. */
  readonly rows?: number;
  readonly focus?: boolean;
  /** Its refusal is shown by the row that it is in. */
  readonly inRow?: boolean;
  /** The fields that it stands in place of, which a change empties. */
  readonly replaces?: readonly string[];
  readonly onPaste?: (event: ClipboardEvent) => void;
}

export function Field({
  name,
  label,
  hint,
  options,
  rows,
  focus,
  inRow,
  type,
  list,
  replaces = [],
  ...rest
}: FieldProps): JSX.Element {
  const { values, problem, onChange } = useContext(FormState);
  const wrong = problem?.field === name;
  const value = values[name] ?? '';
  useEffect(() => {
    if (focus && !value && matchMedia('(pointer: fine)').matches) document.getElementById(name)?.focus();
  }, []);
  const shared = {
    id: name,
    value,
    'aria-invalid': wrong,
    'aria-describedby': wrong ? 'refusal' : hint && `${name}-hint`,
    onInput: ({ currentTarget }: { currentTarget: { value: string } }) =>
      onChange({ ...values, ...Object.fromEntries(replaces.map((other) => [other, ''])), [name]: currentTarget.value }),
  };
  const typed = { ...shared, autocomplete: 'off', autocapitalize: 'none', spellcheck: false, ...rest } as const;
  return (
    <div class="field">
      <label for={name}>{label}</label>
      {options ? (
        <select {...shared}>
          {Object.entries({ ...options, [value]: options[value] ?? value }).map(([option, text]) => (
            <option key={option} value={option}>
              {text}
            </option>
          ))}
        </select>
      ) : rows ? (
        <textarea {...typed} rows={rows} />
      ) : type ? (
        <input {...typed} type={type} />
      ) : (
        <input {...typed} list={list as string} />
      )}
      {hint && !wrong && (
        <p class="hint" id={`${name}-hint`}>
          {hint}
        </p>
      )}
      {wrong && !inRow && <Refusal problem={problem} />}
    </div>
  );
}

/** Fields side by side. A refusal of one takes the width of all. */
export function Row({ names, children }: { names: readonly string[]; children: ComponentChildren }): JSX.Element {
  const { problem } = useContext(FormState);
  return (
    <div>
      <div class={`row row-${names[0]}`}>{children}</div>
      {problem && names.includes(problem.field ?? '') && <Refusal problem={problem} />}
    </div>
  );
}

function labelOf(setting: string, choice: string): string {
  if (setting === 'date_order') return ORDERS[choice as keyof typeof ORDERS] ?? choice;
  const [, left, right] = /^(.*)=(.*)$/.exec(choice) ?? [];
  if (setting === 'read_as') return right ? `“${left}” is ${right}` : `Pass over “${left}”`;
  if (setting !== 'column') return choice;
  return left === 'ignore' ? `Ignore “${right}”` : right === 'none' ? `No ${left} column` : `${left}: “${right}”`;
}

/** Why something was not read, with the choices that settle it. Nothing is chosen for the reader. */
export function Refusal({
  problem,
  where,
  id = 'refusal',
}: {
  problem: ProblemBody;
  where?: string;
  id?: string;
}): JSX.Element {
  const { values, onChange } = useContext(FormState);
  const { setting, message } = problem;
  const choices = problem.choices?.length ? problem.choices : setting === 'timezone' ? ['UTC'] : [];
  const focus = (name: string): void => {
    const field = document.getElementById(name);
    field?.closest('details')?.setAttribute('open', '');
    field?.focus();
  };
  const settle = (name: string, choice: string): void => {
    const earlier = name === 'read_as' || name === 'column' ? values[name] : undefined;
    onChange({ ...values, [name]: earlier ? `${earlier}\n${choice}` : choice });
    document.querySelector<HTMLElement>('[type=submit]')?.focus();
  };
  return (
    <div class="refusal" id={id}>
      <p role="alert">
        {where && <b>{where}: </b>}
        {sentence(message)}
      </p>
      {setting && setting !== problem.field && (
        <div class="choices">
          {choices.map((choice) => (
            <button key={choice} type="button" onClick={() => settle(setting, choice)}>
              {labelOf(setting, choice)}
            </button>
          ))}
          {setting !== 'date_order' && (
            <button type="button" onClick={() => focus(setting)}>
              {setting === 'timezone' ? 'Another zone…' : setting === 'year' ? 'Give the year…' : 'Something else…'}
            </button>
          )}
        </div>
      )}
    </div>
  );
}

/** Open whenever one of its fields has a say, so that nothing hidden changes an answer. The date order shows in the reading. */
export function More({ names, children }: { names: readonly string[]; children: ComponentChildren }): JSX.Element {
  const { values, problem } = useContext(FormState);
  const details = useRef<HTMLDetailsElement>(null);
  const used = names.filter((name) => (values[name] && name !== 'date_order') || problem?.field === name).join();
  useEffect(() => {
    if (used) details.current?.setAttribute('open', '');
  }, [used]);
  return (
    <details class="more" ref={details}>
      <summary>More options</summary>
      <div class="stack">{children}</div>
    </details>
  );
}

/** Never disabled, which would take the keyboard's focus from it. */
export function Submit({ busy, children }: { busy?: boolean | undefined; children: ComponentChildren }): JSX.Element {
  return (
    <button type="submit" class="primary" aria-disabled={busy} onClick={(event) => busy && event.preventDefault()}>
      {busy && <span class="spinner" />}
      {children}
    </button>
  );
}
