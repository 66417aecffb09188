import { tooLarge } from '../../../values/allowance.ts';
import { counted } from '../../../values/counted.ts';
import { type Row, rowsOf } from '../../../values/csv/rows.ts';
import { cellOf, overruns, SEPARATORS } from '../../../values/csv/table.ts';
import { hasAddress, hasStamp } from '../formats/spellings.ts';
import type { Desk, Format } from '../request.ts';
import { cellsUnder, fits, titlesOf } from './aligned.ts';
import { isAddress } from './contents.ts';
import { headingOf } from './headers.ts';
import { namedBy } from './named.ts';
import type { Picks } from './picks.ts';

// Where a table is: in a sheet, or among the lines of a text.

export interface Layout {
  readonly format: Format;
  readonly separator?: string | undefined;
  readonly header: readonly string[];
  readonly body: readonly Row[];
}

export const MAX_COLUMNS = 500;
const MAX_CELLS = 4_000_000;
/** How far above its first address a header may be, and how many rows show whether it is one. */
const REACH = 50;
const SAMPLE = 10;
const MAX_LINE_LENGTH = 1 << 13;
/** Past so many lines that follow no header, the rest of a text is taken to have none. */
const MAX_ATTEMPTS = 500;
const RULE = /^[^\p{L}\d]*$/u;

export const holdsAddress = (row: Row): boolean =>
  row.cells.some((cell, index) => cell.length > 2 && isAddress(cellOf(row, { index })));

function kindsIn(cells: readonly string[]): Set<string> {
  if (namedBy(cells)) return new Set(['address', 'when', 'port', 'protocol']);
  return new Set(cells.slice(0, MAX_COLUMNS).flatMap((cell) => headingOf(cell).kind ?? []));
}

export function asks(cells: readonly string[]): boolean {
  const kinds = kindsIn(cells);
  return kinds.has('address') && kinds.has('when');
}

/** Of the rows above the first request, the one that names the most kinds of column; among equals, the nearest. */
export function headerIn(rows: readonly Row[], picks: Picks): { row: Row; score: number } | undefined {
  let best: { row: Row; score: number } | undefined;
  for (const [index, row] of rows.slice(0, 2 * REACH).entries()) {
    if (holdsAddress(row) && best && best.score >= 2) break;
    if (row.cells.length < 2 || holdsAddress(row)) continue;
    const next = rows[index + 1];
    const leads = next !== undefined && holdsAddress(next);
    const score = kindsIn(row.cells).size + picks.countIn(row.cells) + (leads ? 0.5 : 0);
    if ((leads || asks(row.cells)) && score > (best?.score ?? 0)) best = { row, score };
  }
  return best;
}

const repeats = ({ cells }: Row, header: readonly string[]): boolean =>
  header.every((title, index) => (cells[index] ?? '').trim() === title.trim());

/** "IP missing" is a cell. */
function beginsTable(row: Row): boolean {
  if (row.cells.some((cell) => /\d[.:]\d+[.:]\d|missing|unknown|\bno[t ]|none|pending|illegible|\?/i.test(cell)))
    return false;
  return !holdsAddress(row) && asks(row.cells);
}

/** All of a sheet's rows below its first header. Another header begins another table; joined files repeat theirs. */
export function layoutsOf(rows: readonly Row[], first: Row, kind: Pick<Layout, 'format' | 'separator'>): Layout[] {
  const layouts = [{ ...kind, header: first.cells, body: [] as Row[] }];
  for (const row of rows) {
    const { header, body } = layouts.at(-1) as (typeof layouts)[number];
    if (row.line <= first.line || repeats(row, header)) continue;
    if (beginsTable(row)) layouts.push({ ...kind, header: row.cells, body: [] });
    else body.push(row);
  }
  return layouts;
}

/** The rows of lines `from` to `to`, numbered as in the whole text. */
export function rowsIn(
  lines: readonly string[],
  [from, to]: Range,
  separator: string,
  name: string,
  desk: Desk,
): Row[] {
  // A spreadsheet pads each row out to the last column that was ever formatted.
  const padding = new RegExp(`(?<![${separator}])([${separator}]{16})[${separator}]+$`);
  const text = lines
    .slice(from, to)
    .map((line) => (line.endsWith(separator) ? line.replace(padding, '$1') : line))
    .join('\n');
  let cells = 0;
  for (let at = text.indexOf(separator); at >= 0; at = text.indexOf(separator, at + 1))
    if (++cells > MAX_CELLS) throw tooLarge(name, `has more than ${counted(MAX_CELLS, 'cell')}`);
  const rows: Row[] = [];
  for (const { line, cells } of rowsOf(text, separator))
    desk.allowance.requireRows(rows.push({ line: line + from, cells }) - REACH, name);
  return rows;
}

type Range = readonly [from: number, to: number];

/** A header in a text. With no separator, it is aligned. */
export interface Head {
  readonly line: number;
  readonly cells: string[];
  readonly separator?: string | undefined;
  readonly titles?: ReturnType<typeof titlesOf>[number];
  /** Its first rows have an address and a time where it says. */
  readonly borneOut: boolean;
  /** Rows with an address follow it, whatever it says. */
  readonly leads?: boolean;
  readonly score: number;
}

