import { UsageError } from '../../errors.ts';
import { calendar, readDate, UNREADABLE } from './date.ts';
import { offsetOf } from './offset.ts';
import { TimeRefusal, type TimeRules } from './rules.ts';
import { instantOf } from './zones.ts';

export interface Time {
  /** Epoch ms. */
  readonly at: number;
  readonly precision: 'millisecond' | 'second' | 'minute' | 'day';
  /** The hour is from 1 to 12, and nothing shows that the clock has 24. */
  readonly bareHour?: boolean;
  /** The zone that was applied, if the text names none. */
  readonly assumedZone?: string | undefined;
}

/** Where a time stands, beyond the user's rules. */
export interface Context {
  /** The zone given for this very time, in a column beside it. */
  readonly zone?: string | undefined;
  /** The zone in its column's header, for times that name none. */
  readonly headerZone?: string | undefined;
  /** What a date alone stands for: its first instant, or the first after it. Otherwise it is refused. */
  readonly day?: 'start' | 'end';
}

const DAY_MS = 86_400_000;
const MAX_LENGTH = 120;
const ISO_UTC = /^(\d{4})-(\d\d)-(\d\d)T([01]\d|2[0-3]):([0-5]\d):([0-5]\d)Z$/;
const CLOCK = /(?:^|[ T,_-]|(?<=\d{4}):)(\d\d?):(\d\d)(?::(\d\d)(?:[.,](\d+))?)?(?![\d:])(?: ?([ap])\.?m\b\.?)?/i;
const OFFSET = /(?:\b(?:UTC|GMT) ?)?[+-]\d\d?(?::?\d\d)?(?!\d)/i;

/** Reads a time in any common spelling, and refuses one that could mean two instants. */
export function parseTime(text: string, rules: TimeRules, context: Context = {}): Time {
  try {
    return readPlain(text, context) ?? read(tidy(text), rules, context);
  } catch (error) {
    throw error instanceof TimeRefusal ? new UsageError(`the time "${text}" ${error.message}`) : error;
  }
}

/** The spelling that fills large files, at a fraction of the cost. */
function readPlain(text: string, context: Context): Time | undefined {
  const parts = context.zone ? null : ISO_UTC.exec(text);
  if (!parts) return undefined;
  const date = calendar(Number(parts[1]), Number(parts[2]), Number(parts[3]));
  return {
    at: date + (Number(parts[4]) * 3600 + Number(parts[5]) * 60 + Number(parts[6])) * 1000,
    precision: 'second',
  };
}

function tidy(text: string): string {
  if (text.length > MAX_LENGTH) throw new TimeRefusal(UNREADABLE);
  return text
    .normalize('NFKC')
    .replace(/[\u2010-\u2015\u2212]/g, '-')
    .replace(/\s+/g, ' ')
    .trim()
    .replace(/^\[(.*)\]$/, '$1')
    .replace(/^(\d{8})[T ]?(\d\d)(\d\d)(\d\d)(?!\d)(?<!^\d{10}(?:\d{3}|\d{6}))/i, '$1 $2:$3:$4');
}

function read(text: string, rules: TimeRules, context: Context): Time {
  if (/^@?[\d.,]+(e\+?\d+)?$/i.test(text) && !/^(\d{8}|\d+\.\d+\.\d+\.?)$/.test(text)) return readNumber(text);
  const clock = CLOCK.exec(text);
  const resolve = (reading: number, own: string[]): number => {
    const stated = [...own, context.zone || (own.length === 0 && context.headerZone)].filter(Boolean) as string[];
    return instantOf(reading, offsetOf(reading, stated, rules));
  };
  if (!clock) {
    const date = readDate(text, rules);
    if (!context.day)
      throw new TimeRefusal('has no time of day, and a port changes hands in seconds; ask for the time');
    return { at: resolve(date + (context.day === 'end' ? DAY_MS : 0), []), precision: 'day' };
  }
  const { zones, rest } = takeZones(text.slice(clock.index + clock[0].length));
  const date = readDate(`${text.slice(0, clock.index)} ${rest}`.trim(), rules);
  const hour = Number(clock[1]);
  return {
    at: resolve(date + readClock(clock), zones),
    precision: clock[3] === undefined ? 'minute' : clock[4] === undefined ? 'second' : 'millisecond',
    bareHour: !clock[5] && hour >= 1 && hour <= 12 && !/^T/i.test(clock[0]),
    assumedZone: zones.length > 0 ? undefined : (context.zone ?? context.headerZone ?? rules.zone),
  };
}

function readNumber(text: string): Time {
  const [, whole = '', fraction = ''] = /^@?(\d+)(?:[.,](\d+))?$/.exec(text) ?? [];
  if ([10, 13, 16, 19].includes(whole.length)) {
    const digits = whole + fraction;
    return {
      at: Number(digits.padEnd(13, '0').slice(0, 13)),
      precision: digits.length > 10 ? 'millisecond' : 'second',
    };
  }
  const remedy = 'format the column as text in the spreadsheet, and enter the time again';
  if (/e/i.test(text)) throw new TimeRefusal(`has lost digits to scientific notation; ${remedy}`);
  if (whole.length === 5)
    throw new TimeRefusal(`is a spreadsheet's serial date, which counts from 1900 or 1904; ${remedy}`);
  throw new TimeRefusal('is neither epoch seconds (10 digits) nor ms (13); write it as in 2026-03-01T10:15:00Z');
}

/** Ms since midnight. */
function readClock([, hours, minutes, seconds = '0', fraction = '', half]: RegExpExecArray): number {
  let hour = Number(hours);
  if (half && (hour < 1 || hour > 12)) throw new TimeRefusal('mixes a 24-hour clock with AM or PM; ask which is meant');
  if (half) hour = (hour % 12) + (half.toLowerCase() === 'p' ? 12 : 0);
  if (hour > 23 || Number(minutes) > 59 || Number(seconds) > 59) {
    throw new TimeRefusal('has a time of day that does not exist; check it');
  }
  return ((hour * 60 + Number(minutes)) * 60 + Number(seconds)) * 1000 + Number(fraction.padEnd(3, '0').slice(0, 3));
}

/** Parts what follows the clock into zones and the rest of the date, as in "CET 2026". */
function takeZones(tail: string): { zones: string[]; rest: string } {
  const offset = /^[^\d/]*$/.test(tail.split(OFFSET)[0] ?? '') ? OFFSET.exec(tail)?.[0] : undefined;
  const words = (offset ? tail.replace(offset, ' ') : tail).replace(/\(\w+ [\w ]+\)/, '').match(/[^ ,()[\]]+/g) ?? [];
  const isZone = (word: string): boolean => /^[a-z]/i.test(word);
  return {
    zones: [...(offset ? [offset] : []), ...words.filter(isZone)],
    rest: words.filter((word) => !isZone(word)).join(' '),
  };
}

export function iso(time: number): string {
  return new Date(time).toISOString();
}
