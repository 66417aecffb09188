import { gunzipSync } from 'node:zlib';
import { codeOf, messageOf } from '../../errors.ts';
import { Allowance, damaged, tooLarge } from '../../values/allowance.ts';
import { decodeText } from '../../values/csv/decode.ts';
import { Refusal } from '../../values/refusal.ts';
import { mergeNotes, proseNotes } from '../../values/time/notes.ts';
import { substituted } from '../../values/time/rules.ts';
import type { Sheet } from '../../values/xlsx/read.ts';
import { type Letter, letterOf, NO_LETTER } from './formats/letter.ts';
import { logLinesIn } from './formats/logs.ts';
import { type Notices, noticeTable, unquoted } from './formats/notice.ts';
import { readText } from './formats/text.ts';
import { readOldXarf, readXarf } from './formats/xarf.ts';
import {
  type Batch,
  type Desk,
  nameOf,
  type ReadOptions,
  type RequestFile,
  type RequestTable,
  refusedTable,
} from './request.ts';
import { headerIn, holdsAddress } from './table/layout.ts';
import { Picks } from './table/picks.ts';
import { readSheet } from './table/read.ts';

/** A file, with what held it. */
interface Part {
  readonly file: string;
  readonly bytes: Buffer;
  readonly depth: number;
  /** What the letters around it say. */
  readonly letter: Letter;
}

export const MAX_BATCH_BYTES = 128 * 2 ** 20;
export const MAX_BATCH_ROWS = 100_000;
/** Text is held several times over while it is read. */
const MAX_TEXT_BYTES = 32 * 2 ** 20;
/** A workbook in a zip file, in an e-mail that was forwarded twice. */
const MAX_DEPTH = 4;
/** What a file costs, however small. */
const PART_BYTES = 1 << 14;
const MAX_LETTER_LENGTH = 1 << 16;
const MAIL_HEADER =
  /^(?:(?:from|sender):.*@|(?:received|message-id|mime-version|return-path|subject|content-type):)/gim;
const ACNS = /<(\w{1,20}:)?Infringement[\s>]/;
const X_ARF = /^[> ]*Source-Type:/m;
const UNSUPPORTED: readonly (readonly [start: RegExp, what: string])[] = [
  [/^d0cf11e0/, 'is an .xls, .msg or password-protected Office file; save it as .xlsx or .eml, with no password'],
  [/^25504446/, 'is a PDF; copy the requests from it into a spreadsheet'],
  [/^(377abcaf|52617221)/, 'is a 7z or RAR archive; unpack it first'],
];

/**
 * Reads requests in any format that we know, by their content. A file that is refused becomes a table with one refused
 * row, unless there is nothing else: then its `Refusal` is thrown.
 */
export async function readRequests(files: readonly RequestFile[], options: ReadOptions): Promise<Batch> {
  const warnings: string[] = [];
  const desk: Desk = {
    ...options,
    picks: new Picks(options.columns ?? [], options.names.column),
    allowance: new Allowance(options.maxBytes ?? MAX_BATCH_BYTES, options.maxRows ?? MAX_BATCH_ROWS),
    warning: (text) => warnings.push(text),
  };
  const tables = await readEach(files, { file: '', depth: -1, letter: NO_LETTER }, desk);
  const lone = tables.length === 1 && !tables[0]?.format ? tables[0]?.requests[0]?.refusal : undefined;
  if (lone && lone.grounds.setting !== 'column') throw lone;
  desk.picks.requireAllUsed();
  if (lone) throw lone;
  return { tables, warnings };
}

/** A notice, an e-mail, rows of a spreadsheet or a log line, as someone pasted it. */
export function readPasted(text: string, options: ReadOptions): Promise<Batch> {
  return readRequests([{ name: 'the text', bytes: Buffer.from(text.replace(/^\s*\n/, '')) }], options);
}

async function readEach(
  files: readonly RequestFile[],
  within: Omit<Part, 'bytes'>,
  desk: Desk,
): Promise<RequestTable[]> {
  const tables: RequestTable[][] = [];
  const seen = new Map<string, number>();
  for (const { name: given, bytes } of files) {
    // A row is known by its file's name, and two files may have the same.
    const count = (seen.get(given) ?? 0) + 1;
    seen.set(given, count);
    const name = count === 1 ? given : `${given} (${count})`;
    const file = within.file ? `${within.file}/${name}` : name;
    const part = {
      ...within,
      file,
      depth: within.depth + 1,
      bytes: Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length),
    };
    tables.push(await readPart(part, desk).catch((error: unknown) => [refusedTable({ file }, error)]));
  }
  return tables.flat();
}

