import { isBlank } from '../../../values/csv/table.ts';
import { tidy } from '../../../values/fold.ts';
import { isWholeDate } from '../../../values/time/date.ts';
import { type Half, halfOf, MAX_TIME_LENGTH, takeApart } from '../../../values/time/written.ts';
import { parseZone } from '../../../values/time/zones.ts';

/** What a cell looks like, whatever its header says. `instant` has a date and a clock. */
export type Shape = 'address' | 'number' | 'instant' | 'date' | 'clock' | 'ampm' | 'zone' | 'text';

const ADDRESS =
  /^\[?(\d{1,3}(\[?\.\]?\d{1,3}){3}|[\da-f]{0,4}(:[\da-f]{0,4}){3,7}|[\da-f:]*::[\da-f:]*)\]?( ?: ?\d+)?$/i;
/** Seconds or their fractions, from 2001 to 2033. */
const EPOCH = /^@?1\d{9}(\d{3}){0,3}([.,]\d+)?$/;
const PART_OF_DAY =
  /^(morning|afternoon|evening|night|mañana|manhã|tarde|noche|noite|matin|soir|mattina|pomeriggio|sera|abends?)$/i;
export const MIDNIGHT = /[ T](0?0:00(:00)?|12:00(:00)? AM)$/;

/** What a spreadsheet puts before a time that has no date. */
export const DAY_ZERO = /^(1899-12-3[01]|19(00|04|70)-01-01)[ T]/;

export const isAddress = (cell: string): boolean => ADDRESS.test(cell.trim());

/** What is attacked, and what a NAT seldom hands out. */
export const isServicePort = (cell: string): boolean =>
  /^(1433|1521|1900|2222|2323|3128|3306|3389|5060|5432|5555|5900|6379|8000|8080|8443|8888)$/.test(cell) ||
  (Number(cell) > 0 && Number(cell) < 1024);

export const isEmpty = (cell: string): boolean => isBlank(cell) || /^(\?|unknown)$/i.test(cell);

/** An AM/PM column may hold just the letter. */
export const halfIn = (cell: string): Half | undefined => halfOf(tidy(cell).replace(/^[ap]$/i, '$&m'));

export function shapeOf(cell: string): Shape {
  if (cell.length > MAX_TIME_LENGTH) return 'text';
  if (isAddress(cell) && !/^\d\d:\d\d:\d\d:\d+$/.test(cell)) return 'address';
  if (EPOCH.test(cell)) return 'instant';
  if (DAY_ZERO.test(cell)) return 'clock';
  if (/^(\d{1,5}|\d\d?[,.'\s’]\d{3})([.,]00?)?$/.test(cell)) return 'number';
  if (halfOf(tidy(cell)) || PART_OF_DAY.test(cell)) return 'ampm';
  // Not "West", a country or its code.
  if (/^[A-Z]{3}|^utc|^gmt|\w[ /]\w|^[EC]T$|^[+-]\d\d?(:?\d\d)?$/.test(tidy(cell)) && parseZone(cell) !== undefined)
    return 'zone';

  const { clock, date, unknown } = takeApart(cell);
  if (!clock) return isWholeDate(date) && !/^(?!20)\d{8}$/.test(date) ? 'date' : 'text';
  // A period has a second clock, and the word between them.
  if (unknown.length > 1) return 'text';
  return /^\d\d? ?[:h] ?\d\d/.test(cell) && !/\d{4}|\d[./]\d+[./]\d/.test(date) ? 'clock' : 'instant';
}
