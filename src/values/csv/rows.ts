export interface Row {
  /** Where it starts, counted from 1. */
  readonly line: number;
  readonly cells: string[];
  /** In a workbook, the cells that are dates and not text. */
  readonly dates?: readonly number[];
}

const LINE_END = /\r\n|\r|\n/g;

/**
 * The rows that hold anything. A quote that is never closed is plain text, so it costs one row; a CSV library takes
 * the rest of the file for that cell, and several times as long over a million rows.
 */
export function* rowsOf(text: string, separator: string): Generator<Row> {
  const plain = /[^"\r\n]*(?=[\r\n]|$)/y;
  const cell = new RegExp(` *"([^"]*(?:""[^"]*)*)" *(?=[${separator}\\r\\n]|$)|[^${separator}\\r\\n]*`, 'y');
  for (let at = 0, line = 1; at < text.length; line++) {
    const first = line;
    plain.lastIndex = at;
    let cells = plain.exec(text)?.[0].split(separator);
    if (cells) at = plain.lastIndex;
    else {
      cells = [];
      do {
        cell.lastIndex = cells.length === 0 ? at : at + 1;
        const [whole, quoted] = cell.exec(text) as RegExpExecArray;
        cells.push(quoted?.replaceAll('""', '"') ?? whole);
        line += quoted?.match(LINE_END)?.length ?? 0;
        at = cell.lastIndex;
      } while (text[at] === separator);
    }
    at += text.startsWith('\r\n', at) ? 2 : 1;
    if (cells.some((each) => /[^\s\p{Cc}]/u.test(each))) yield { line: first, cells };
  }
}
