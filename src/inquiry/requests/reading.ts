import type { ZoneSource } from '../../values/time/notes.ts';
import type { Time } from '../../values/time/parse.ts';
import type { DateOrder } from '../../values/time/rules.ts';
import type { Question } from '../holdings/question.ts';
import { nameOf, type RequestTable } from './request.ts';
import { ROLES } from './table/picks.ts';

/** How a question's time was read. */
export interface TimeReading {
  readonly as_given: string;
  readonly precision: Time['precision'];
  /** Absent if the time has its own. */
  readonly zone?: string | undefined;
  readonly zone_from: ZoneSource | 'time';
  /** Absent if the date can be read in one way only. */
  readonly date_order?: DateOrder | undefined;
}

export function readingOf({ asked, time }: Question): TimeReading {
  const { precision, assumedZone, zoneFrom = 'time', assumedOrder } = time;
  return { as_given: asked, precision, zone: assumedZone, zone_from: zoneFrom, date_order: assumedOrder };
}

const SOURCES = { column: 'its column', header: 'the header', note: 'a note', format: 'the format' } as const;
const SHOWN_ZONES = 5;

/** Which columns and zones a table was read with, in a sentence. `zoneSetting` names the flag or field. */
export function readingText(table: RequestTable, zoneSetting: string): string {
  const columns = ROLES.flatMap((role) => (table.columns[role] ? `${role} "${table.columns[role]}"` : []));
  const readings = table.requests.flatMap(({ question }) => (question ? readingOf(question) : []));
  const zoneText = ({ zone, zone_from: from }: TimeReading): string =>
    from === 'time' ? 'as each time gives it' : `${zone} (from ${from === 'setting' ? zoneSetting : SOURCES[from]})`;
  const zones = [...new Set(readings.map(zoneText))];
  const order = readings.find(({ date_order }) => date_order)?.date_order;
  const parts = [
    columns.join(', '),
    zones.length > 0 &&
      `zone ${zones.slice(0, SHOWN_ZONES).join(', ')}${zones.length > SHOWN_ZONES ? ' and more' : ''}`,
    order && `dates ${order}`,
  ];
  return `${nameOf(table)} (${table.format}): ${parts.filter(Boolean).join('; ') || 'nothing was read'}`;
}
