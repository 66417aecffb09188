import { posix } from 'node:path';
import { deflateRawSync, inflateRawSync } from 'node:zlib';
import { overruns } from '../../values/csv/table.ts';
import { csvChunks, type TextTable } from '../../values/csv/write.ts';
import { groupBy } from '../../values/group-by.ts';
import type { Answer } from '../verdict/answer.ts';
import type { AnsweredRow } from './answer-rows.ts';
import { type Common, commonCells, commonTable } from './common.ts';
import { readingOf } from './reading.ts';
import type { Request, RequestTable } from './request.ts';
import type { ResultKind } from './result-columns.ts';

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

/** A batch's answers as a spreadsheet. Its cells wait compressed, since the last row can decide how the first is written. */
export class Results {
  readonly #kind: ResultKind;
  readonly #packed = new Map<RequestTable, Uint8Array[]>();
  #ascii = true;

  constructor(kind: ResultKind) {
    this.#kind = kind;
  }

  add(rows: readonly AnsweredRow[]): void {
    for (const [table, own] of groupBy(rows, (row) => row.table)) {
      const json = JSON.stringify(
        own.flatMap((row) => this.#kind.cellsOf(row).map((results) => [ownCells(row), results, row.sighting])),
      );
      this.#ascii &&= !/\P{ASCII}/u.test(json + table.header.join());
      if (!this.#packed.has(table)) this.#packed.set(table, []);
      // Copied, since zlib's result is a view of a larger buffer that would be kept with it.
      this.#packed.get(table)?.push(new Uint8Array(deflateRawSync(json, { level: 1 })));
    }
  }

  async *chunks({ type, separator }: OutputFormat, common?: Common): AsyncGenerator<string | Uint8Array> {
    const tables = [...this.#packed.keys()];
    if (type === 'csv')
      return yield* csvChunks(this.#joined(tables, common), { separator, byteOrderMark: !this.#ascii });
    const { xlsxChunks } = await import('../../values/xlsx/write.ts');
    const isOwnSheet = ({ sheet, separator }: RequestTable): boolean => sheet !== undefined || separator !== undefined;
    const sheets = [...groupBy(tables, (table) => (isOwnSheet(table) ? table : undefined))].map(([table, own]) => ({
      name: table ? (table.sheet ?? posix.parse(table.file).name) : 'Notices',
      ...this.#joined(own, common),
    }));
    yield* xlsxChunks([...sheets, ...(common ? [commonTable(common)] : [])]);
  }

  /** Tables with different headers share the columns that have one name. */
  #joined(tables: readonly RequestTable[], common: Common | undefined): TextTable {
    const titles = [...new Set(tables.flatMap(({ header }) => titlesOf(header)))];
    const own = tables.length === 1 ? (tables[0]?.header ?? []) : titles;
    const taken = new Set(own.map((title) => title.trim().toLowerCase()));
    const findings = common && commonCells(common);
    const columns = [...this.#kind.columns, ...(findings ? ['sighting', ...Object.keys(findings)] : [])];
    const added = columns.map((name) => (taken.has(name) ? `cgnat_${name}` : name));
    return { header: [...own, ...added], rows: this.#rows(tables, titles, findings && Object.values(findings)) };
  }

  /** Only the first row has the `findings`, which may be long. */
  *#rows(tables: readonly RequestTable[], titles: readonly string[], findings?: string[]): Generator<string[]> {
    for (const table of tables) {
      const own = titlesOf(table.header);
      const places = titles.map((title) => own.indexOf(title));
      for (const packed of this.#packed.get(table) ?? []) {
        const rows: [cells: string[], results: string[], sighting: number][] = JSON.parse(
          inflateRawSync(packed).toString(),
        );
        for (const [cells, results, sighting] of rows) {
          yield [
            ...places.map((index) => cells[index] ?? ''),
            ...results,
            ...(findings ? [String(sighting), ...findings] : []),
          ];
          findings?.fill('');
        }
      }
    }
  }
}

/** A row that overruns the header keeps its surplus in its last cell. */
function ownCells({ table: { header }, request }: AnsweredRow): string[] {
  const last = header.length - 1;
  const { cells } = request;
  return overruns(request, header) ? [...cells.slice(0, last), cells.slice(last).join(', ')] : cells.slice(0, last + 1);
}
