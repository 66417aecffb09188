import { tooLarge } from '../../../values/allowance.ts';
import type { Row } from '../../../values/csv/rows.ts';
import { overruns } from '../../../values/csv/table.ts';
import { Refusal } from '../../../values/refusal.ts';
import {
  headerNotes,
  mergeNotes,
  NO_NOTES,
  proseNotes,
  saysAnything,
  type TimeNotes,
} from '../../../values/time/notes.ts';
import { substituted } from '../../../values/time/rules.ts';
import { parseZone } from '../../../values/time/zones.ts';
import { type Asked, requestFrom } from '../ask.ts';
import { CONFIRMED_BY, unconfirmed } from '../formats/draft.ts';
import { type Desk, nameOf, type RequestTable, refusedTable } from '../request.ts';
import { Casting } from './casting.ts';
import { type Column, columnsOf } from './column.ts';
import { checkConversion, checkHalves, checkOrder } from './consistency.ts';
import { headingOf } from './headers.ts';
import { headerIn, holdsAddress, type Layout, layoutsOf, MAX_COLUMNS } from './layout.ts';
import { namedBy, rolesOf } from './named.ts';
import { askedIn, type Reading, textOf } from './row.ts';

type Where = Pick<RequestTable, 'file' | 'sheet'>;

/** A note among the rows, which may change how the times below it are meant. */
interface Turn {
  readonly line: number;
  readonly text: string;
}

const INEXACT = /\b(approx\w*|about|around|circa|ca\.|aprox\w*|environ|ungef\w+|estimated?)|±|\+\/-/i;

/** A sheet or a CSV file, in which every row is a request, a header or a note. Undefined if it has no header. */
export function readSheet(
  all: readonly Row[],
  where: Where,
  kind: Pick<Layout, 'format' | 'separator'>,
  prose: TimeNotes,
  desk: Desk,
): RequestTable[] | undefined {
  const first = headerIn(all, desk.picks)?.row;
  if (!first) return undefined;
  const titles = all.filter(({ line }) => line < first.line);
  const layouts = layoutsOf(all, first, kind);
  const below = layouts.flatMap(({ body }) => body);
  const [top, bottom] = [below.find(holdsAddress)?.line ?? 0, below.findLast(holdsAddress)?.line ?? 0];
  const early = titles.filter(
    (row) =>
      holdsAddress(row) && row.cells.length >= first.cells.length && row.cells.some((cell) => /\d:\d\d:/.test(cell)),
  );
  const found = new Map(titles.map((row) => notesInRow(row, desk)).map((notes) => [JSON.stringify(notes), notes]));
  const noted = new Set<Row>();
  let turn: Turn | undefined;
  for (const row of below) {
    if (row.cells.some((cell) => /\d\.\d+\.\d|\d\d:\d\d:/.test(cell)) || holdsAddress(row)) continue;
    const notes = notesInRow(row, desk);
    const key = JSON.stringify(notes);
    if (row.line < top || row.line > bottom || found.has(key)) {
      found.set(key, notes);
      if (saysAnything(notes)) noted.add(row);
    } else if (notes.zones.length > 0 || notes.order || notes.twelveHour) {
      turn ??= { line: row.line, text: row.cells.join(' ').trim() };
      found.set(`${key} among`, { ...NO_NOTES, hints: notes.zones.map(({ name }) => name) });
      noted.add(row);
    }
  }
  // What one table's header says may be meant for the others.
  const headers = layouts.length > 1 ? layouts.flatMap(({ header }) => header) : [];
  const hints = headers.flatMap((title) => (headingOf(title).kind === 'when' ? headerNotes(title).zones : []));
  const notes = mergeNotes(prose, ...found.values(), { ...NO_NOTES, hints: hints.map(({ name }) => name) });
  return layouts.map((layout, index) => {
    try {
      const table = readRequestTable(
        { ...layout, body: layout.body.filter((row) => !noted.has(row)) },
        where,
        notes,
        desk,
        turn,
      );
      const drafts =
        index > 0
          ? []
          : early.map((row) => ({ ...row, refusal: unconfirmed(row.cells.join(' '), 'is above the header') }));
      return { ...table, requests: [...drafts, ...table.requests] };
    } catch (error) {
      return refusedTable(where, error);
    }
  });
}

