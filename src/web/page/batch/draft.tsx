import type { JSX } from 'preact';
import type { Draft } from '../../../values/refusal.ts';
import { go, useKept, type Values } from '../links.ts';

/** The lookup's fields, each with its label and the draft's values for it. */
const FIELDS = [
  ['ip', 'Source address', 'addresses'],
  ['port', 'Source port', 'ports'],
  ['at', 'Time of the event', 'times'],
  ['timezone', 'Its zone, if it names none', 'zones'],
] as const;

/** The text in pieces, of which every second is one of these values. */
function piecesOf(text: string, values: readonly string[]): string[] {
  const plain = text.replace(/[^\P{Cc}\t\n]|\p{Bidi_Control}/gu, '');
  const each = values
    .toSorted((a, b) => b.length - a.length)
    .map((value) => value.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&').replaceAll(' ', '\\s+'));
  return each.length === 0 ? [plain] : plain.split(new RegExp(`(?<!\\w)(${each.join('|')})(?!\\w)`));
}

/** A text in no known layout. Nothing is chosen for the reader. `carried` goes on to the lookup. */
export function DraftForm({ draft, carried }: { draft: Draft; carried: Values }): JSX.Element {
  const [values, setValues] = useKept<Values>(`draft ${draft.text}`, {});
  const set = (name: string, value: string): void => setValues({ ...values, [name]: value });
  const submit = (event: Event): void => {
    event.preventDefault();
    // A zone that the text mentions is not left to the form's.
    const timezone = values.timezone || (draft.zones.length > 0 ? undefined : carried.timezone);
    go('lookup', { ...carried, ...values, timezone, confirmed: 'true' }, { ask: true });
  };
  const pieces = piecesOf(
    draft.text,
    FIELDS.flatMap(([, , kind]) => draft[kind]),
  );
  return (
    <form class="draft stack" onSubmit={submit}>
      {/* biome-ignore lint/a11y/noNoninteractiveTabindex: it scrolls, so the keyboard must reach it */}
      <pre tabIndex={0}>
        {pieces.map((piece, index) =>
          index % 2 === 0 ? (
            piece
          ) : (
            <mark key={index} class={Object.values(values).includes(piece) ? 'chosen' : undefined}>
              {piece}
            </mark>
          ),
        )}
      </pre>
      {FIELDS.map(([name, label, kind]) => (
        <div key={name} class="stack tight">
          <label class="field">
            {label}
            <input
              value={values[name] ?? ''}
              required={name === 'ip' || name === 'at'}
              autocomplete="off"
              spellcheck={false}
              onInput={({ currentTarget }) => set(name, currentTarget.value)}
            />
          </label>
          {draft[kind].length > 0 && (
            <fieldset class="choices" aria-label={`Found in the text: ${kind}`}>
              {draft[kind].map((value) => (
                <button
                  key={value}
                  type="button"
                  aria-pressed={values[name] === value}
                  onClick={() => set(name, value)}
                >
                  {value}
                </button>
              ))}
            </fieldset>
          )}
        </div>
      ))}
      <p class="hint">
        A letter also has its own date, and the victim’s address and port. The evidence will say that you chose.
      </p>
      <button type="submit" class="primary">
        Confirm and look up
      </button>
    </form>
  );
}
