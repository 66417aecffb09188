import { stripVTControlCharacters } from 'node:util';
import { tooLarge } from '../../../values/allowance.ts';
import { counted } from '../../../values/counted.ts';
import { type Desk, type Request, type RequestTable, refusedTable } from '../request.ts';
import { isServicePort } from '../table/contents.ts';
import { headIn, type Layout, rowsIn, tablesIn } from '../table/layout.ts';
import { readRequestTable, readSheet } from '../table/read.ts';
import { type Drafting, unconfirmed } from './draft.ts';
import { jsonIn } from './json.ts';
import { ENTRY, type Letter, letterOf, withoutMailHeaders } from './letter.ts';
import { type LogLine, logLinesIn, logTable } from './logs.ts';
import { noticeTable, unquoted } from './notice.ts';
import { fieldsIn, isSource, recordTables } from './records.ts';
import { hasAddress, hasStamp } from './spellings.ts';

/** A record or a pretty-printed object takes several. */
const LINES_PER_ROW = 5;
const MAX_TITLE_LINES = 60;
const SIGHTING =
  /(?<!\b(?:to|against|server) [\d.]{1,15})(?<=\d\.\d{1,3})\b(?::|,? \(?(?:(?:on|from|source) )*port:? )(\d{1,5})\b/i;

/** What is in a text, and where. */
interface Found {
  readonly layouts: readonly Layout[];
  readonly logged: readonly LogLine[];
  /** The text with those blanked, and the lines that touch them. */
  readonly rest: readonly string[];
  readonly touching: ReadonlySet<number>;
}

/** Reads each layout that a text has. What is left is the letter, and lines in it that look like requests are drafts. */
export function readText(
  text: string,
  file: string,
  around: Letter,
  desk: Desk,
  subject = '',
): { tables: RequestTable[]; letter: Letter } {
  const spreadsheet = /\.[ct]sv(\.gz)?$/i.test(file);
  const most = desk.allowance.rows * LINES_PER_ROW;
  const lines = (spreadsheet ? text : unquoted(stripVTControlCharacters(text).replaceAll('\u00a0', ' '))).split(
    /\r\n|\r|\n/,
    most + 1,
  );
  if (lines.length > most) throw tooLarge(file, `has more than ${counted(most, 'line')}`);
  const sheet = /^\s*(\{|\[\s*\{)/.test(text) ? undefined : sheetIn(lines, file, spreadsheet, around, desk);
  if (sheet) return { tables: sheet, letter: around };

  const { layouts, logged, rest, touching } = find(lines, file, desk);
  const runs = fieldsIn(rest);
  const letter = letterOf(rest, around, desk, runs.flat());
  const zones = [...letter.notes.zones.map(({ name }) => name), ...letter.notes.hints];
  const draft: Drafting = (from, to, cause) => unconfirmed(lines.slice(from, to).join('\n'), cause, zones);
  const tables = layouts.map((layout) => layoutTable(layout, file, letter, desk, draft));
  if (logged.length > 0) tables.push(logTable(logged, file, letter, desk, draft));
  const covered = addressesIn(tables);
  const records = recordTables(runs, rest, { file, notes: letter.notes, covered }, desk, draft);
  tables.push(...records);

  const recorded = addressesIn(records);
  const labelled = records.length === 0 ? [] : runs.flat().filter((field) => isSource(field, 'address'));
  const unpaired = new Set(
    labelled.flatMap(({ value, line }) => (recorded.has(value) || covered.has(value) ? [] : line - 1)),
  );
  const asked = new Set(tables.flatMap(({ requests }) => requests.flatMap(({ question }) => question?.port ?? [])));
  const isStray = (line: string, index: number): boolean => {
    if (!hasAddress(line)) return false;
    if (ENTRY.test(line) || /^(\{|(<\d+>)?\w+=)/.test(line)) return touching.has(index) || hasStamp(line);
    // A sentence that tells of another sighting.
    const port = SIGHTING.exec(line)?.[1];
    return (
      tables.length > 0 && port !== undefined && !asked.has(Number(port)) && !isServicePort(port) && hasStamp(line)
    );
  };
  const strays = rest.flatMap((line, index) => (unpaired.has(index) || isStray(line, index) ? index : []));
  desk.allowance.requireRows(strays.length, file);
  const cause = 'is in no layout that is known';
  const notices =
    tables.length > 0 || strays.length > 1
      ? strays.map((index) => ({ line: index + 1, refusal: draft(index, index + 1, cause) }))
      : [{ line: 1, refusal: unconfirmed([subject, ...lines].join('\n'), cause, zones) }];
  if (notices.length > 0) tables.push(noticeTable({ format: 'draft', columns: {}, notices }, file, desk));
  return { tables, letter };
}

/** A text that is all one sheet: by its name, or since it begins with a header. */
function sheetIn(
  lines: readonly string[],
  file: string,
  named: boolean,
  { notes }: Letter,
  desk: Desk,
): RequestTable[] | undefined {
  const first = lines.slice(0, MAX_TITLE_LINES).findIndex((line) => hasAddress(line));
  if (first < 0 && !named) return undefined;
  const { separator, line, score = 0, leads } = headIn(lines, [0, named ? MAX_TITLE_LINES : first], desk.picks) ?? {};
  if (!separator || !(named ? score >= 1 : line === 1 && score >= 2 && leads)) return undefined;
  return readSheet(
    rowsIn(lines, [0, lines.length], separator, file, desk),
    { file },
    { format: 'csv', separator },
    notes,
    desk,
  );
}

function find(lines: readonly string[], file: string, desk: Desk): Found {
  const rest = withoutMailHeaders(lines);
  const touching = new Set<number>();
  const take = (from: number, to = from + 1): void => {
    rest.fill('', from, to);
    touching.add(from - 1).add(to);
  };
  const json = jsonIn(rest, file, desk.allowance);
  for (const line of json?.lines ?? []) take(line - 1);
  const tables = [...tablesIn(rest, file, desk)];
  for (const { range } of tables) take(...range);
  const logged: LogLine[] = [];
  for (const entry of logLinesIn(rest)) desk.allowance.requireRows(logged.push(entry), file);
  for (const { line, length } of logged) take(line - 1, line - 1 + length);
  return { layouts: [...(json ? [json] : []), ...tables].map(({ layout }) => layout), logged, rest, touching };
}

/** As they are written and as they are read. */
function addressesIn(tables: readonly RequestTable[]): Set<string> {
  const found = new Set<string>();
  for (const { question, cells } of tables.flatMap(({ requests }) => requests)) {
    for (const cell of cells) if (hasAddress(cell.slice(0, 100))) found.add(cell);
    if (question) found.add(question.ip);
  }
  return found;
}

function layoutTable(layout: Layout, file: string, { notes }: Letter, desk: Desk, draft: Drafting): RequestTable {
  const drafted = (row: Request): Request =>
    layout.format === 'table' && row.cells.length === 1 && row.refusal
      ? { ...row, refusal: draft(row.line - 1, row.line, 'does not line up with its header') }
      : row;
  try {
    const table = readRequestTable(layout, { file }, notes, desk);
    return { ...table, requests: table.requests.map(drafted) };
  } catch (error) {
    return refusedTable({ file }, error);
  }
}
