import type { Row } from '../../../values/csv/rows.ts';
import { cellOf } from '../../../values/csv/table.ts';
import { Refusal } from '../../../values/refusal.ts';
import { readDate } from '../../../values/time/date.ts';
import { mergeNotes, NO_NOTES, type TimeNotes } from '../../../values/time/notes.ts';
import type { Context } from '../../../values/time/parse.ts';
import { refusing, substituted, type TimeRules } from '../../../values/time/rules.ts';
import { takeApart } from '../../../values/time/written.ts';
import type { Asked } from '../ask.ts';
import type { Column, Roles } from './column.ts';
import { DAY_ZERO, halfIn, isEmpty, MIDNIGHT, shapeOf } from './contents.ts';
import type { Role } from './picks.ts';

/** How a table's rows are to be read. */
export interface Reading {
  readonly roles: Roles;
  readonly rules: TimeRules;
  readonly notes: TimeNotes;
  readonly untilNotes: TimeNotes;
  /** What bears on this row alone, such as the zones that it mentions outside its time. */
  notesIn(row: Row): TimeNotes;
}

export function textOf(row: Row, column: Column | undefined): string | undefined {
  const text = cellOf(row, column).normalize('NFKC');
  return isEmpty(text) ? undefined : text;
}

export function askedIn(row: Row, { roles, rules, notes, untilNotes, notesIn }: Reading): Asked {
  const cell = (role: Role): string | undefined => textOf(row, roles[role]);
  const zone = substituted(cell('zone') ?? '', rules)
    .trim()
    .replace(/^0+(:00)?$/, 'UTC');
  if (/^[+-]\d{3}$/.test(zone)) {
    const message = `the offset "${zone}" could be in minutes, or hours and minutes; give ${rules.names.readAs} "${zone}=ZONE"`;
    throw new Refusal(message, { field: 'zone', code: 'unknown-zone', setting: 'read_as' });
  }
  const more = zone ? NO_NOTES : notesIn(row);
  const contextOf = (own: TimeNotes = NO_NOTES, half: string | undefined): Context => {
    if (half !== undefined && !halfIn(half)) {
      throw new Refusal(`"${half}" is neither AM nor PM; correct it`, { field: 'time', code: 'unknown-word' });
    }
    return {
      zone: /^local( time)?$/i.test(zone) ? undefined : zone || undefined,
      half: half === undefined ? undefined : halfIn(half),
      notes: more === NO_NOTES ? own : mergeNotes(own, more),
    };
  };
  const order = { ...rules, order: notes.order ?? rules.order };
  const [untilDate, untilClock] = [cell('until-date'), cell('until')];
  return {
    address: cell('address'),
    port: cell('port'),
    protocol: cell('protocol'),
    destination: cell('destination'),
    destinationPort: cell('destination-port'),
    time: joined(cell('date'), cell('time'), order),
    until: joined(untilDate, untilClock, order),
    context: contextOf(notes, cell('ampm')),
    // One AM/PM column serves both ends.
    untilContext: contextOf(untilNotes, cell(roles['until-ampm'] ? 'until-ampm' : 'ampm')),
  };
}

function joined(date: string | undefined, clock: string | undefined, rules: TimeRules): string | undefined {
  if (date === undefined || clock === undefined) return date ?? clock;
  // A spreadsheet gives a date a time of midnight.
  const [day, time] = [date.replace(MIDNIGHT, ''), clock.replace(DAY_ZERO, '')];
  if (shapeOf(time) !== 'instant') return `${day} ${time}`;
  const own = takeApart(time);
  const midnightOf = (text: string): number => refusing(text, 'time', () => readDate(text, rules).midnight);
  if (!own.clock || midnightOf(own.date.split(/ (?=\d\d?:)/)[0] as string) === midnightOf(day)) return time;
  throw new Refusal(
    `the row has two dates, "${date}" and "${clock}"; ask which is meant, or choose the date column "none"`,
    { field: 'time', code: 'several', setting: 'column', choices: ['date=none'] },
  );
}
