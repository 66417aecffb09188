import { tooLarge } from '../../../values/allowance.ts';
import { counted } from '../../../values/counted.ts';
import type { Refusal } from '../../../values/refusal.ts';
import { mergeNotes, NO_NOTES, proseNotes, type TimeNotes } from '../../../values/time/notes.ts';
import { substituted } from '../../../values/time/rules.ts';
import { parseZone } from '../../../values/time/zones.ts';
import { type Desk, type Request, type RequestTable, refusalOf, refusedTable } from '../request.ts';
import { headIn, type Layout, rowsIn, tablesIn } from '../table/layout.ts';
import { readRequestTable, readSheet } from '../table/read.ts';
import { unconfirmed } from './draft.ts';
import { jsonIn } from './json.ts';
import { type LogLine, logLinesIn } from './logs.ts';
import { type Notice, noticeTable, unquoted } from './notice.ts';
import { doubtOf, type Field, fieldsIn, isKnown, isSource, type Records, recordsOf } from './records.ts';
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
const MAX_PROSE_LENGTH = 1 << 17;
const MAIL_HEADER =
  /^\s*\*?(?:(?:from|to|cc|von|an|de|para|da|reply-to|return-path):.*@|(?:subject|betreff|asunto|assunto|objet|oggetto|message-id|sent|gesendet|enviad[oa]|envoyé|inviato) ?:|received: (?:from|by) )/i;
const ITS_DATE = /^\s*\*?(?:date|datum|fecha|data|(?:delivery|resent)-date|x-[\w-]+) ?:/i;
const ENTRY = new RegExp(`^\\W{0,8}(?:/\\S+?:|\\d{1,10}[\\s,-]+)?(?:${STAMP}|${ADDRESS})`);

