import { fold } from '../fold.ts';
import { type DateOrder, TimeRefusal, type TimeRules } from './rules.ts';
import { DAY_MS } from './units.ts';

// English, German, Spanish, French, Italian and Portuguese. Three letters or more of a name stand for it.
const MONTHS = [
  'january januar janner enero janvier gennaio janeiro',
  'february februar febrero fevrier febbraio fevereiro',
  'march marz maerz mrz marzo mars marco',
  'april abril avril aprile',
  'may mai mayo maggio maio',
  'june juni junio juin giugno junho',
  'july juli julio juillet luglio julho',
  'august agosto aout',
  'september septiembre setiembre septembre settembre setembro',
  'october oktober octubre octobre ottobre outubro',
  'november noviembre novembre novembro',
  'december dezember diciembre decembre dicembre dezembro',
].map((names) => names.split(' '));
const WEEKDAYS = [
  'sunday so sonntag domingo dimanche domenica',
  'monday mo montag lunes lundi lunedi segunda',
  'tuesday di dienstag martes mardi martedi terca',
  'wednesday mi mittwoch miercoles mercredi mercoledi quarta',
  'thursday do donnerstag jueves jeudi giovedi quinta',
  'friday fr freitag viernes vendredi venerdi sexta',
  'saturday sa samstag sabado samedi sabato',
].map((names) => names.split(' '));
const FILLERS =
  /(?<=\d)(st|nd|rd|th|er|o)\b|\b(at|of|on|the|de|del|a|as|las?|el|le|il|alle|ore|um|den|feira)\b|[年月日@°]/g;

export const UNREADABLE = 'is not a date and time that can be read; write it as in 2026-03-01T10:15:00Z';
const ORDERS = { setting: 'date_order', choices: ['dmy', 'mdy'] } as const;

function indexIn(table: readonly string[][], word: string): number {
  const fits = (names: string[]): boolean =>
    names.some((name) => (word.length < 3 ? name === word : name.startsWith(word)));
  const index = table.findIndex(fits);
  return index === table.findLastIndex(fits) ? index : -1;
}

function partsOf(text: string): string[] {
  if (/^\d+[./-]\d+[./-]\d+$/.test(text)) return text.split(/[./-]/);
  return (
    fold(text)
      .replace(/^(\d{4})(\d\d)(\d\d)$/, '$1-$2-$3')
      .replace(FILLERS, ' ')
      .match(/\d+|[^\d\s,./:-]+/g) ?? []
  );
}

/** Whether a date could have this in it. */
export function isDatePart(text: string): boolean {
  return partsOf(text).every((part) => /^\d/.test(part) || indexIn(MONTHS, part) >= 0 || indexIn(WEEKDAYS, part) >= 0);
}

/** Whether it has a day, a month and a year, in whatever order. */
export function isWholeDate(text: string): boolean {
  const parts = partsOf(text);
  const numbers = parts.filter((part) => /^\d/.test(part));
  const counted = numbers.length === 3 || (numbers.length === 2 && parts.some((part) => indexIn(MONTHS, part) >= 0));
  return counted && numbers.every(({ length }) => length <= 2 || length === 4) && isDatePart(text);
}

export interface CalendarDate {
  /** Counted as if it were UTC. */
  readonly midnight: number;
  /** The order, if the date could have been read in another. */
  readonly order?: DateOrder | undefined;
}

