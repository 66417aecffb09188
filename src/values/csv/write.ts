import { stringify } from 'csv-stringify/sync';

/** A table to write. Its rows are taken one at a time, so there may be any number. */
export interface TextTable {
  readonly header: readonly string[];
  readonly rows: Iterable<readonly string[]> | AsyncIterable<readonly string[]>;
}

export interface CsvStyle {
  readonly separator?: string | undefined;
  /** Excel takes a file with no byte-order mark for the local code page. */
  readonly byteOrderMark?: boolean;
}

const ROWS_PER_CHUNK = 1000;

/** CSV in which no cell is a formula. */
export async function* csvChunks({ header, rows }: TextTable, style: CsvStyle = {}): AsyncGenerator<string> {
  const { separator = ',', byteOrderMark } = style;
  // A spreadsheet runs what starts like a formula, even after spaces, or after its own separator if that is not ours.
  const breaks = `[;\\t\\r\\n${separator === ',' ? '' : ','}]`;
  const formula = new RegExp(`(^|${breaks})(?=[\\s"]{0,1000}[=+\\-@＝＋－＠]|[\\s"]{1001})|^(?=[\\t\\r])`, 'g');
  const options = { delimiter: separator, quoted_match: new RegExp(breaks) };
  const lines = (chunk: readonly (readonly string[])[]): string =>
    stringify(
      chunk.map((row) => row.map((cell) => cell.replace(formula, "$1'"))),
      options,
    );
  yield (byteOrderMark ? '\ufeff' : '') + lines([header]);
  const chunk: (readonly string[])[] = [];
  for await (const row of rows) if (chunk.push(row) === ROWS_PER_CHUNK) yield lines(chunk.splice(0));
  if (chunk.length > 0) yield lines(chunk);
}
