import type { Row } from '../../../values/csv/rows.ts';
import { overruns } from '../../../values/csv/table.ts';
import { Refusal } from '../../../values/refusal.ts';
import { headerNotes, mergeNotes, proseNotes, saysAnything, type TimeNotes } from '../../../values/time/notes.ts';
import { substituted } from '../../../values/time/rules.ts';
import { parseZone } from '../../../values/time/zones.ts';
import { questionFrom } from '../ask.ts';
import { shadowserverColumns } from '../formats/shadowserver.ts';
import { nameOf, type ReadOptions, type Request, type RequestTable, refusalOf } from '../request.ts';
import { Casting } from './casting.ts';
import { type Column, columnsOf } from './column.ts';
import { checkConversion, checkHalves, checkOrder } from './consistency.ts';
import { holdsAddress, kindsIn, type Layout } from './layout.ts';
import type { Picks } from './picks.ts';
import { askedIn, type Reading, textOf } from './row.ts';

/** What all the files of a batch share. */
export interface Desk extends ReadOptions {
  readonly picks: Picks;
  warning(text: string): void;
}

const INEXACT = /\b(approx\w*|about|around|circa|ca\.|aprox\w*|environ|ungef\w+|estimated?)|±|\+\/-/i;

/** `prose` is what stands around the table: a cover sheet, comments, or the e-mail that brought it. */
export function readRequestTable(
  layout: Layout,
  where: Pick<RequestTable, 'file' | 'sheet'>,
  prose: TimeNotes,
  desk: Desk,
): RequestTable {
  const name = nameOf(where);
  const { rows, notes: written } = partNotes(layout, name, desk);
  const width = rows.reduce((widest, { cells }) => Math.max(widest, where.sheet === undefined ? 0 : cells.length), 0);
  // A sheet's cells cannot have shifted, so it may have columns with no header.
  const header = Array.from(
    { length: Math.max(width, layout.header.cells.length) },
    (_, index) => layout.header.cells[index] ?? '',
  );
  const columns = columnsOf(header, rows);
  const shadowserver = shadowserverColumns(columns, where.file, desk);
  const { roles, remarks } = shadowserver ?? new Casting(columns, name, desk.picks);
  const said = (text: string): TimeNotes => proseNotes(substituted(text, desk.rules));
  const beside = columns.filter(
    (column) => !Object.values(roles).includes(column) && column.sample.length === 0 && column.side !== 'aside',
  );
  const around = shadowserver?.notes ?? mergeNotes(prose, written, ...beside.map(({ title }) => said(title)));
  const notesOf = (...own: (Column | undefined)[]): TimeNotes =>
    mergeNotes(...own.flatMap((column) => (column ? notesIn(column, name, desk) : [])), around);
  // "Time zone (UTC)" over empty cells says it for them.
  const zoneTitle = roles.zone?.sample.length === 0 ? roles.zone : undefined;
  const [notes, untilNotes] = [
    notesOf(roles.date, roles.time, zoneTitle),
    notesOf(roles['until-date'], roles.until, zoneTitle),
  ];
  // A zone that is written once may be meant for the empty cells below it.
  const ditto = [...new Set(roles.zone?.sample)].filter(
    (zone) => parseZone(substituted(zone, desk.rules)) !== undefined,
  );
  const reading: Reading = {
    roles,
    rules: desk.rules,
    notes: shared(notes, untilNotes),
    untilNotes: shared(untilNotes, notes),
    hintsIn: (row) => [
      ...ditto,
      ...remarks.flatMap((column) => {
        const text = textOf(row, column) ?? '';
        const { zones, hints } =
          /[A-Z]{2}T|utc|gmt|time|zeit|hora|Z\b|\w\/[A-Z]/i.test(text) && desk.rules.zone
            ? said(text)
            : { zones: [], hints: [] };
        return [...zones.map((zone) => zone.name), ...hints];
      }),
    ],
  };
  const requests = rows.map((row): Request => {
    try {
      if (overruns(row, header)) {
        const message = 'the row has more cells than the header; put quotes around a value that holds the separator';
        throw new Refusal(message, { field: 'row', code: 'overrun' });
      }
      return { ...row, question: questionFrom(askedIn(row, reading), desk.rules, desk.defaults) };
    } catch (error) {
      return { ...row, refusal: refusalOf(error) };
    }
  });
  const checked = checkConversion(checkOrder(requests), (roles.date ?? roles.time)?.index);
  return {
    ...where,
    format: shadowserver ? 'shadowserver' : where.sheet === undefined ? 'csv' : 'xlsx',
    separator: layout.separator,
    header,
    columns: Object.fromEntries(
      Object.entries(roles).map(([role, { title, index }]) => [role, title || `column ${index + 1}`]),
    ),
    requests: checkHalves(checked, (text) => desk.warning(`${name}: ${text}`)),
  };
}

/** What the header of one end of a period says holds for the other, unless that has its own. */
function shared(own: TimeNotes, other: TimeNotes): TimeNotes {
  return { ...own, zones: own.zones.length > 0 ? own.zones : other.zones, order: own.order ?? other.order };
}

function notesIn({ title }: Column, name: string, { rules }: Desk): TimeNotes {
  const text = substituted(title, rules);
  const [word] = INEXACT.exec(text) ?? [];
  if (word === undefined) return headerNotes(text);
  throw new Refusal(
    `${name}: "${title}" says that the times are not exact; allow for that in the tolerance, and give ${rules.names.readAs} "${word}="`,
    { field: 'time', code: 'unknown-note', setting: 'read_as', choices: [`${word}=`] },
  );
}

/** The requests, and what the rows above, among and below them say of their times. */
function partNotes({ titles, header, body }: Layout, name: string, { rules }: Desk): { rows: Row[]; notes: TimeNotes } {
  const notesOf = ({ cells }: Row): TimeNotes => {
    const filled = cells.filter((cell) => cell.trim() !== '');
    // "Time zone" may be in one cell, and "UTC" in the next.
    const [whole, ...parts] = [filled.join(' '), ...filled].map((text) => proseNotes(substituted(text, rules))) as [
      TimeNotes,
    ];
    return whole.zones.length > 0 || (filled.length < 3 && !parts.some(({ zones }: TimeNotes) => zones.length > 0))
      ? whole
      : mergeNotes(...parts);
  };
  const refuse = (line: number, cause: string): never => {
    throw new Refusal(`${name}: line ${line} ${cause}; make it two files`, { field: 'file', code: 'second-table' });
  };
  const above = titles.find(
    (row) =>
      holdsAddress(row) && row.cells.length >= header.cells.length && row.cells.some((cell) => /\d:\d\d:/.test(cell)),
  );
  if (above) refuse(above.line, 'seems to be a request above the header');
  const found = new Map(titles.map(notesOf).map((notes) => [JSON.stringify(notes), notes]));
  const [first, last] = [body.find(holdsAddress)?.line ?? 0, body.findLast(holdsAddress)?.line ?? 0];
  const rows = body.filter((row) => {
    if (holdsAddress(row) || row.cells.some((cell) => /\d\.\d+\.\d|\d\d:\d\d:/.test(cell))) return true;
    const kinds = kindsIn(row);
    const among = row.line > first && row.line < last;
    if (among && kinds.has('address') && kinds.has('when')) refuse(row.line, 'begins a table with other columns');
    const notes = notesOf(row);
    const key = JSON.stringify(notes);
    if (among && saysAnything(notes) && !found.has(key))
      refuse(row.line, 'may change how the times below it are meant');
    found.set(key, notes);
    return !saysAnything(notes);
  });
  return { rows, notes: mergeNotes(...found.values()) };
}