export function readDate(text: string, rules: TimeRules): CalendarDate {
  const parts = partsOf(text);
  const numbers = parts.filter((part) => /^\d/.test(part));
  const words = parts.filter((part) => !/^\d/.test(part));
  // "mar" is a Tuesday too.
  const named = numbers.length < 3 ? words.findLastIndex((word) => indexIn(MONTHS, word) >= 0) : -1;
  const month = named < 0 ? -1 : indexIn(MONTHS, words.splice(named, 1)[0] as string);
  const weekday = words[0] === undefined ? undefined : indexIn(WEEKDAYS, words[0]);
  if (words.length > 1 || weekday === -1) throw new TimeRefusal(UNREADABLE);
  if (month >= 0 && numbers.length === 1 && Number(numbers[0]) <= 31 && rules.names.year) {
    if (!rules.year) throw new TimeRefusal(`has no year; give ${rules.names.year}`, 'no-date', { setting: 'year' });
    numbers.unshift(String(rules.year));
  }
  if (numbers.length < (month < 0 ? 3 : 2) && (parts.length === 0 || numbers.length === (month < 0 ? 2 : 1))) {
    throw new TimeRefusal('has no year or no day; write the whole date', 'no-date');
  }
  if (numbers.length !== (month < 0 ? 3 : 2)) throw new TimeRefusal(UNREADABLE);

  const [year, ...rest] = takeYear(numbers, rules);
  const yearFirst = numbers[0]?.length === 4 || rules.order === 'ymd';
  const midnight =
    month >= 0 ? calendar(year, month + 1, rest[0]) : yearFirst ? calendar(year, ...rest) : ordered(year, rest, rules);
  if (weekday !== undefined && new Date(midnight).getUTCDay() !== weekday) {
    throw new TimeRefusal(
      'names a weekday that is not that of its date; ask which of the two is right',
      'wrong-weekday',
    );
  }
  const open = numbers.every(({ length }) => length < 4) || (month < 0 && !yearFirst && canSwap(rest));
  return { midnight, order: open ? rules.order : undefined };
}

/** The year, then the other numbers. */
function takeYear(parts: readonly string[], { order, names }: TimeRules): [number, ...number[]] {
  const numbers = parts.map(Number);
  const [first, last] = [parts[0]?.length, parts.at(-1)?.length];
  if (first !== 4 && last !== 4 && !order) {
    throw new TimeRefusal(
      `has a two-digit year, so any part could be the year; give ${names.order} dmy, mdy or ymd`,
      'ambiguous-date',
      { ...ORDERS, choices: ['dmy', 'mdy', 'ymd'] },
    );
  }
  const leading = first === 4 || (last !== 4 && order === 'ymd');
  const digits = leading ? first : last;
  if (digits !== 2 && digits !== 4) throw new TimeRefusal(UNREADABLE);
  if (!leading && order === 'ymd') throw misfit(names.order, order);
  const year = (leading ? numbers.shift() : numbers.pop()) as number;
  return [digits === 2 ? 2000 + year : year, ...numbers];
}

const canSwap = ([a = 0, b = 0]: readonly number[]): boolean => a !== b && a <= 12 && b <= 12;

const misfit = (name: string, order: DateOrder): TimeRefusal =>
  new TimeRefusal(`does not fit ${name} ${order}`, 'date-order-conflict', ORDERS);

function ordered(year: number, numbers: readonly number[], { order, names }: TimeRules): number {
  const [a = 0, b = 0] = numbers;
  if (!order && canSwap(numbers)) {
    const cause = `is ambiguous: its day and month could be swapped; give ${names.order} dmy or mdy`;
    throw new TimeRefusal(cause, 'ambiguous-date', ORDERS);
  }
  const dayFirst = order ? order === 'dmy' : a > 12;
  if (order && (dayFirst ? b : a) > 12) throw misfit(names.order, order);
  return dayFirst ? calendar(year, b, a) : calendar(year, a, b);
}

export function calendar(year: number, month = 0, day = 0): number {
  const last = month === 2 ? (Date.UTC(year, 2) - Date.UTC(year, 1)) / DAY_MS : 30 + ((month + (month >> 3)) & 1);
  if (year < 1900 || month < 1 || month > 12 || day < 1 || day > last) {
    throw new TimeRefusal('has a date that does not exist; check it', 'no-such-time');
  }
  return Date.UTC(year, month - 1, day);
}
