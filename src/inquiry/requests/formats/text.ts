import { tooLarge } from '../../../values/allowance.ts';
import { counted } from '../../../values/counted.ts';
import type { Refusal } from '../../../values/refusal.ts';
import { headerNotes, mergeNotes, NO_NOTES, proseNotes, type TimeNotes } from '../../../values/time/notes.ts';
import { substituted } from '../../../values/time/rules.ts';
import { parseZone } from '../../../values/time/zones.ts';
import { type Desk, type Request, type RequestTable, refusalOf, refusedTable } from '../request.ts';
import { isKnown } from '../table/headers.ts';
import { headIn, type Layout, rowsIn, tablesIn } from '../table/layout.ts';
import { readRequestTable, readSheet } from '../table/read.ts';
import { unconfirmed } from './draft.ts';
import { jsonIn } from './json.ts';
import { type LogLine, logLinesIn } from './logs.ts';
import { type Notice, noticeTable, unquoted } from './notice.ts';
import { doubtOf, type Field, fieldsIn, isSource, recordsOf } from './records.ts';
import { ADDRESS, ADDRESSES, hasAddress, hasStamp, STAMP, zonesIn } from './spellings.ts';

/** What the words around some requests say of them. */
export interface Letter {
  readonly notes: TimeNotes;
  /** The addresses that it mentions, and those that it labels as the source. */
  readonly mentioned: readonly string[];
  readonly accused: readonly string[];
}

export const NO_LETTER: Letter = { notes: NO_NOTES, mentioned: [], accused: [] };

/** A record or a pretty-printed object takes several. */
const LINES_PER_ROW = 5;
const MAX_TITLE_LINES = 60;
const MAX_PROSE_LENGTH = 1 << 17;
const MAIL_HEADER =
  /^\s*\*?(?:(?:from|to|cc|von|an|de|para|da|reply-to|return-path):.*@|(?:subject|betreff|asunto|assunto|objet|oggetto|message-id|sent|gesendet|enviad[oa]|envoyé|inviato) ?:|received: (?:from|by) )/i;
const ITS_DATE = /^\s*\*?(?:date|datum|fecha|data|(?:delivery|resent)-date|x-[\w-]+) ?:/i;
const WITH_PORT = new RegExp(`${ADDRESS}(?=(?:[:.#]| port )\\d)`, 'g');
const ENTRY = new RegExp(`^\\W{0,8}(?:/\\S+?:|\\d{1,10}[\\s,-]+)?(?:${STAMP}|${ADDRESS})`);

/** Makes a draft of lines `from` to `to`, counted from 0. */
type Drafting = (from: number, to: number, cause: string) => Refusal;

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
  const lines = (spreadsheet ? text : unquoted(text.replaceAll('\u00a0', ' '))).split(/\r\n|\r|\n/, most + 1);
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
  const records = recordTables(runs, rest, { file, letter, covered }, desk, draft);
  tables.push(...records);

  const recorded = addressesIn(records);
  const labelled = records.length === 0 ? [] : runs.flat().filter((field) => isSource(field, 'address'));
  const unpaired = new Set(
    labelled.flatMap(({ value, line }) => (recorded.has(value) || covered.has(value) ? [] : line - 1)),
  );
  const strays = rest.flatMap((line, index) =>
    unpaired.has(index) || (ENTRY.test(line) && hasAddress(line) && (touching.has(index) || hasStamp(line)))
      ? index
      : [],
  );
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

