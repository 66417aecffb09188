import type { Allowance } from '../../values/allowance.ts';
import type { Row } from '../../values/csv/rows.ts';
import { Refusal } from '../../values/refusal.ts';
import type { TimeRules } from '../../values/time/rules.ts';
import type { Question } from '../holdings/question.ts';
import type { Picks, Role } from './table/picks.ts';

export type Format =
  | ('csv' | 'xlsx' | 'table' | 'json' | 'shadowserver' | 'intelmq' | 'w3c' | 'zeek' | 'nfdump')
  | ('acns' | 'xarf' | 'x-arf' | 'arf' | 'record' | 'log' | 'draft');

export interface RequestFile {
  readonly name: string;
  readonly bytes: Uint8Array;
}

/** What the flags say for rows that do not. */
export type Defaults = Pick<Question, 'protocol' | 'publicVrf' | 'destination' | 'toleranceMs'>;

export interface ReadOptions {
  readonly rules: TimeRules;
  readonly defaults: Defaults;
  /** The user's choices, such as `time=Incident time`, `port=C`, `zone=none` or `ignore=Remarks`. */
  readonly columns?: readonly string[] | undefined;
  /** The code page of text that is not Unicode. */
  readonly encoding?: string | undefined;
  /** The flags or fields that give those two, for messages. */
  readonly names: { readonly column: string; readonly encoding: string };
  /** What the files may come to in all, packed and unpacked. */
  readonly maxBytes?: number | undefined;
  readonly maxRows?: number | undefined;
}

/** What all the files of a batch share. */
export interface Desk extends ReadOptions {
  readonly picks: Picks;
  readonly allowance: Allowance;
  warning(text: string): void;
}

/** A row of a batch: a question, or why it is none. */
export interface Request extends Row {
  readonly question?: Question;
  readonly refusal?: Refusal;
}

/** A CSV file, a sheet, or a notice set out as one. */
export interface RequestTable {
  /** Its file, with the path through whatever held it: `abuse.eml/report.zip/events.csv`. */
  readonly file: string;
  readonly sheet?: string | undefined;
  /** Absent if the file was refused whole. Its one request then has the refusal, and line 0. */
  readonly format?: Format | undefined;
  readonly separator?: string | undefined;
  readonly header: readonly string[];
  /** The header of the column, or the name of the notice's field, that was used for each role. */
  readonly columns: Readonly<Partial<Record<Role, string>>>;
  readonly requests: readonly Request[];
}

export interface Batch {
  readonly tables: readonly RequestTable[];
  /** What was assumed or left unread, for the user to see. */
  readonly warnings: readonly string[];
}

export function nameOf({ file, sheet }: Pick<RequestTable, 'file' | 'sheet'>): string {
  return sheet === undefined ? file : `${file}, sheet "${sheet}"`;
}

export function refusalOf(error: unknown): Refusal {
  if (error instanceof Refusal) return error;
  throw error;
}

/** A file or sheet that cannot be read costs only itself. */
export function refusedTable(where: Pick<RequestTable, 'file' | 'sheet'>, error: unknown): RequestTable {
  return { ...where, header: [], columns: {}, requests: [{ line: 0, cells: [], refusal: refusalOf(error) }] };
}