/** Reads each layout that a text has. Lines that one takes are blanked, and those left are the letter. */
export function readText(
  text: string,
  file: string,
  around: Letter,
  desk: Desk,
  subject = '',
): { tables: RequestTable[]; letter: Letter } {
  const spreadsheet = /\.[ct]sv(\.gz)?$/i.test(file);
  const most = desk.allowance.rows * LINES_PER_ROW;
  const original = (spreadsheet ? text : unquoted(text)).split(/\r\n|\r|\n/, most + 1);
  if (original.length > most) throw tooLarge(file, `has more than ${counted(most, 'line')}`);

  const first = original.slice(0, 100).findIndex((line) => hasAddress(line));
  const whole = spreadsheet ? headIn(original, [0, Math.max(first, 50)], desk.picks) : undefined;
  const head = whole ?? (first < 0 ? undefined : headIn(original, [0, first], desk.picks));
  const isSheet = spreadsheet || (head?.line === 1 && head.score >= 2 && (head.borneOut || first === 1));
  if (head?.separator && isSheet && !/^\s*[[{]/.test(text) && (head.borneOut || head.score >= 1)) {
    const rows = rowsIn(original, [0, original.length], head.separator, file, desk);
    const tables = readSheet(rows, { file }, { format: 'csv', separator: head.separator }, around.notes, desk);
    if (tables) return { tables, letter: around };
  }

  const lines = withoutMailHeaders(original);
  const taken = new Set<number>();
  const take = (from: number, to = from + 1): void => {
    lines.fill('', from, to);
    taken.add(from - 1).add(to);
  };
  const layouts: Layout[] = [];
  const json = jsonIn(lines, file, desk.allowance);
  if (json) layouts.push(json.layout);
  for (const line of json?.lines ?? []) take(line - 1);
  for (const { layout, range } of [...tablesIn(lines, file, desk)]) {
    layouts.push(layout);
    take(...range);
  }
  const logged: LogLine[] = [];
  for (const entry of logLinesIn(lines)) desk.allowance.requireRows(logged.push(entry), file);
  for (const { line, length } of logged) take(line - 1, line - 1 + length);
  const runs = fieldsIn(lines);
  const records = recordsOf(runs);
  const letter = letterOf(lines, around, desk, runs.flat());
  const zones = [...letter.notes.zones.map(({ name }) => name), ...letter.notes.hints];
  const draft = (from: number, to: number, cause: string): Refusal =>
    unconfirmed(original.slice(from, to).join('\n'), cause, zones);

  const tables = layouts.map((layout) => {
    try {
      const table = readRequestTable(layout, { file }, letter.notes, desk);
      const drafted = (row: Request): Request =>
        layout.format === 'table' && row.cells.length === 1 && row.refusal
          ? { ...row, refusal: draft(row.line - 1, row.line, 'does not line up with its header') }
          : row;
      return { ...table, requests: table.requests.map(drafted) };
    } catch (error) {
      return refusedTable({ file }, error);
    }
  });
  if (logged.length > 0) tables.push(logTable(logged, file, letter, desk, draft));
  const asked = new Set(tables.flatMap(({ requests }) => requests.flatMap(({ question }) => question?.ip ?? [])));
  const recorded = new Set(records.flatMap(({ fields }) => fields.flat()));
  const loose = runs.flat().filter((field) => !recorded.has(field));
  const ported =
    loose.some((field) => isSource(field, 'port')) ||
    lines.some((line) => /\d\.\d+(:| port )\d/.test(line) && !/^\s*[\d[]|^[\p{L}' ]+:? *\S+\s*$/u.test(line));
  for (const each of records) {
    const table = recordTable(each, file, letter, ported, desk, draft);
    // Above its own log, a record with no port only sums that up.
    const requests = table.requests.filter(
      ({ question, cells }) => question?.port || !cells.some((cell) => asked.has(cell)),
    );
    if (requests.length > 0) tables.push({ ...table, requests });
  }

  const known = tables.length > 0;
  const inRecord = new Set([...recorded].map(({ line }) => line - 1));
  const unpaired = new Set(
    records.length > 0
      ? loose
          .filter((field) => isSource(field, 'address') && isKnown(field))
          .filter(
            ({ value }) =>
              !records.some(({ rows }) => rows.length < 100 && rows.some(({ cells }) => cells.includes(value))),
          )
          .map(({ line }) => line - 1)
      : [],
  );
  const strays = lines.flatMap((line, index) => {
    if (inRecord.has(index) || !hasAddress(line)) return [];
    return unpaired.has(index) || (ENTRY.test(line) && (taken.has(index) || hasStamp(line))) ? index : [];
  });
  desk.allowance.requireRows(strays.length, file);
  const cause = 'is in no layout that is known';
  const notices =
    known || strays.length > 1
      ? strays.map((index) => ({ line: index + 1, refusal: draft(index, index + 1, cause) }))
      : [{ line: 1, refusal: unconfirmed([subject, ...original].join('\n'), cause, zones) }];
  if (notices.length > 0) tables.push(noticeTable({ format: 'draft', columns: {}, notices }, file, desk));
  return { tables, letter };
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
  // What a time's own label says is about that time alone.
  const labels = new Set(fields.filter(({ kind }) => kind === 'when').map(({ line }) => lines[line - 1]));
  const said = prose.split('\n').filter((line) => !labels.has(line) && !ENTRY.test(line));
  return {
    notes: mergeNotes(around.notes, proseNotes(said.join('\n')), hinting(zonesIn(prose))),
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

type Drafting = (from: number, to: number, cause: string) => Refusal;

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

/** `ported`: the letter has a source port outside its records. */
function recordTable(
  { header, rows, fields }: Records,
  file: string,
  letter: Letter,
  ported: boolean,
  desk: Desk,
  draft: Drafting,
): RequestTable {
  let table: RequestTable = { file, format: 'record', header, columns: {}, requests: rows };
  try {
    table = readRequestTable({ format: 'record', header, body: rows }, { file }, letter.notes, desk);
  } catch (error) {
    if (refusalOf(error).grounds.code === 'too-large') throw error;
  }
  // What the user has chosen needs no known label.
  const used = Object.values(table.columns).filter((label) => desk.picks.countIn([label]) === 0);
  const requests = table.requests.map(({ question, refusal, ...row }, index): Request => {
    const own = fields[index] as Field[];
    const doubt =
      doubtOf(own, used) ??
      (question && question.port === undefined && ported ? 'has a port outside its record' : undefined) ??
      (question || refusal?.grounds.setting || refusal?.grounds.code === 'future'
        ? undefined
        : 'has labels that do not give one address, port and time');
    if (doubt === undefined) return { ...row, question, refusal };
    const [from, to] = rows.length === 1 ? [0, Infinity] : [row.line - 2, own.at(-1)?.line ?? row.line];
    return { ...row, refusal: draft(Math.max(from, 0), to, doubt) };
  });
  return { ...table, requests };
}
