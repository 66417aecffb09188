import { gunzipSync } from 'node:zlib';
import { codeOf, messageOf } from '../../errors.ts';
import { Allowance, damaged, tooLarge } from '../../values/allowance.ts';
import { decodeText } from '../../values/csv/decode.ts';
import { Refusal } from '../../values/refusal.ts';
import { mergeNotes, NO_NOTES, proseNotes, type TimeNotes } from '../../values/time/notes.ts';
import { substituted } from '../../values/time/rules.ts';
import type { Members } from '../../values/zip.ts';
import { hasAddress } from './formats/endpoints.ts';
import { type Notices, noticeTable, unquoted } from './formats/notice.ts';
import { readText } from './formats/text.ts';
import { readOldXarf, readXarf } from './formats/xarf.ts';
import { type Batch, nameOf, type ReadOptions, type RequestFile, type RequestTable, refusedTable } from './request.ts';
import { holdsAddress, kindsIn, layoutOfRows, layoutOfText } from './table/layout.ts';
import { Picks } from './table/picks.ts';
import { type Desk, readRequestTable } from './table/read.ts';

/** A file, with what held it. */
interface Part {
  readonly file: string;
  readonly bytes: Buffer;
  readonly depth: number;
  /** What the letters around it say of its times. */
  readonly notes: TimeNotes;
}

interface Reader extends Desk {
  readonly allowance: Allowance;
}

export const MAX_BATCH_BYTES = 128 * 2 ** 20;
/** A workbook in a zip file, in an e-mail that was forwarded twice. */
const MAX_DEPTH = 4;
/** What a file costs, however small. */
const PART_BYTES = 1 << 14;
const MAX_LETTER_LENGTH = 1 << 16;
const MAIL_HEADER =
  /^(?:(?:from|sender):.*@|(?:received|message-id|mime-version|return-path|subject|content-type):)/gim;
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
  const reader: Reader = {
    ...options,
    picks: new Picks(options.columns ?? [], options.names.column),
    allowance: new Allowance(options.maxBytes ?? MAX_BATCH_BYTES),
    warning: (text) => warnings.push(text),
  };
  const tables = await readEach(files, { file: '', depth: -1, notes: NO_NOTES }, reader);
  const lone = tables.length === 1 && !tables[0]?.format ? tables[0]?.requests[0]?.refusal : undefined;
  if (lone && lone.grounds.setting !== 'column') throw lone;
  reader.picks.requireAllUsed();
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
  reader: Reader,
): Promise<RequestTable[]> {
  const tables: RequestTable[][] = [];
  for (const { name, bytes } of files) {
    const file = within.file ? `${within.file}/${name}` : name;
    const part = {
      ...within,
      file,
      depth: within.depth + 1,
      bytes: Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length),
    };
    tables.push(await readPart(part, reader).catch((error: unknown) => [refusedTable({ file }, error)]));
  }
  return tables.flat();
}

async function readPart(part: Part, reader: Reader): Promise<RequestTable[]> {
  const { file, bytes, depth } = part;
  if (depth > MAX_DEPTH) throw tooLarge(file, `is packed more than ${MAX_DEPTH} deep`);
  reader.allowance.spend(depth === 0 ? bytes.length : PART_BYTES, file);
  const start = bytes.toString('hex', 0, 4);
  const [, unsupported] = UNSUPPORTED.find(([pattern]) => pattern.test(start)) ?? [];
  if (unsupported) throw new Refusal(`${file} ${unsupported}`, { field: 'file', code: 'unsupported' });
  if (start === '504b0304') return readZip(part, reader);
  if (start.startsWith('1f8b')) return readPart({ ...part, bytes: gunzipped(part, reader), depth: depth + 1 }, reader);
  const [head = ''] = bytes.toString('latin1', 0, 1 << 16).split(/\r?\n\r?\n/, 1);
  if (/^(\xef\xbb\xbf)?(From |[\w-]+:)/.test(head) && (head.match(MAIL_HEADER)?.length ?? 0) >= 2)
    return readLetter(part, reader);
  const text = decodeText(bytes, file, { ...reader, encodingName: reader.names.encoding });
  return [await readWords(text, part, reader)];
}