/** The best header among these lines, whose last are the first rows below it. */
export function headIn(lines: readonly string[], [from, first]: Range, picks: Picks): Head | undefined {
  const window = lines.slice(from, first + SAMPLE).map((line) => line.slice(0, MAX_LINE_LENGTH));
  const share = (fitting: readonly unknown[]): number => fitting.filter(Boolean).length / SAMPLE;
  const parted = SEPARATORS.flatMap((separator): Head | [] => {
    if (!window.slice(0, first - from + 1).some((line) => line.includes(separator))) return [];
    const rows = [...rowsOf(window.join('\n'), separator)].filter(({ cells }) => !RULE.test(cells.join('')));
    const { row, score = 0 } = headerIn(rows, picks) ?? {};
    // A line with an address in it may be a log's, whose visitor can write a header into it.
    if (!row || row.line + from > first) return [];
    const { cells } = row;
    const below = rows.filter((each) => each.line > row.line && holdsAddress(each) && !overruns(each, cells));
    const placed = below.filter((each) =>
      cells.some((title, index) => headingOf(title).kind === 'address' && isAddress(cellOf(each, { index }))),
    );
    // Runs of tabs are for the eye, so its cells may not be where its titles are.
    const padded = separator === '\t' && cells.join('\t').trim().includes('\t\t');
    const fitting = padded ? placed.filter((each) => fits(cells, each.cells)) : placed;
    const borneOut = namedBy(cells) || picks.countIn(cells) > 0 ? below.length > 0 : asks(cells) && fitting.length > 0;
    return {
      line: row.line + from,
      cells,
      separator,
      borneOut,
      leads: below.length > 0,
      score: Math.floor(score) + share(fitting) - (padded ? 0.05 : 0),
    };
  });
  const above = window.slice(0, first - from).findLastIndex((line) => !RULE.test(line));
  const line = (window[above] ?? '').replace(/^#(Fields:|fields\b)?/, (mark) => ' '.repeat(mark.length));
  const words = line.trim().split(/\s+/);
  // In W3C's and Zeek's logs, no value has a space.
  if (namedBy(words)) parted.push({ line: from + above + 1, cells: words, borneOut: true, score: 6 });
  const aligned = titlesOf(line).flatMap((titles): Head | [] => {
    const cells = titles.map(({ text }) => text);
    // A sentence has an address and a time in it too.
    if (!asks(cells) || /(?: (?:the|of|and|is|are|from|to|your?|we)\b.*){2}/.test(line)) return [];
    const fitting = share(window.slice(first - from).map((each) => cellsUnder(titles, each)));
    return fitting > 0
      ? { line: from + above + 1, cells, titles, borneOut: true, score: kindsIn(cells).size + fitting - 0.01 }
      : [];
  });
  return [...parted, ...aligned].sort((a, b) => Number(b.borneOut) - Number(a.borneOut) || b.score - a.score)[0];
}

/** The tables among a letter's lines, each with the lines that it takes. */
export function* tablesIn(
  lines: readonly string[],
  name: string,
  desk: Desk,
): Generator<{ layout: Layout; range: Range }> {
  for (let first = 0, from = 0, attempts = 0; first < lines.length && attempts < MAX_ATTEMPTS; first++) {
    if (!hasAddress(lines[first] as string)) continue;
    const start = Math.max(from, first - SAMPLE);
    from = first + 1;
    if (!lines.slice(start, first).some((line) => /\p{L}/u.test(line))) continue;
    attempts++;
    const head = headIn(lines, [start, first], desk.picks);
    if (!head?.borneOut) continue;
    const range = [head.line - 1, endOf(lines, first, head)] as const;
    const body = bodyOf(lines, range, head, name, desk);
    yield {
      layout: { format: head.separator ? 'csv' : 'table', separator: head.separator, header: head.cells, body },
      range,
    };
    [first, from] = [range[1] - 1, range[1]];
  }
}

/** After its last row with an address or a time. A blank line ends it, unless rows follow, and so does a header. */
function endOf(lines: readonly string[], first: number, { line: top, cells, separator, titles }: Head): number {
  const width = (line: string): number => line.split(separator ?? /\s+/).length;
  let end = first + 1;
  for (let index = end, gap = false, odd = 0; index < lines.length && odd < SAMPLE; index++) {
    const line = (lines[index] as string).slice(0, MAX_LINE_LENGTH);
    if (RULE.test(line)) gap ||= line.trim() === '';
    else if (line.trim() === lines[top - 1]?.trim()) gap = false;
    else {
      const filled = hasAddress(line) || hasStamp(line);
      const shaped = titles
        ? filled && cellsUnder(titles, line)
        : width(line.trim()) >= cells.length - (filled ? 1 : 0) && width(line) > 1;
      if (!filled && beginsTable({ line: 0, cells: line.trim().split(separator ?? /\s+/) })) break;
      if (gap && !(shaped && filled)) break;
      [end, odd, gap] = shaped ? [index + 1, 0, false] : [end, odd + 1, false];
    }
  }
  return end;
}

function bodyOf(lines: readonly string[], [from, to]: Range, head: Head, name: string, desk: Desk): Row[] {
  const { separator, titles } = head;
  desk.allowance.requireRows(separator ? 0 : to - from - REACH, name);
  const rows = separator
    ? rowsIn(lines, [from, to], separator, name, desk).slice(1)
    : lines.slice(from + 1, to).flatMap((text, index) => {
        if (text.trim() === lines[from]?.trim() || text.startsWith('#')) return [];
        const cells = titles ? cellsUnder(titles, text.slice(0, MAX_LINE_LENGTH)) : text.trim().split(/\s+/);
        return { line: from + index + 2, cells: cells ?? [text.trim()] };
      });
  return rows.filter((row) => !row.cells.every((cell) => RULE.test(cell)) && !repeats(row, head.cells));
}