/** A quoted message's dates and addresses are those of its sending. */
function withoutMailHeaders(lines: readonly string[]): string[] {
  const marks = lines.map((line) => MAIL_HEADER.test(line.slice(0, 300)));
  const nearMark = (index: number): boolean => marks.slice(Math.max(index - 4, 0), index + 5).includes(true);
  let folded = false;
  return lines.map((line, index) => {
    folded =
      marks[index] ||
      (ITS_DATE.test(line) && nearMark(index)) ||
      (folded && /^[ \t]+(?:by|for|with|id|via|\(|\w{3}, )/.test(line));
    return folded || (line.endsWith('wrote:') && line.startsWith('On ')) ? '' : line;
  });
}

export function letterOf(
  lines: readonly string[],
  around: Letter,
  { rules }: Desk,
  fields: readonly Field[] = fieldsIn(lines).flat(),
): Letter {
  const whole = [...new Set(lines)].join('\n');
  const half = MAX_PROSE_LENGTH / 2;
  const prose = substituted(
    whole.length > MAX_PROSE_LENGTH ? `${whole.slice(0, half)}\n${whole.slice(-half)}` : whole,
    rules,
  );
  // What a time's own label says holds for that time alone.
  const timed = fields.filter(({ kind }) => kind === 'when');
  const labelled = new Set(timed.map(({ line }) => substituted(lines[line - 1] ?? '', rules)));
  const said = prose.split('\n').filter((line) => !labelled.has(line) && !ENTRY.test(line));
  const inLabels = [...new Set(timed.map(({ label }) => substituted(label, rules)))].flatMap(
    (label) => headerNotes(label).zones,
  );
  return {
    notes: mergeNotes(
      around.notes,
      proseNotes(said.join('\n')),
      hinting([...zonesIn(prose), ...inLabels.map(({ name }) => name)]),
    ),
    mentioned: [...around.mentioned, ...(prose.match(ADDRESSES) ?? [])],
    accused: [
      ...around.accused,
      ...fields
        .slice(0, 1000)
        .flatMap((field) => (isSource(field, 'address') && isKnown(field) ? (field.value.match(ADDRESSES) ?? []) : [])),
    ],
  };
}

const hinting = (zones: readonly string[]): TimeNotes => ({
  ...NO_NOTES,
  hints: zones.filter((zone) => parseZone(zone) !== undefined),
});

function logTable(logged: readonly LogLine[], file: string, letter: Letter, desk: Desk, draft: Drafting): RequestTable {
  const mentioned = new Set(letter.mentioned);
  const networks = new Set(letter.mentioned.map((address) => address.replace(/\d+$/, '0')));
  // One server's logs share a clock, so a zone that some lines have is not overridden for the others.
  const notes = mergeNotes(
    letter.notes,
    hinting(zonesIn(substituted(logged.map(({ time }) => time).join('\n'), desk.rules))),
  );
  let december = false;
  const notices = logged.map((entry): Notice => {
    const { line, length, address = '', time = '', zone, log } = entry;
    const refused = (cause: string): Notice => ({ ...entry, refusal: draft(line - 1, line - 1 + length, cause) });
    if (!mentioned.has(address) && networks.has(address)) return refused('has its address masked');
    if (letter.accused.length > 0 && !mentioned.has(address.replace(/^::ffff:|:\d+$/, '')))
      return refused(`has another address than the ${letter.accused[0]} that is reported`);
    const yearless = !/\b\d{4}\b(?<![+.-]\d{4})/.test(time);
    december ||= yearless && time.includes('Dec');
    if (december && yearless && time.includes('Jan') && desk.rules.year)
      return refused('has no year, in a log that passes New Year');
    if (zone === undefined) return { ...entry, context: { notes } };
    return {
      ...entry,
      context:
        log === 'key=value'
          ? { zone, notes }
          : { notes: mergeNotes({ ...NO_NOTES, zones: [{ name: zone, from: 'format' }] }, letter.notes) },
    };
  });
  const logs = [...new Set(logged.map(({ log }) => log))].join(', ');
  return noticeTable({ format: 'log', columns: { address: logs }, notices }, file, desk);
}

/** None, if no record is sound and the text has nothing else: it is then a draft as a whole. */
function recordTables(
  runs: readonly Field[][],
  lines: readonly string[],
  { file, letter, covered }: { file: string; letter: Letter; covered: ReadonlySet<string> },
  desk: Desk,
  draft: Drafting,
): RequestTable[] {
  const records = recordsOf(runs);
  const recorded = new Set(records.flatMap(({ fields }) => fields.flat()));
  const taken = new Set([...recorded].map(({ line }) => line - 1));
  const isPort = ({ kind, side, value }: Field): boolean => kind === 'port' && side !== 'far' && Number(value) !== 0;
  const loosePort = runs.flat().some((field) => isPort(field) && !recorded.has(field));
  const ported = new Set(lines.flatMap((line, index) => (taken.has(index) ? [] : (line.match(WITH_PORT) ?? []))));

  const tables = records.map(({ header, rows, fields }): RequestTable => {
    let table: RequestTable = { file, format: 'record', header, columns: {}, requests: rows };
    try {
      table = readRequestTable({ format: 'record', header, body: rows }, { file }, letter.notes, desk);
    } catch (error) {
      if (refusalOf(error).grounds.code === 'too-large') throw error;
    }
    // What the user has chosen needs no known label.
    const used = Object.values(table.columns).filter((label) => desk.picks.countIn([label]) === 0);
    const requests = table.requests.flatMap((request, index): Request | [] => {
      const { question, refusal, line, cells } = request;
      const own = fields[index] as Field[];
      // Beside its own log, a record with no port only sums that up.
      if (question?.port === undefined && own.some((field) => isSource(field, 'address') && covered.has(field.value)))
        return [];
      const lost =
        question && question.port === undefined && (loosePort || own.some(isPort) || ported.has(question.ip));
      const settled = question || refusal?.grounds.setting || refusal?.grounds.code === 'future';
      const doubt = settled
        ? (doubtOf(own, used) ?? (lost ? 'has a port that its record does not give' : undefined))
        : 'has labels that do not give one address, port and time';
      if (doubt === undefined) return request;
      const [from, to] = rows.length === 1 ? [0, Infinity] : [Math.max(line - 2, 0), own.at(-1)?.line ?? line];
      return { line, cells, refusal: draft(from, to, doubt) };
    });
    return { ...table, requests };
  });
  const sound = tables.some(({ requests }) => requests.some(({ refusal }) => !refusal?.grounds.draft));
  const several = tables.reduce((sum, { requests }) => sum + requests.length, 0) > 1;
  return sound || several || covered.size > 0 ? tables.filter(({ requests }) => requests.length > 0) : [];
}