async function readPart(part: Part, desk: Desk): Promise<RequestTable[]> {
  const { file, bytes, depth } = part;
  if (depth > MAX_DEPTH) throw tooLarge(file, `is packed more than ${MAX_DEPTH} deep`);
  desk.allowance.spend(depth === 0 ? bytes.length : PART_BYTES, file);
  const start = bytes.toString('hex', 0, 4);
  const [, unsupported] = UNSUPPORTED.find(([pattern]) => pattern.test(start)) ?? [];
  if (unsupported) throw new Refusal(`${file} ${unsupported}`, { field: 'file', code: 'unsupported' });
  if (start === '504b0304') return readZip(part, desk);
  if (start.startsWith('1f8b')) return readPart({ ...part, bytes: gunzipped(part, desk), depth: depth + 1 }, desk);
  const [head = ''] = bytes.toString('latin1', 0, 1 << 16).split(/\r?\n\r?\n/, 1);
  if (/^(\xef\xbb\xbf)?(From |[\w-]+:)/.test(head) && (head.match(MAIL_HEADER)?.length ?? 0) >= 2)
    return readLetter(part, desk);
  if (bytes.length > MAX_TEXT_BYTES) throw tooLarge(file, `is text of more than ${MAX_TEXT_BYTES / 2 ** 20} MiB`);
  const text = decodeText(bytes, file, { ...desk, encodingName: desk.names.encoding });
  if (text.trim() === '') throw noHeader(file);
  return (await readWords(text, part, desk)).tables;
}

function gunzipped({ file, bytes }: Part, { allowance }: Desk): Buffer {
  try {
    const content = gunzipSync(bytes, { maxOutputLength: allowance.left + 1 });
    allowance.spend(content.length, file);
    return content;
  } catch (error) {
    // What was unpacked in vain is spent too, so that many such files cost no more than one.
    if (codeOf(error) === 'ERR_BUFFER_TOO_LARGE') for (const bytes of [allowance.left, 1]) allowance.spend(bytes, file);
    throw error instanceof Refusal ? error : damaged(file, messageOf(error));
  }
}

async function readZip(part: Part, desk: Desk): Promise<RequestTable[]> {
  const [{ openZip }, { readWorkbook }] = await Promise.all([
    import('../../values/zip.ts'),
    import('../../values/xlsx/read.ts'),
  ]);
  const members = await openZip(part.bytes, part.file, desk.allowance);
  const sheets = await readWorkbook(members, part.file, desk.allowance);
  if (sheets) return readSheets(sheets, part, desk);
  if (members.has('mimetype') || members.has('[Content_Types].xml')) {
    throw new Refusal(`${part.file} is an office file, but not .xlsx; save its table as .xlsx or CSV`, {
      field: 'file',
      code: 'unsupported',
    });
  }
  const files: RequestFile[] = [];
  for (const [name, unpack] of members)
    if (!/(^|\/)(__MACOSX\/|\.)/.test(name)) files.push({ name, bytes: await unpack() });
  return readEach(files, part, desk);
}

function readSheets(all: readonly Sheet[], { file, letter }: Part, desk: Desk): RequestTable[] {
  const sheets = all.filter(({ rows }) => rows.length > 0);
  const covers = sheets.filter(
    ({ rows, hidden }) => !hidden && !headerIn(rows, desk.picks) && !rows.some(holdsAddress),
  );
  const textOf = ({ rows }: Sheet): string => rows.map(({ cells }) => cells.join(' ').trim()).join('\n');
  const cover = covers.map(textOf).join('\n');
  const tables = sheets.flatMap((sheet) => {
    const { name, rows, remarks, hidden, hiddenRows } = sheet;
    const where = { file, sheet: name };
    if (hidden) desk.warning(`${nameOf(where)} is hidden, and was not read`);
    if (hidden || covers.includes(sheet)) return [];
    if (hiddenRows > 0) desk.warning(`${nameOf(where)} has hidden rows (${hiddenRows}), which are answered too`);
    const prose = [name, ...remarks, cover].join('\n').slice(0, MAX_LETTER_LENGTH);
    const notes = mergeNotes(letter.notes, proseNotes(substituted(prose, desk.rules)));
    // With no header, it may be a form or a pasted log.
    const asText = (): RequestTable[] =>
      readText(textOf(sheet), file, { ...letter, notes }, desk).tables.map((table) => ({ ...table, ...where }));
    return readSheet(rows, where, { format: 'xlsx' }, notes, desk) ?? asText();
  });
  if (tables.length === 0) throw noHeader(file);
  return tables;
}

