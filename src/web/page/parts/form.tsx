import { type ComponentChildren, createContext, type JSX } from 'preact';
import { useContext, useEffect, useLayoutEffect, useRef } from 'preact/hooks';
import type { ProblemBody } from '../api.ts';
import { entriesOf, only, REPEATED } from '../links.ts';
import type { Filling } from '../use-question.ts';
import { LABELS, ORDERS, sentence } from '../words.ts';

interface State extends Filling {
  readonly problem?: ProblemBody | undefined;
}

const FormState = createContext<State>({ values: {}, onChange: () => {} });

export function Form(props: State & { title: string; onSubmit(): void; children: ComponentChildren }): JSX.Element {
  const submit = (event: Event): void => {
    event.preventDefault();
    props.onSubmit();
  };
  return (
    <form class="card form" onSubmit={submit} aria-labelledby="title" autocomplete="off">
      <div class="heading">
        <h1 id="title">{props.title}</h1>
        {props.onNew && (
          <button type="button" class="quiet" onClick={props.onNew}>
            New question
          </button>
        )}
      </div>
      <FormState.Provider value={props}>{props.children}</FormState.Provider>
    </form>
  );
}

interface FieldProps {
  readonly name: string;
  /** If not the usual one for its name. */
  readonly label?: string;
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
  label = LABELS[name],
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

export function Check({ name }: { name: string }): JSX.Element {
  const { values, onChange } = useContext(FormState);
  return (
    <label class="check">
      <input
        type="checkbox"
        checked={Boolean(values[name])}
        onChange={({ currentTarget }) => onChange({ ...values, [name]: currentTarget.checked ? 'true' : '' })}
      />
      {LABELS[name]}
    </label>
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

/** A setting that is in force, in words. */
export function settingWords(name: string, value: string): string {
  if (value === 'true') return LABELS[name] ?? name;
  return REPEATED.includes(name) ? labelOf(name, value) : `${LABELS[name]}: ${labelOf(name, value)}`;
}

const OTHERS: Readonly<Record<string, string>> = { timezone: 'Another zone…', year: 'Give the year…' };

/** Why something was not read, with the choices that settle it. Nothing is chosen for the reader. */
export function Refusal({
  problem,
  where,
  id = 'refusal',
  onChoose,
  children,
}: {
  problem: ProblemBody;
  where?: string | undefined;
  id?: string;
  /** Takes a choice that is for less than the whole form. */
  onChoose?: ((setting: string, choice: string) => void) | undefined;
  children?: ComponentChildren;
}): JSX.Element {
  const { values, lastZone, onChange } = useContext(FormState);
  const { setting = '', message, field } = problem;
  const usual = setting === 'timezone' ? new Set([lastZone ?? 'UTC', 'UTC']) : [];
  const choices = problem.choices?.length ? problem.choices : [...usual];
  const other = OTHERS[setting] ?? 'Something else…';
  const own = useRef<HTMLInputElement>(null);
  const focus = (): void => {
    const input = document.getElementById(setting);
    input?.closest('details')?.setAttribute('open', '');
    input?.focus();
  };
  const settle = (choice = ''): void => {
    const earlier = REPEATED.includes(setting) ? values[setting] : undefined;
    if (!choice.trim()) return;
    if (onChoose) onChoose(setting, choice.trim());
    else onChange({ ...values, [setting]: earlier ? `${earlier}\n${choice}` : choice }, true);
    document.querySelector<HTMLElement>('[type=submit]')?.focus();
  };
  const settleOnEnter = (event: KeyboardEvent): void => {
    if (event.key !== 'Enter') return;
    event.preventDefault();
    settle(own.current?.value);
  };
  return (
    <div class="refusal" id={id}>
      <p role="alert">
        {where && <b>{where}: </b>}
        {sentence(message, field)}
      </p>
      {children}
      {setting && setting !== field && (
        <div class="choices">
          {choices.map((choice) => (
            <button key={choice} type="button" onClick={() => settle(choice)}>
              {labelOf(setting, choice)}
            </button>
          ))}
          {setting !== 'date_order' &&
            (onChoose ? (
              <span class="field own">
                <input ref={own} aria-label={other} placeholder={other} onKeyDown={settleOnEnter} />
                <button type="button" onClick={() => settle(own.current?.value)}>
                  Use
                </button>
              </span>
            ) : (
              <button type="button" onClick={focus}>
                {other}
              </button>
            ))}
        </div>
      )}
    </div>
  );
}

/** Things in force, each with the button that takes it back. */
export function InForce({ items }: { items: readonly (readonly [words: string, remove: () => void])[] }): JSX.Element {
  return (
    <>
      {items.map(([words, remove], index) => (
        <p key={index} class="in-force">
          <bdi>{words}</bdi>
          <button type="button" class="quiet" aria-label={`Remove ${words}`} onClick={remove}>
            Remove
          </button>
        </p>
      ))}
    </>
  );
}

/** While it is closed, its fields that have a say are listed, so that nothing hidden changes an answer. */
export function More({ names, children }: { names: readonly string[]; children: ComponentChildren }): JSX.Element {
  const { values, problem, onChange } = useContext(FormState);
  const details = useRef<HTMLDetailsElement>(null);
  useLayoutEffect(() => {
    if (names.includes(problem?.field ?? '')) details.current?.setAttribute('open', '');
  }, [problem]);
  const without = (name: string, value: string): string | undefined =>
    values[name]
      ?.split('\n')
      .filter((line) => line.trim() !== value)
      .join('\n');
  return (
    <div class="more stack tight">
      <details ref={details}>
        <summary>More options</summary>
        <div class="stack">{children}</div>
      </details>
      <InForce
        items={entriesOf(only(names, values)).map(([name, value]) => [
          settingWords(name, value),
          () => onChange({ ...values, [name]: without(name, value) }),
        ])}
      />
    </div>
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
