import { TimeRefusal, type TimeRules } from './rules.ts';

const MONTHS = 'january february march april may june july august september october november december'.split(' ');
const WEEKDAYS = 'sunday monday tuesday wednesday thursday friday saturday'.split(' ');

export const UNREADABLE = 'is not a date and time that can be read; write it as in 2026-03-01T10:15:00Z';

/** A date's midnight, counted as if it were UTC. */
export function readDate(text: string, rules: TimeRules): number {
  const parts =
    text
      .toLowerCase()
      .replace(/^(\d{4})(\d\d)(\d\d)$/, '$1-$2-$3')
      .replace(/(?<=\d)(st|nd|rd|th)\b|\b(at|of)\b|[年月日]/g, ' ')
      .match(/\d+|[^\d\s,./:-]+/g) ?? [];
  const numbers = parts.filter((part) => /^\d/.test(part));
  const words = parts.filter((part) => !/^\d/.test(part));
  const [month, weekday] = [MONTHS, WEEKDAYS].map((names) =>
    names.findIndex((name) => words.some((word) => word.length >= 3 && name.startsWith(word))),
  ) as [number, number];
  if (words.length !== Number(month >= 0) + Number(weekday >= 0)) throw new TimeRefusal(UNREADABLE);
  if (numbers.length === (month < 0 ? 2 : 1)) throw new TimeRefusal('has no year or no day; write the whole date');
  if (numbers.length !== (month < 0 ? 3 : 2)) throw new TimeRefusal(UNREADABLE);

  const [year, ...rest] = takeYear(numbers, rules);
  const yearFirst = numbers[0]?.length === 4 || rules.order === 'ymd';
  const date =
    month >= 0 ? calendar(year, month + 1, rest[0]) : yearFirst ? calendar(year, ...rest) : ordered(year, rest, rules);
  if (weekday >= 0 && new Date(date).getUTCDay() !== weekday) {
    throw new TimeRefusal('names a weekday that is not that of its date; ask which of the two is right');
  }
  return date;
}

/** The year, then the other numbers. */
function takeYear(parts: readonly string[], { order, names }: TimeRules): [number, ...number[]] {
  const numbers = parts.map(Number);
  const [first, last] = [parts[0]?.length, parts.at(-1)?.length];
  if (first !== 4 && last !== 4 && !order) {
    throw new TimeRefusal(`has a two-digit year, so any part could be the year; give ${names.order} dmy, mdy or ymd`);
  }
  const leading = first === 4 || (last !== 4 && order === 'ymd');
  const digits = leading ? first : last;
  if ((digits !== 2 && digits !== 4) || (!leading && order === 'ymd')) throw new TimeRefusal(UNREADABLE);
  const year = (leading ? numbers.shift() : numbers.pop()) as number;
  return [digits === 2 ? 2000 + year : year, ...numbers];
}

function ordered(year: number, [a = 0, b = 0]: readonly number[], { order, names }: TimeRules): number {
  if (!order && a !== b && a <= 12 && b <= 12) {
    throw new TimeRefusal(`is ambiguous: its day and month could be swapped; give ${names.order} dmy or mdy`);
  }
  const dayFirst = order ? order === 'dmy' : a > 12;
  if (order && (dayFirst ? b : a) > 12) throw new TimeRefusal(`does not fit ${names.order} ${order}`);
  return dayFirst ? calendar(year, b, a) : calendar(year, a, b);
}

export function calendar(year: number, month = 0, day = 0): number {
  const last = month === 2 ? (Date.UTC(year, 2) - Date.UTC(year, 1)) / 86_400_000 : 30 + ((month + (month >> 3)) & 1);
  if (year < 1900 || month < 1 || month > 12 || day < 1 || day > last) {
    throw new TimeRefusal('has a date that does not exist; check it');
  }
  return Date.UTC(year, month - 1, day);
}
