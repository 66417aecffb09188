import { useState } from 'preact/hooks';

// Where the tab is, and what Back returns to. A browser's history cannot be wiped at a sign-out, so its entries hold only a
// random key. The questions and answers stay here, for as long as their session.

/** A form's fields by the API's names. Those that may be repeated have a line for each value. */
export type Values = Readonly<Record<string, string | undefined>>;

/** What one view hands the next, and no link holds. */
export interface Handed {
  /** Ask at once. A link from elsewhere never does, as each question is audited in the reader's name. */
  readonly ask?: boolean;
  readonly files?: readonly File[];
}

export interface Place extends Handed {
  readonly view: string;
  readonly values: Values;
}

interface Entry {
  readonly view: string;
  values: Values;
  /** Absent for a link that waits for someone to sign in. */
  owner: string | undefined;
  /** The batch and the row's link that led here. */
  origin?: string | undefined;
  /** What its view has put by, with `useKept`. */
  kept?: Map<string, unknown>;
}

export const REPEATED = ['read_as', 'column'];
/** Their values name no subscriber and no case, so the address bar may have them. */
const OPEN_VIEWS = ['batch', 'coverage', 'health'];
const MOST_ENTRIES = 50;
const STORED = 'cgnat-forms';

const entries = new Map<string, Entry>(JSON.parse(sessionStorage.getItem(STORED) ?? '[]'));
let current: Entry;
let owner: string | undefined;
let visit = 0;
let show: (place: Place, visit: number) => void;

export function entriesOf(values: Values): [string, string][] {
  return Object.entries(values).flatMap(([name, value = '']) =>
    (REPEATED.includes(name) ? value.split('\n') : [value]).flatMap((each): [string, string][] =>
      each.trim() ? [[name, each.trim()]] : [],
    ),
  );
}

export function bodyOf(values: Values): object {
  const given = entriesOf(values);
  const all = (name: string): string[] => given.flatMap(([own, value]) => (own === name ? value : []));
  return Object.fromEntries(given.map(([name, value]) => [name, REPEATED.includes(name) ? all(name) : value]));
}

export function only(names: readonly string[], values: Values): Values {
  return Object.fromEntries(names.map((name) => [name, values[name]]));
}

/** The question follows the "#", so it reaches no proxy's log. One question has one link. */
export function linkTo(view: string, values: Values = {}): string {
  const query = new URLSearchParams(entriesOf(values));
  query.sort();
  return `#${view}${query.size > 0 ? '?' : ''}${query.toString().replaceAll('%3A', ':')}`;
}

function enter(entry: Entry, how: 'pushState' | 'replaceState'): void {
  const key: string = (how === 'replaceState' && history.state) || Math.random().toString(36);
  current = entry;
  entries.delete(key);
  entries.set(key, entry);
  for (const old of [...entries.keys()].slice(0, -MOST_ENTRIES)) entries.delete(old);
  history[how](key, '', linkTo(entry.view, OPEN_VIEWS.includes(entry.view) ? entry.values : {}));
}

function placeIn(hash: string): Place {
  const [, view, search] = /^#?([^?]*)\??(.*)$/.exec(hash) ?? [];
  const query = new URLSearchParams(search);
  const values = Object.fromEntries([...query.keys()].map((name) => [name, query.getAll(name).join('\n')]));
  return { view: view || 'lookup', values };
}

/** Left to the browser, a link's question would be written into its history. */
function follow(event: MouseEvent): void {
  const link = (event.target as Element).closest<HTMLAnchorElement>('a[href^="#"]');
  if (!link || event.ctrlKey || event.metaKey || event.shiftKey) return;
  event.preventDefault();
  const { view, values } = placeIn(link.hash);
  const handed = { ask: 'ask' in link.dataset };
  const origin = current.view === 'batch' && handed.ask ? current.values.id + link.hash : undefined;
  // A tab returns to its view as it was left, and a batch's row to the answer that it has had.
  const left = [...entries.values()].findLast((entry) =>
    'tab' in link.dataset ? entry.view === view : origin && entry.origin === origin,
  );
  if (left === current) return;
  if (left) enter({ ...left, kept: new Map(left.kept) }, 'pushState');
  else remember(view, values);
  if (origin) current.origin = origin;
  scrollTo(0, 0);
  arrive(handed);
}

function arrive(handed?: Handed): void {
  enter(entries.get(history.state) ?? { ...placeIn(location.hash), owner }, 'replaceState');
  show({ ...handed, view: current.view, values: current.values }, ++visit);
}

/** Each visit gets a view of its own, so that nothing of the last one is left in it. */
export function watchPlace(onArrival: typeof show): void {
  show = onArrival;
  sessionStorage.removeItem(STORED);
  addEventListener('click', follow);
  addEventListener('popstate', () => arrive());
  // A reload keeps the forms. They are in storage only until the page is back, and are shown only to their owner.
  addEventListener('pagehide', () => {
    const forms = [...entries].map(([key, entry]) => [key, { ...entry, kept: undefined }]);
    entries.clear();
    sessionStorage.setItem(STORED, JSON.stringify(forms));
  });
  arrive();
}

/** Forgets all that was anyone else's. */
export function belongTo(next: string | undefined): void {
  owner = next;
  for (const [key, entry] of entries) {
    entry.owner ??= next;
    if (entry.owner !== next) entries.delete(key);
  }
  arrive();
}

/** Changes the present step. */
export function amend(values: Values): void {
  current.values = values;
  current.origin = undefined;
  enter(current, 'replaceState');
}

/** Makes a new step for Back, unless it is the present one, and leaves the view as it is. */
export function remember(view: string, values: Values): void {
  const isSame = linkTo(view, values) === linkTo(current.view, current.values);
  enter({ view, values, owner }, isSame ? 'replaceState' : 'pushState');
}

export function go(view: string, values: Values = {}, handed: Handed = {}): void {
  remember(view, values);
  scrollTo(0, 0);
  arrive(handed);
}

export function typedCase(): string | undefined {
  return current.values.case;
}

/** To the present view, with an empty form. */
export function goAfresh(): void {
  go(current.view);
}

/** State that Back restores. */
export function useKept<Value>(name: string, initial: Value): [Value, (next: Value) => void] {
  const [own] = useState(visit);
  const keep = (next: Value): Value => {
    if (own === visit) current.kept = (current.kept ?? new Map()).set(name, next);
    return next;
  };
  const [value, set] = useState(() => (current.kept?.has(name) ? (current.kept.get(name) as Value) : keep(initial)));
  return [value, (next) => set(keep(next))];
}
