import { posix } from 'node:path';
import { type Allowance, damaged } from '../allowance.ts';
import { columnIndex } from '../csv/column-letters.ts';
import type { Row } from '../csv/rows.ts';
import { type Attributes, type Visitor, walkXml } from '../xml.ts';
import type { Members } from '../zip.ts';
import { builtInFormat, type DateCell, type DateFormat, dateFormatOf, dateText, isoDateCell } from './dates.ts';

export interface Sheet {
  readonly name: string;
  readonly hidden: boolean;
  /** Those that hold anything, each cell as text. */
  readonly rows: readonly Row[];
  readonly hiddenRows: number;
  /** Its comments and text boxes. */
  readonly remarks: readonly string[];
}

interface Workbook {
  readonly name: string;
  readonly strings: readonly string[];
  readonly formats: readonly (DateFormat | undefined)[];
  readonly from1904: boolean;
  readonly allowance: Allowance;
  walk(part: string | undefined, visitor: Visitor): Promise<void>;
}

interface Link {
  readonly id: string | undefined;
  /** The last word of the relationship's type. */
  readonly type: string;
  readonly part: string;
}

/** What an empty cell costs in memory. */
const CELL_BYTES = 8;

/** Undefined if the zip file is no workbook. */
export async function readWorkbook(members: Members, name: string, allowance: Allowance): Promise<Sheet[] | undefined> {
  const walk: Workbook['walk'] = async (part, visitor) => {
    const bytes = await members.get(part ?? '')?.();
    if (bytes) walkXml(new TextDecoder().decode(bytes), name, visitor);
  };
  const main = (await linksOf('', walk)).find(({ type }) => type === 'officeDocument')?.part ?? 'xl/workbook.xml';
  if (!main.endsWith('.xml')) return undefined;
  const links = await linksOf(main, walk);
  const partOf = (type: string): string | undefined => links.find((link) => link.type === type)?.part;
  const listed: Attributes[] = [];
  let from1904 = false;
  await walk(main, {
    open(path, attributes) {
      if (path.at(-1) === 'sheet') listed.push(attributes);
      if (path.at(-1) === 'workbookPr') from1904 ||= isTrue(attributes.date1904);
    },
  });
  if (listed.length === 0) return undefined;
  const strings = await textsOf(partOf('sharedStrings'), 'si', walk);
  const workbook = { name, strings, formats: await formatsOf(partOf('styles'), walk), from1904, allowance, walk };
  const sheets: Sheet[] = [];
  for (const attributes of listed) {
    const id = Object.entries(attributes).find(([key]) => key.endsWith(':id'))?.[1];
    const part = links.find((link) => link.id === id)?.part;
    if (part === undefined || !members.has(part)) throw damaged(name, `the sheet "${attributes.name}" is missing`);
    const remarks: string[][] = [];
    for (const link of await linksOf(part, walk)) {
      const element = link.type === 'comments' ? 'comment' : link.type === 'drawing' ? 'p' : undefined;
      if (element) remarks.push(await textsOf(link.part, element, walk));
    }
    const hidden = (attributes.state ?? 'visible') !== 'visible';
    sheets.push({ name: attributes.name ?? '', hidden, remarks: remarks.flat(), ...(await cellsOf(part, workbook)) });
  }
  return sheets;
}

const isTrue = (text: string | undefined): boolean => text === '1' || text === 'true';

/** Characters that XML cannot hold are written `_x000D_`. */
const unescaped = (text: string): string =>
  text.replace(/_x([\da-f]{4})_/gi, (_, hex: string) => String.fromCharCode(Number.parseInt(hex, 16)));

/** Phonetic guides are text runs too. */
const isRun = (path: readonly string[]): boolean => path.at(-1) === 't' && !path.includes('rPh');

async function linksOf(part: string, walk: Workbook['walk']): Promise<Link[]> {
  const { dir, base } = posix.parse(part);
  const links: Link[] = [];
  await walk(posix.join(dir, '_rels', `${base}.rels`), {
    open(_, { Id, Type = '', Target }) {
      if (Target) links.push({ id: Id, type: posix.basename(Type), part: posix.resolve('/', dir, Target).slice(1) });
    },
  });
  return links;
}

/** The text of each such element. */
async function textsOf(part: string | undefined, element: string, walk: Workbook['walk']): Promise<string[]> {
  const texts: string[] = [];
  let runs = '';
  await walk(part, {
    close(path, text) {
      if (isRun(path)) runs += text;
      if (path.at(-1) !== element) return;
      texts.push(unescaped(runs));
      runs = '';
    },
  });
  return texts;
}

/** By a cell's style. */
async function formatsOf(part: string | undefined, walk: Workbook['walk']): Promise<(DateFormat | undefined)[]> {
  const codes = new Map<number, string>();
  const ids: number[] = [];
  await walk(part, {
    open(path, { numFmtId = '0', formatCode = '' }) {
      if (path.at(-2) === 'numFmts') codes.set(Number(numFmtId), formatCode.slice(0, 255));
      if (path.at(-2) === 'cellXfs') ids.push(Number(numFmtId));
    },
  });
  return ids.map((id) => dateFormatOf(codes.get(id) ?? builtInFormat(id) ?? ''));
}

async function cellsOf(part: string, workbook: Workbook): Promise<Pick<Sheet, 'rows' | 'hiddenRows'>> {
  const rows: Row[] = [];
  let [line, column, hiddenRows, value, runs] = [0, 0, 0, '', ''];
  let [cells, dates]: [string[], number[]] = [[], []];
  let [row, cell]: [Attributes, Attributes] = [{}, {}];
  await workbook.walk(part, {
    open(path, attributes) {
      if (path.at(-1) === 'row') {
        [row, line, column, cells, dates] = [attributes, Number(attributes.r) || line + 1, -1, [], []];
      } else if (path.at(-1) === 'c') {
        [cell, value, column] = [attributes, '', columnIndex(attributes.r?.replace(/\d+$/, '') ?? '') ?? column + 1];
      }
    },
    close(path, text) {
      const element = path.at(-1);
      // Some writers put a string in both places.
      if (element === 'v') value ||= text;
      else if (isRun(path)) runs += text;
      else if (element === 'is') [value, runs] = [runs || value, ''];
      else if (element === 'c' && value !== '') {
        const date = dateIn(value, cell, workbook);
        const shown = date ? dateText(date) : cellText(value, cell, workbook);
        // A far column and a shared string each cost more than the few bytes that name them.
        workbook.allowance.spend(Math.max(column - cells.length, 0) * CELL_BYTES + shown.length, workbook.name);
        while (cells.length < column) cells.push('');
        cells[column] = shown;
        if (date?.format.date) dates.push(column);
      } else if (element === 'row' && cells.some((each) => each.trim() !== '')) {
        workbook.allowance.requireRows(rows.push({ line, cells, dates }) - 1, workbook.name);
        if (isTrue(row.hidden)) hiddenRows++;
      }
    },
  });
  return { rows, hiddenRows };
}

function dateIn(
  value: string,
  { t: type = 'n', s }: Attributes,
  { formats, from1904 }: Workbook,
): DateCell | undefined {
  const format = formats[Number(s ?? 0)];
  if (type === 'd') return isoDateCell(value, format);
  return type === 'n' && format ? { serial: Number(value), format, from1904 } : undefined;
}

function cellText(value: string, { t: type = 'n' }: Attributes, { strings }: Workbook): string {
  if (type === 's') return strings[Number(value)] ?? '';
  if (type === 'b') return isTrue(value) ? 'TRUE' : 'FALSE';
  return type === 'n' ? String(Number(value)) : unescaped(value);
}
