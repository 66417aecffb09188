import { Zip, ZipDeflate } from 'fflate';
import { Failure } from '../../errors.ts';
import { columnLetters } from '../csv/column-letters.ts';
import type { TextTable } from '../csv/write.ts';

export interface NamedTable extends TextTable {
  readonly name: string;
}

/** Excel's limits. */
const MAX_ROWS = 1_048_576;
const MAX_CELL_LENGTH = 32_767;
const MAX_NAME_LENGTH = 31;
/** Zip's, without its 64-bit extension. */
const MAX_BYTES = 2 ** 32 - 2 ** 24;
const CUT = ' [cut: a cell holds no more; ask for CSV or JSON]';
const CHUNK_LENGTH = 1 << 18;

const HEAD = '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n';
const SCHEMAS = 'http://schemas.openxmlformats.org';
const MAIN = `xmlns="${SCHEMAS}/spreadsheetml/2006/main"`;
const LINKS = `${SCHEMAS}/officeDocument/2006/relationships`;
/** Styles 1 and 2 (bold) have the format "Text", so a cell stays text even when someone edits it. */
const STYLES =
  `<styleSheet ${MAIN}><fonts count="2"><font><sz val="11"/><name val="Calibri"/></font>` +
  '<font><b/><sz val="11"/><name val="Calibri"/></font></fonts>' +
  '<fills count="2"><fill><patternFill patternType="none"/></fill><fill><patternFill patternType="gray125"/></fill></fills>' +
  '<borders count="1"><border/></borders><cellStyleXfs count="1"><xf/></cellStyleXfs><cellXfs count="3"><xf xfId="0"/>' +
  '<xf numFmtId="49" fontId="0" xfId="0" applyNumberFormat="1" quotePrefix="1"/>' +
  '<xf numFmtId="49" fontId="1" xfId="0" applyNumberFormat="1" applyFont="1" quotePrefix="1"/></cellXfs>' +
  '<cellStyles count="1"><cellStyle name="Normal" xfId="0" builtinId="0"/></cellStyles></styleSheet>';
const SHEET_START =
  `${HEAD}<worksheet ${MAIN}><sheetViews><sheetView workbookViewId="0">` +
  '<pane ySplit="1" topLeftCell="A2" activePane="bottomLeft" state="frozen"/></sheetView></sheetViews>' +
  '<sheetFormatPr defaultColWidth="24" defaultRowHeight="15"/><sheetData>';
const SHEET_END = '</sheetData></worksheet>';

/** A workbook in which every cell is text, in flat memory. A table that outgrows a sheet goes on in another. */
export async function* xlsxChunks(tables: Iterable<NamedTable>, maxRows = MAX_ROWS): AsyncGenerator<Uint8Array> {
  const ready: Uint8Array[] = [];
  const names: string[] = [];
  let written = 0;
  const zip = new Zip((error, chunk) => {
    if (error) throw error;
    written += chunk.length;
    ready.push(chunk);
  });
  const open = (path: string): ((text: string, last: boolean) => void) => {
    const member = new ZipDeflate(path, { level: 3 });
    let size = 0;
    zip.add(member);
    return (text, last) => {
      const bytes = Buffer.from(text);
      size += bytes.length;
      if (Math.max(size, written) > MAX_BYTES) throw new Failure('the workbook would pass 4 GiB; ask for CSV');
      member.push(bytes, last);
    };
  };
  for (const { name, header, rows } of tables) {
    const next = (): ReturnType<typeof open> => open(`xl/worksheets/sheet${names.push(sheetName(name, names))}.xml`);
    const start = SHEET_START + rowXml(header, 1, 2);
    let [write, xml, line] = [next(), start, 1];
    for await (const row of rows) {
      if (line === maxRows) {
        write(xml + SHEET_END, true);
        [write, xml, line] = [next(), start, 1];
      }
      xml += rowXml(row, ++line, 1);
      if (xml.length < CHUNK_LENGTH) continue;
      write(xml, false);
      xml = '';
      yield* ready.splice(0);
    }
    write(xml + SHEET_END, true);
  }
  for (const [path, xml] of Object.entries(frame(names))) open(path)(HEAD + xml, true);
  zip.end();
  yield* ready;
}

function rowXml(cells: readonly string[], line: number, style: number): string {
  const xml = cells.map((cell, index) => {
    if (cell === '') return '';
    const text = cell.length > MAX_CELL_LENGTH ? cell.slice(0, MAX_CELL_LENGTH - CUT.length) + CUT : cell;
    return `<c r="${columnLetters(index)}${line}" s="${style}" t="inlineStr"><is><t xml:space="preserve">${escaped(text)}</t></is></c>`;
  });
  return `<row r="${line}">${xml.join('')}</row>`;
}

/** What XML cannot hold is written `_x0001_`, and so is an underscore that would be read that way. */
function escaped(text: string): string {
  return text
    .replace(/_(?=x[\da-fA-F]{4}_)|[^\P{Cc}\t\n]|[\p{Cs}\ufffe\uffff]/gu, (character) => {
      return `_x${character.charCodeAt(0).toString(16).toUpperCase().padStart(4, '0')}_`;
    })
    .replace(/[&<>"]/g, (character) => `&#${character.charCodeAt(0)};`);
}

function sheetName(wanted: string, taken: readonly string[]): string {
  const plain = wanted.replace(/[\p{Cc}\\/?*[\]:']/gu, ' ').trim() || 'Sheet';
  for (let count = 1; ; count++) {
    const suffix = count === 1 ? '' : ` (${count})`;
    const name = plain.slice(0, MAX_NAME_LENGTH - suffix.length) + suffix;
    if (!taken.some((each) => each.toLowerCase() === name.toLowerCase())) return name;
  }
}

/** The parts that tie the sheets together (ECMA-376 part 2). */
function frame(names: readonly string[]): Record<string, string> {
  const each = (xml: (id: number, name: string) => string): string =>
    names.map((name, index) => xml(index + 1, name)).join('');
  const link = (id: string, type: string, target: string): string =>
    `<Relationship Id="${id}" Type="${LINKS}/${type}" Target="${target}"/>`;
  const links = (xml: string): string =>
    `<Relationships xmlns="${SCHEMAS}/package/2006/relationships">${xml}</Relationships>`;
  const type = (part: string, kind: string): string =>
    `<Override PartName="/xl/${part}.xml" ContentType="application/vnd.openxmlformats-officedocument.spreadsheetml.${kind}+xml"/>`;
  const sheets = each((id, name) => `<sheet name="${escaped(name)}" sheetId="${id}" r:id="rId${id}"/>`);
  return {
    '[Content_Types].xml':
      `<Types xmlns="${SCHEMAS}/package/2006/content-types">` +
      '<Default Extension="rels" ContentType="application/vnd.openxmlformats-package.relationships+xml"/>' +
      '<Default Extension="xml" ContentType="application/xml"/>' +
      `${type('workbook', 'sheet.main')}${type('styles', 'styles')}${each((id) => type(`worksheets/sheet${id}`, 'worksheet'))}</Types>`,
    '_rels/.rels': links(link('rId1', 'officeDocument', 'xl/workbook.xml')),
    'xl/workbook.xml': `<workbook ${MAIN} xmlns:r="${LINKS}"><bookViews><workbookView/></bookViews><sheets>${sheets}</sheets></workbook>`,
    'xl/_rels/workbook.xml.rels': links(
      each((id) => link(`rId${id}`, 'worksheet', `worksheets/sheet${id}.xml`)) + link('rId0', 'styles', 'styles.xml'),
    ),
    'xl/styles.xml': STYLES,
  };
}