/** `prose` is what stands around the table: titles, a cover sheet, comments, or the e-mail that brought it. */
export function readRequestTable(
  layout: Layout,
  where: Where,
  prose: TimeNotes,
  desk: Desk,
  turn?: Turn,
): RequestTable {
  const [name, rows] = [nameOf(where), layout.body];
  if (layout.header.length > MAX_COLUMNS) throw tooLarge(name, `has more than ${MAX_COLUMNS} columns`);
  desk.allowance.spendRows(rows.length, name);
  // A sheet's cells cannot have shifted, so it may have columns with no header.
  const width = rows.reduce(
    (widest, { cells: { length } }) =>
      where.sheet === undefined || length > MAX_COLUMNS ? widest : Math.max(widest, length),
    layout.header.length,
  );
  const header = Array.from({ length: width }, (_, index) => layout.header[index] ?? '');
  const columns = columnsOf(header, rows);
  const named = namedBy(columns.map(({ title }) => title));
  const { roles, remarks } = named
    ? { roles: rolesOf(named, columns, where.file, desk), remarks: [] }
    : new Casting(columns, name, desk.picks);
  const said = (text: string): TimeNotes => proseNotes(substituted(text, desk.rules));
  const beside = columns.filter(
    (column) => !Object.values(roles).includes(column) && column.sample.length === 0 && column.side !== 'aside',
  );
  const around: TimeNotes = named?.zone
    ? { ...NO_NOTES, zones: [{ name: named.zone, from: 'format' }, ...(named.format === 'w3c' ? prose.zones : [])] }
    : mergeNotes(prose, ...(named ? [] : beside.map(({ title }) => said(title))));
  const notesOf = (...own: (Column | undefined)[]): TimeNotes =>
    mergeNotes(...own.flatMap((column) => (column ? notesIn(column, name, desk) : [])), around);
  // "Time zone (UTC)" over empty cells says it for them.
  const zoneTitle = roles.zone?.sample.length === 0 ? roles.zone : undefined;
  const [notes, untilNotes] = [
    notesOf(roles.date, roles.time, zoneTitle),
    notesOf(roles['until-date'], roles.until, zoneTitle),
  ];
  // A zone that is written once may be meant for the empty cells below it.
  const ditto = [...new Set(named ? [] : roles.zone?.sample)].filter(
    (zone) => parseZone(substituted(zone, desk.rules)) !== undefined,
  );
  const cellNotes = new Map<string, TimeNotes>();
  const saidInCell = (text: string): TimeNotes =>
    cellNotes.get(text) ?? (cellNotes.set(text, said(text)).get(text) as TimeNotes);
  const reading: Reading = {
    roles,
    rules: desk.rules,
    notes: shared(notes, untilNotes),
    untilNotes: shared(untilNotes, notes),
    notesIn(row) {
      const mentions = desk.rules.zone ? remarks.map((column) => textOf(row, column) ?? '') : [];
      const hints = mentions
        .filter((text) => /[A-Z]{2}T|utc|gmt|time|zeit|hora|Z\b|\w\/[A-Z]/i.test(text))
        .map(saidInCell)
        .flatMap(({ zones, hints }) => [...zones.map((zone) => zone.name), ...hints]);
      const doubts = turn && row.line > turn.line ? [turn.text] : [];
      return ditto.length + hints.length + doubts.length > 0
        ? { zones: [], hints: [...ditto, ...hints], doubts }
        : NO_NOTES;
    },
  };
  const confirmer = columns.find(({ title }) => title === CONFIRMED_BY);
  const ask = (row: Row): Asked => {
    if (overruns(row, header)) {
      const message = 'the row has more cells than the header; put quotes around a value that holds the separator';
      throw new Refusal(message, { field: 'row', code: 'overrun' });
    }
    if (!confirmer && layout.separator && row.cells.some((cell) => holdsRow(cell, layout))) {
      const message = 'a quote in the row takes in the rows below it; close or remove the quote';
      throw new Refusal(message, { field: 'row', code: 'overrun' });
    }
    const confirmed = confirmer && !/^(no?|false|0)?$/i.test(textOf(row, confirmer) ?? '');
    if (confirmed === false) {
      const message = `the row is a draft; check its address, port and time, and put your name under ${CONFIRMED_BY}`;
      throw new Refusal(message, { field: 'row', code: 'unconfirmed' });
    }
    return { ...askedIn(row, reading), confirmed };
  };
  const requests = rows.map((row) => requestFrom(row, () => ask(row), desk));
  const checked = checkConversion(checkOrder(requests), (roles.date ?? roles.time)?.index);
  return {
    ...where,
    format: named?.format ?? layout.format,
    separator: layout.separator,
    header,
    columns: Object.fromEntries(
      Object.entries(roles).map(([role, { title, index }]) => [role, title || `column ${index + 1}`]),
    ),
    requests: checkHalves(checked, (text) => desk.warning(`${name}: ${text}`)),
  };
}

function holdsRow(cell: string, { separator = ',', header }: Layout): boolean {
  const rows = cell.includes('\n') ? cell.split('\n').slice(1) : [];
  return rows.some((text) => {
    const cells = text.split(separator);
    return cells.length >= header.length - 1 && cells.length > 1 && holdsAddress({ line: 0, cells });
  });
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

/** "Time zone" may be in one cell, and "UTC" in the next. */
function notesInRow({ cells }: Row, { rules }: Desk): TimeNotes {
  const filled = cells.filter((cell) => cell.trim() !== '');
  const notesOf = (text: string): TimeNotes => proseNotes(substituted(text, rules));
  const [whole, parts] = [notesOf(filled.join(' ')), filled.map(notesOf)];
  const together = whole.zones.length > 0 || (filled.length < 3 && !parts.some(({ zones }) => zones.length > 0));
  return together ? whole : mergeNotes(...parts);
}
