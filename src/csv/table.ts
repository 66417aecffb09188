import { UsageError } from '../errors.ts';
import { parseZone } from '../time/zones.ts';
import { type Row, rowsOf } from './rows.ts';

/** For each role, the headers that mean it, best first. They are matched in lower case, without accents or punctuation. */
export type Headers<Role extends string> = Readonly<Record<Role, readonly RegExp[]>>;

export interface Column {
  readonly index: number;
  /** The time zone that its header names, as in "Time (UTC)". */
  readonly zone?: string | undefined;
}

export type Columns<Role extends string> = Partial<Record<Role, Column>>;

export interface Table<Role extends string> {
  readonly header: readonly string[];
  readonly columns: Columns<Role>;
  readonly separator: string;
  readonly rows: Iterable<Row>;
}

export interface Shape<Role extends string> {
  readonly headers: Headers<Role>;
  /** Whether these columns are enough for a row to be the header. */
  suffices(columns: Columns<Role>): boolean;
  /** Completes "it needs a header row with …". */
  readonly needs: string;
}

const SEPARATORS = [',', ';', '\t', '|'];
const MAX_TITLE_ROWS = 50;

/** Finds the separator and the header, which may stand below a title. */
export function readTable<Role extends string>(text: string, name: string, shape: Shape<Role>): Table<Role> {
  const readers = SEPARATORS.map((separator) => ({ separator, rows: rowsOf(text, separator) }));
  for (let skipped = 0; skipped <= MAX_TITLE_ROWS; skipped++) {
    for (const { separator, rows } of readers) {
      const header: string[] = rows.next().value?.cells ?? [];
      const matches = matchHeaders(header, shape.headers);
      const columns = Object.fromEntries(matches.map(([role, [column]]) => [role, column])) as Columns<Role>;
      if (!shape.suffices(columns)) continue;
      for (const [role, found] of matches) {
        if (found.length === 1) continue;
        const titles = found.map(({ index }) => `"${header[index]}"`).join(' and ');
        throw new UsageError(`${name}: ${titles} could each be the ${role}; rename the column that is not`);
      }
      return { header, columns, separator, rows: withoutRepeats(rows, header) };
    }
  }
  throw new UsageError(`${name} needs a header row with ${shape.needs}`);
}

/** A cell without the spaces, invisible marks and text guards (`'…`, `="…"`) that spreadsheets leave. */
export function cellOf({ cells }: Row, column: Column | undefined): string {
  const text = (column && cells[column.index]) ?? '';
  if (!/^[\s'=]|\s$|[^ -~]/.test(text)) return text;
  return text
    .replace(/[\u200b\u200e\u200f\u202a-\u202e\ufeff]/g, '')
    .trim()
    .replace(/^="(.*)"$|^'(?=\d)/, '$1');
}

/** What people write in a cell that they mean to leave empty. */
export function isBlank(text: string): boolean {
  return text === '' || /^(-+|\?|n\/?a|#n\/a|null|none|unknown|\\N)$/i.test(text);
}

function matchHeaders<Role extends string>(cells: readonly string[], headers: Headers<Role>): [Role, Column[]][] {
  const titles = cells.map((cell, index) => ({ index, ...readTitle(cell) }));
  return (Object.keys(headers) as Role[]).flatMap((role) => {
    const best = headers[role]
      .map((pattern) => titles.filter(({ word }) => pattern.test(word)))
      .find((found) => found.length > 0);
    return best ? [[role, best] as [Role, Column[]]] : [];
  });
}

function readTitle(cell: string): { word: string; zone: string | undefined } {
  const zone = cell
    .replace(/UTC|GMT/, (name, at) => (/[a-z]/.test(cell[at - 1] ?? '') ? ` ${name}` : name))
    .match(/[a-z]+\/[\w/+-]+|(?:utc|gmt) ?[+-] ?\d[\d:]*|[+-]\d\d:?\d\d|[a-z]+/gi)
    ?.find((word) => parseZone(word.trim()) !== undefined && word.length > 1);
  // Capitals in brackets after a time are most likely a zone, and an unknown one must not be passed over.
  const unknown = /\(([A-Z]{2,4}T)\)/.exec(cell)?.[1];
  const plain = (text: string): string =>
    text
      .normalize('NFKD')
      .toLowerCase()
      .replace(/\(.*\)|\[.*\]|[^\p{L}\d]/gu, '');
  return { word: plain(cell.replace(zone ?? '', '')) || plain(cell), zone: zone?.trim() ?? unknown };
}

/** Files that were joined repeat their header. */
function* withoutRepeats(rows: Iterable<Row>, header: readonly string[]): Generator<Row> {
  for (const row of rows) {
    if (!header.every((title, index) => row.cells[index]?.trim() === title.trim())) yield row;
  }
}