function gunzipped({ file, bytes }: Part, { allowance }: Reader): Buffer {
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

async function readZip(part: Part, reader: Reader): Promise<RequestTable[]> {
  const [{ openZip }, { isWorkbook }] = await Promise.all([
    import('../../values/zip.ts'),
    import('../../values/xlsx/read.ts'),
  ]);
  const members = await openZip(part.bytes, part.file, reader.allowance);
  if (isWorkbook(members)) return readSheets(members, part, reader);
  if (members.has('mimetype') || members.has('[Content_Types].xml')) {
    throw new Refusal(`${part.file} is an office file, but not .xlsx; save its table as .xlsx or CSV`, {
      field: 'file',
      code: 'unsupported',
    });
  }
  const files: RequestFile[] = [];
  for (const [name, unpack] of members)
    if (!/(^|\/)(__MACOSX\/|\.)/.test(name)) files.push({ name, bytes: await unpack() });
  return readEach(files, part, reader);
}

function notesOf(prose: string, { rules }: Reader): TimeNotes {
  return proseNotes(substituted(prose.slice(0, MAX_LETTER_LENGTH), rules));
}

async function readSheets(members: Members, { file, notes }: Part, reader: Reader): Promise<RequestTable[]> {
  const { readWorkbook } = await import('../../values/xlsx/read.ts');
  const sheets = (await readWorkbook(members, file, reader.allowance))
    .filter(({ rows }) => rows.length > 0)
    .map((sheet) => ({ ...sheet, where: { file, sheet: sheet.name }, layout: layoutOfRows(sheet.rows, reader.picks) }));
  const covers = sheets.filter(({ layout, rows, hidden }) => !hidden && !layout && !rows.some(holdsAddress));
  const cover = covers.flatMap(({ rows }) => rows.map(({ cells }) => cells.join(' '))).join('\n');
  const tables = sheets.flatMap((sheet) => {
    const { where, layout, name, remarks, hidden, hiddenRows } = sheet;
    if (hidden) reader.warning(`${nameOf(where)} is hidden, and was not read`);
    if (hidden || covers.includes(sheet)) return [];
    if (hiddenRows > 0) reader.warning(`${nameOf(where)} has hidden rows (${hiddenRows}), which are answered too`);
    try {
      if (!layout) throw noHeader(nameOf(where));
      return readRequestTable(
        layout,
        where,
        mergeNotes(notes, notesOf([name, ...remarks, cover].join('\n'), reader)),
        reader,
      );
    } catch (error) {
      return refusedTable(where, error);
    }
  });
  if (tables.length === 0) throw noHeader(file);
  return tables;
}

async function readLetter(part: Part, reader: Reader): Promise<RequestTable[]> {
  const { readMail } = await import('./formats/mail.ts');
  const { subject, body, attachments, feedback } = await readMail(part.bytes, part.file);
  if (feedback) return [noticeTable(feedback, part.file, reader)];
  // A letter's quotations and signature mention other zones, so only what it states counts.
  const notes = mergeNotes(part.notes, { ...notesOf(`${subject}\n${unquoted(body)}`, reader), hints: [] });
  const attached = await readEach(attachments, { ...part, notes }, reader);
  const own = await readWords(body, part, reader).catch((error: unknown) => refusedTable({ file: part.file }, error));
  const isReport = ({ format, requests }: RequestTable): boolean =>
    format
      ? format !== 'text'
      : requests[0]?.refusal?.grounds.code !== 'no-header' && requests[0]?.refusal?.grounds.code !== 'unsupported';
  const asks = ({ requests }: RequestTable): boolean => requests.some(({ question }) => question);
  const all = [own, ...attached];
  // Beside a report, the letter and its logs are about the same event.
  const chosen =
    [all.filter(isReport), all.filter(asks), all.filter(({ format }) => format), all].find(
      ({ length }) => length > 0,
    ) ?? all;
  for (const { file } of attached.filter((table) => !chosen.includes(table)))
    reader.warning(`${file} was not read as a request`);
  // A notice is often both in the letter and attached to it.
  const keyOf = ({ requests }: RequestTable): string =>
    JSON.stringify(
      requests.map(({ question, cells }) => (question ? [question.ip, question.port, question.time.at] : cells)),
    );
  return chosen.filter((table) => table === own || !chosen.includes(own) || keyOf(table) !== keyOf(own));
}

async function readWords(text: string, { file, notes }: Part, reader: Reader): Promise<RequestTable> {
  const notices = await noticesIn(text, file);
  if (notices) return noticeTable(notices, file, reader);
  const layout = layoutOfText(text, reader.picks);
  const spreadsheet = /\.[ct]sv$/i.test(file);
  // A line of prose with a comma in it is no header.
  if (layout && (spreadsheet || kindsIn(layout.header).size >= 2 || reader.columns?.length)) {
    return readRequestTable(layout, { file }, notes, reader);
  }
  if (spreadsheet || !hasAddress(text)) throw noHeader(file);
  return noticeTable(readText(unquoted(text), file, notes, reader.rules), file, reader);
}

async function noticesIn(text: string, file: string): Promise<Notices | undefined> {
  if (/^\s*(\[\s*)?\{/.test(text) && /"(xarf_version|Version|Report)"/.test(text)) return readXarf(text, file);
  if (/<(\w{1,20}:)?Infringement[\s>]/.test(text))
    return (await import('./formats/acns.ts')).readAcns(unquoted(text), file);
  return /^[> ]*Source-Type:/m.test(text) ? readOldXarf(unquoted(text), file) : undefined;
}

function noHeader(name: string): Refusal {
  return new Refusal(
    `${name} needs a header row with the columns ip and time (or date and time), and optionally port, protocol and timezone; ` +
      'or it must be an ACNS or XARF notice',
    { field: 'file', code: 'no-header' },
  );
}
