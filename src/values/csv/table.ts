import { UsageError } from '../../errors.ts';
import { fold, tidy } from '../fold.ts';
import { headerNotes } from '../time/notes.ts';
import { type Row, rowsOf } from './rows.ts';

/**
 * For each role, the headers that mean it, best first. A column goes to the first role that wants it.
 * They are matched in lower case, without accents or punctuation.
 */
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
  readonly rows: Iterable<Row>;
}

export interface TableSpec<Role extends string> {
  readonly headers: Headers<Role>;
  /** Whether these columns are enough for a row to be the header. */
  suffices(columns: Columns<Role>): boolean;
  /** Completes "it needs a header row with …". */
  readonly needs: string;
}

export const SEPARATORS = [',', ';', '\t', '|'];
const MAX_TITLE_ROWS = 50;
const MAX_TITLE_LENGTH = 80;
const MAX_HEAD_LENGTH = 1 << 20;

/** Finds the separator and the header: of the first rows, the one that names the most columns. */
export function readTable<Role extends string>(text: string, name: string, shape: TableSpec<Role>): Table<Role> {
  const [best] = SEPARATORS.flatMap((separator) =>
    firstRows(text, separator).map(({ cells: header, line }) => {
      const matches = matchHeaders(header, shape.headers);
      const columns = Object.fromEntries(matches.map(([role, [column]]) => [role, column])) as Columns<Role>;
      return { separator, header, line, matches, columns };
    }),
  )
    .filter(({ columns }) => shape.suffices(columns))
    .sort((a, b) => b.matches.length - a.matches.length || a.line - b.line);
  if (!best) throw new UsageError(`${name} needs a header row with ${shape.needs}`);

  const { header, columns, separator, line } = best;
  for (const [role, found] of best.matches) {
    if (found.length === 1) continue;
    const titles = found.map(({ index }) => `"${header[index]}"`).join(' and ');
    throw new UsageError(`${name}: ${titles} could each be the ${role}; rename the column that is not`);
  }
  return { header, columns, rows: below(rowsOf(text, separator), line, header) };
}

export function firstRows(text: string, separator: string): Row[] {
  const rows: Row[] = [];
  for (const row of rowsOf(text.slice(0, MAX_HEAD_LENGTH), separator)) if (rows.push(row) > MAX_TITLE_ROWS) break;
  return rows;
}

/** Whether the row has more cells than the header, so that they may have shifted. */
export function overruns({ cells }: Row, header: readonly string[]): boolean {
  return cells.length > header.length && cells.slice(header.length).some((cell) => cell.trim() !== '');
}

/** A cell without the spaces, invisible marks and text guards (`'…`, `="…"`) that spreadsheets leave. */
export function cellOf({ cells }: Row, column: Column | undefined): string {
  const text = (column && cells[column.index]) ?? '';
  if (!/^[\s'=]|\s$|[^ -~]/.test(text)) return text;
  return text
    .replace(/[\u200b\u200e\u200f\u202a-\u202e\ufeff]/g, '')
    .trim()
    .replace(/^="(.*)"$|^'(?=[+-]?\d)/, '$1');
}

/** What people write in a cell that they mean to leave empty. */
export function isBlank(text: string): boolean {
  return text === '' || /^(-+|n\/a|null|none|\\N)$/i.test(text);
}

function matchHeaders<Role extends string>(cells: readonly string[], headers: Headers<Role>): [Role, Column[]][] {
  let titles = cells.flatMap((cell, index) => (cell.length > MAX_TITLE_LENGTH ? [] : { index, ...readTitle(cell) }));
  return (Object.keys(headers) as Role[]).flatMap((role) => {
    const best = headers[role]
      .map((pattern) => titles.filter(({ word }) => pattern.test(word)))
      .find((found) => found.length > 0);
    titles = titles.filter((title) => !best?.includes(title));
    return best ? [[role, best] as [Role, Column[]]] : [];
  });
}

function readTitle(cell: string): { word: string; zone: string | undefined } {
  const { zones, doubts } = headerNotes(cell);
  const zone = zones[0]?.name;
  const plain = (text: string): string => fold(text).replace(/\(.*\)|\[.*\]|[^\p{L}\d]/gu, '');
  // A note that is not understood stands as an unknown zone, so that it is not passed over.
  return { word: plain(tidy(cell).replace(zone ?? '', '')) || plain(cell), zone: doubts[0] ?? zone };
}

/** The rows after the header's line. Files that were joined repeat their header. */
function* below(rows: Iterable<Row>, line: number, header: readonly string[]): Generator<Row> {
  for (const row of rows) {
    if (row.line > line && !header.every((title, index) => row.cells[index]?.trim() === title.trim())) yield row;
  }
}
