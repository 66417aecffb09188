import { posix } from 'node:path';
import { overruns } from '../../values/csv/table.ts';
import { csvChunks } from '../../values/csv/write.ts';
import { groupBy } from '../../values/group-by.ts';
import type { Answer } from '../verdict/answer.ts';
import { readingOf } from './reading.ts';
import { nameOf, type Request, type RequestTable } from './request.ts';
import { FILE_COLUMN, RESULT_COLUMNS, refusalCells, resultCells } from './result-columns.ts';

export interface OutputFormat {
  readonly type: 'csv' | 'xlsx';
  readonly separator?: string | undefined;
}

/** As the requests came: a workbook if any was one, or else CSV with the first separator. */
export function formatOf(tables: readonly RequestTable[]): OutputFormat {
  return {
    type: tables.some(({ sheet }) => sheet !== undefined) ? 'xlsx' : 'csv',
    separator: tables.find(({ separator }) => separator)?.separator,
  };
}

/** The requester's columns, each with a name of its own. */
function titlesOf(header: readonly string[], width = header.length): string[] {
  const seen = new Set<string>();
  return Array.from({ length: width }, (_, index) => {
    const title = header[index]?.trim() || `column ${index + 1}`;
    const unique = seen.has(title) ? `${title} (${index + 1})` : title;
    seen.add(unique);
    return unique;
  });
}

/** What `--batch --json` prints for one row. */
export function resultObject(
  table: RequestTable,
  { line, cells, question, refusal }: Request,
  answer?: Answer,
): object {
  const { file, sheet, format, header, columns } = table;
  const titles = titlesOf(header, Math.max(header.length, cells.findLastIndex((cell) => cell !== '') + 1));
  return {
    ...(answer ?? { verdict: null, error: refusal?.message, refusal }),
    line,
    request: Object.fromEntries(titles.map((title, index) => [title, cells[index] ?? ''])),
    reading: { file, sheet, format, columns, ...(question && readingOf(question)) },
  };
}

const FILE_AT = Object.keys(RESULT_COLUMNS).indexOf(FILE_COLUMN);

interface ResultRow {
  readonly table: RequestTable;
  readonly own: readonly string[];
  readonly results: readonly string[];
}

/** A batch's answers as a spreadsheet. It keeps their cells, and not their evidence. */
export class Results {
  readonly #rows: ResultRow[] = [];

  add(table: RequestTable, request: Request, answer?: Answer): void {
    const { header } = table;
    const { cells, refusal } = request;
    const own = header.map((_, index) => cells[index] ?? '');
    // A row that overruns the header keeps its surplus in its last cell.
    if (overruns(request, header)) own[header.length - 1] = cells.slice(header.length - 1).join(', ');
    for (const results of answer ? resultCells(answer) : [refusalCells(refusal?.message ?? '')]) {
      this.#rows.push({ table, own, results });
    }
  }

  /** `more` are tables that only a workbook has room for. */
  async *chunks(
    { type, separator }: OutputFormat,
    more: readonly { name: string; header: string[]; rows: string[][] }[] = [],
  ): AsyncGenerator<string | Uint8Array> {
    if (type === 'csv') {
      const { header, rows } = joined(this.#rows);
      const byteOrderMark = [header, ...rows].some((row) => row.some((cell) => /\P{ASCII}/u.test(cell)));
      return yield* csvChunks({ header, rows }, { separator, byteOrderMark });
    }
    const { xlsxChunks } = await import('../../values/xlsx/write.ts');
    const isOwnSheet = ({ sheet, separator }: RequestTable): boolean => sheet !== undefined || separator !== undefined;
    const sheets = [...groupBy(this.#rows, ({ table }) => (isOwnSheet(table) ? table : undefined))].map(
      ([table, rows]) => ({
        name: table ? (table.sheet ?? posix.parse(table.file).name) : 'Notices',
        ...joined(rows),
      }),
    );
    yield* xlsxChunks([...sheets, ...more]);
  }
}

/** Tables with different headers share the columns that have one name. */
function joined(rows: readonly ResultRow[]): { header: string[]; rows: string[][] } {
  const tables = [...new Set(rows.map(({ table }) => table))];
  const titles = [...new Set(tables.flatMap(({ header }) => titlesOf(header)))];
  const places = new Map(
    tables.map((table) => {
      const own = titlesOf(table.header);
      return [table, titles.map((title) => own.indexOf(title))];
    }),
  );
  const own = tables.length === 1 ? (tables[0]?.header ?? []) : titles;
  const taken = new Set(own.map((title) => title.trim().toLowerCase()));
  const added = Object.keys(RESULT_COLUMNS).map((name) => (taken.has(name) ? `cgnat_${name}` : name));
  return {
    header: [...own, ...added],
    rows: rows.map(({ table, own, results }) => [
      ...(places.get(table) ?? []).map((index) => own[index] ?? ''),
      ...results.with(FILE_AT, nameOf({ ...table, file: posix.basename(table.file) })),
    ]),
  };
}
