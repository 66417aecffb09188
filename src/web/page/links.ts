/** A form's fields by the API's names. Those that may be repeated have a line for each value. */
export type Values = Readonly<Record<string, string | undefined>>;

/** What one view hands the next, and no link holds. */
export interface Handed {
  /** Ask at once. A link from elsewhere never does, as each question is audited in the reader's name. */
  readonly ask?: boolean;
  readonly files?: readonly File[];
  readonly text?: string;
}

export interface Place extends Handed {
  readonly view: string;
  readonly values: Values;
}

const REPEATED = ['read_as', 'column'];
let handed: Handed = {};

export function entriesOf(values: Values): [string, string][] {
  return Object.entries(values).flatMap(([name, value = '']) =>
    (REPEATED.includes(name) ? value.split('\n') : [value]).flatMap((each): [string, string][] =>
      each.trim() ? [[name, each.trim()]] : [],
    ),
  );
}

export function bodyOf(values: Values): object {
  const entries = entriesOf(values);
  const all = (name: string): string[] => entries.flatMap(([own, value]) => (own === name ? value : []));
  return Object.fromEntries(entries.map(([name, value]) => [name, REPEATED.includes(name) ? all(name) : value]));
}

/** The question follows the "#", so it reaches no proxy's log. */
export function linkTo(view: string, values: Values = {}): string {
  const query = new URLSearchParams(entriesOf(values)).toString().replaceAll('%3A', ':');
  return `#${view}${query && `?${query}`}`;
}

export function takePlace(): Place {
  const [, view, search] = /^#?([^?]*)\??(.*)$/.exec(location.hash) ?? [];
  const query = new URLSearchParams(search);
  const values = Object.fromEntries([...query.keys()].map((name) => [name, query.getAll(name).join('\n')]));
  const place = { ...handed, view: view || 'lookup', values };
  handed = {};
  return place;
}

/** Makes the address bar a link to what is shown. */
export function remember(view: string, values: Values): void {
  const link = linkTo(view, values);
  if (location.hash !== link) history.pushState(null, '', link);
}

export function go(view: string, values: Values, along: Handed = {}): void {
  handed = along;
  remember(view, values);
  dispatchEvent(new Event('hashchange'));
}