async function readLetter(part: Part, desk: Desk): Promise<RequestTable[]> {
  const { readMail } = await import('./formats/mail.ts');
  const { subject, body, attachments, feedback } = await readMail(part.bytes, part.file);
  if (feedback) return [noticeTable(feedback, part.file, desk)];
  // An X-ARF report says whose the log beside it is, and in which zone its sender writes.
  const reports = attachments
    .map(({ bytes }) => Buffer.from(bytes.subarray(0, MAX_LETTER_LENGTH)).toString())
    .filter((text) => X_ARF.test(text));
  const heading = letterOf(
    [subject, ...reports.flatMap((text) => text.match(/^(Source|Date):.*/gm) ?? [])],
    part.letter,
    desk,
  );
  const { tables: own, letter } = await readWords(body, { ...part, letter: heading }, desk, subject).catch(
    (error: unknown) => ({
      tables: [refusedTable({ file: part.file }, error)],
      letter: heading,
    }),
  );
  const attached = await readEach(attachments, { ...part, letter }, desk);
  const requests = attached.filter(mayAsk);
  for (const file of new Set(attached.filter((table) => !mayAsk(table)).map(({ file }) => file)))
    desk.warning(`${file} was not read as a request`);
  // Beside a request that is attached, the letter's own words are about the same event.
  const isCovering = ({ format, requests: [first] }: RequestTable): boolean =>
    (format === 'draft' && !first?.question && requests.some((table) => table.format && table.format !== 'draft')) ||
    (format === 'record' && requests.some((table) => /arf$|^acns$/.test(table.format ?? '')));
  const kept = own.filter((table) => !isCovering(table) && (requests.length === 0 || mayAsk(table)));
  // A notice is often both in the letter and attached to it.
  const keyOf = ({ requests }: RequestTable): string =>
    JSON.stringify(
      requests.map(({ question, cells, refusal }) =>
        question ? [question.ip, question.port, question.time.at] : [cells, refusal?.grounds.choices],
      ),
    );
  const keys = new Set(kept.map(keyOf));
  return [...kept, ...requests.filter((table) => !keys.has(keyOf(table)))];
}

/** Not so a picture, a PDF, or a text with no address. */
function mayAsk({ requests: [first] }: RequestTable): boolean {
  const { code, draft } = first?.refusal?.grounds ?? {};
  return code !== 'no-header' && code !== 'unsupported' && draft?.addresses.length !== 0;
}

async function readWords(
  given: string,
  { file, letter }: Part,
  desk: Desk,
  subject = '',
): Promise<ReturnType<typeof readText>> {
  const notices = await noticesIn(given, file);
  if (notices && notices.format !== 'x-arf') return { tables: [noticeTable(notices, file, desk)], letter };
  const text = /^\s*<(!doctype html|html)/i.test(given)
    ? await (await import('./formats/mail.ts')).textOfHtml(given, file)
    : given;
  const read = readText(text, file, letter, desk, subject);
  if (!notices) return read;
  // Its log may follow it in the same text.
  return {
    ...read,
    tables: [noticeTable(notices, file, desk), ...read.tables.filter(({ format }) => format === 'log')],
  };
}

async function noticesIn(text: string, file: string): Promise<Notices | undefined> {
  if (/^\s*(\[\s*)?\{/.test(text) && /"(xarf_version|Report(erInfo)?)"\s*:/.test(text)) return readXarf(text, file);
  if (ACNS.test(text)) {
    // A visitor can write a notice into a log's line.
    const isLogged = (line: string): boolean => ACNS.test(line) && !logLinesIn([line]).next().done;
    const own = unquoted(text).replace(/^.*Infringement.*/gm, (line) => (isLogged(line) ? '' : line));
    if (ACNS.test(own)) return (await import('./formats/acns.ts')).readAcns(own, file);
  }
  return X_ARF.test(text) ? readOldXarf(unquoted(text), file) : undefined;
}

function noHeader(name: string): Refusal {
  return new Refusal(
    `${name} needs a header row with the columns ip and time (or date and time), and optionally port, protocol and timezone; ` +
      'or it must be an ACNS or XARF notice',
    { field: 'file', code: 'no-header' },
  );
}
