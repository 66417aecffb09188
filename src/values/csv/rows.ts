import { CsvError, type Options, parse } from 'csv-parse/sync';

export interface Row {
  /** Where it starts, counted from 1. */
  readonly line: number;
  readonly cells: string[];
  /** In a workbook, the cells that are dates and not text. */
  readonly dates?: readonly number[];
}

const ROWS_PER_CALL = 200;

/**
 * The rows that hold anything. A row with wrong quotes is read as one line of plain text, since the parser would
 * otherwise stop there, or take the rows below for part of a cell.
 */
export function* rowsOf(text: string, separator: string): Generator<Row> {
  const bytes = Buffer.from(text.replace(/\r\n?/g, '\n'));
  const options: Options = { delimiter: separator, record_delimiter: '\n', relax_column_count: true };
  for (let at = 0, line = 1; at < bytes.length; ) {
    const [rest, rows] = [bytes.subarray(at), [] as Row[]];
    let [used, blanks] = [0, 0];
    const take = (cells: string[]): void => {
      if (cells.some((cell) => /[^\s\p{Cc}]/u.test(cell))) rows.push({ line, cells });
      line++;
      for (const cell of cells) if (cell.includes('\n')) line += cell.split('\n').length - 1;
    };
    try {
      parse(rest, {
        ...options,
        to: ROWS_PER_CALL,
        skip_empty_lines: true,
        on_record(cells, info) {
          line += info.empty_lines - blanks;
          [used, blanks] = [info.bytes, info.empty_lines];
          take(cells);
          return null;
        },
      });
      if (used === 0) return;
    } catch (error) {
      if (!(error instanceof CsvError)) throw error;
      for (; rest[used] === 0x0a; used++) line++;
      const end = rest.indexOf('\n', used) + 1 || rest.length;
      take(looseCells(rest.subarray(used, end), options));
      used = end;
    }
    at += used;
    yield* rows;
  }
}

/** People put spaces around quotes, and quotes inside words. */
function looseCells(line: Buffer, options: Options): string[] {
  try {
    return parse(line, { ...options, trim: true, relax_quotes: true })[0] ?? [];
  } catch {
    return parse(line, { ...options, quote: false })[0] ?? [];
  }
}
