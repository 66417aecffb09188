import { tidy } from '../fold.ts';
import { calendar, readDate, UNREADABLE } from './date.ts';
import { NO_NOTES, type TimeNotes, type ZoneSource } from './notes.ts';
import { offsetOf } from './offset.ts';
import { instantOf } from './place.ts';
import { type DateOrder, refusing, substituted, TimeRefusal, type TimeRules, unsettled } from './rules.ts';
import { DAY_MS } from './units.ts';
import { type Clock, type Half, MAX_TIME_LENGTH, takeApart, type Written } from './written.ts';
import { offsetsIn, parseZone } from './zones.ts';

export interface Time {
  /** Epoch ms. */
  readonly at: number;
  readonly precision: 'millisecond' | 'second' | 'minute' | 'day';
  /** The hour is from 1 to 12, and nothing shows that the clock has 24. */
  readonly bareHour?: boolean;
  /** The zone that was applied, if the text names none, and what gave it. */
  readonly assumedZone?: string | undefined;
  readonly zoneFrom?: ZoneSource | undefined;
  /** The order that was applied, if the date could have had another. */
  readonly assumedOrder?: DateOrder | undefined;
}

/** Where a time stands, beyond the user's rules. */
export interface Context {
  /** The zone, and the AM or PM, given for this very time in columns beside it. */
  readonly zone?: string | undefined;
  readonly half?: Half | undefined;
  /** What its header and the titles above say, for times that do not say it themselves. */
  readonly notes?: TimeNotes | undefined;
  /** A header's zone alone. */
  readonly headerZone?: string | undefined;
  /** What a date alone stands for: its first instant, or the first after it. Otherwise it is refused. */
  readonly day?: 'start' | 'end';
}

const ISO_UTC = /^(\d{4})-(\d\d)-(\d\d)T([01]\d|2[0-3]):([0-5]\d):([0-5]\d)Z$/;

/** Reads a time in any common spelling, and refuses one that could mean two instants. */
export function parseTime(text: string, rules: TimeRules, context: Context = {}): Time {
  return refusing(text, 'time', () => readWhole(text, rules, context) ?? resolve(partsOf(text, rules), rules, context));
}

/** The spellings that need no taking apart. The first fills large files, at a fraction of the cost. */
export function readWhole(text: string, rules: TimeRules, context: Context): Time | undefined {
  const parts = context.zone || context.half || rules.readAs?.length ? null : ISO_UTC.exec(text);
  if (parts) {
    const date = calendar(Number(parts[1]), Number(parts[2]), Number(parts[3]));
    const seconds = Number(parts[4]) * 3600 + Number(parts[5]) * 60 + Number(parts[6]);
    return { at: date + seconds * 1000, precision: 'second' };
  }
  if (text.length > MAX_TIME_LENGTH) throw new TimeRefusal(UNREADABLE);
  const plain = tidy(text);
  const isNumber = /^@?[\d.,]+(e\+?\d+)?$/i.test(plain) && !/^(\d{8}|\d{14}|\d+\.\d+\.\d+\.?)$/.test(plain);
  return isNumber ? readNumber(plain) : undefined;
}

export function partsOf(text: string, rules: TimeRules): Written {
  const written = takeApart(substituted(text, rules));
  if (written.unknown.length === 0) return written;
  if (!written.clock) throw new TimeRefusal(UNREADABLE);
  const words = written.unknown.join(' ');
  throw unsettled(`has "${words}", which is an unknown time zone or word`, 'unknown-word', words, [], rules);
}

export function resolve(written: Written, rules: TimeRules, context: Context, laterDays = 0): Time {
  const { clock } = written;
  const { order } = context.notes ?? NO_NOTES;
  const dateRules = order ? { ...rules, order, names: { ...rules.names, order: "the file's own date order," } } : rules;
  const date = readDate(written.date, dateRules);
  if (!clock && !context.day) {
    throw new TimeRefusal('has no time of day, and a port changes hands in seconds; ask for the time', 'no-clock');
  }
  if (written.half && context.half && written.half !== context.half) {
    throw new TimeRefusal('is both AM and PM; ask which is meant', 'half-conflict');
  }
  const half = written.half ?? context.half;
  const bareHour = clock !== undefined && !half && clock.hour >= 1 && clock.hour <= 12 && !clock.iso;
  if (bareHour && context.notes?.twelveHour) {
    throw new TimeRefusal('is on a 12-hour clock, and lacks its AM or PM; add it', 'no-half');
  }
  const sinceMidnight = clock ? readClock(clock, half) : context.day === 'end' ? DAY_MS : 0;
  const reading = date.midnight + laterDays * DAY_MS + sinceMidnight;
  const { offset, ...assumed } = zoneOf(reading, written, date.order !== undefined && !order, rules, context);
  return {
    at: instantOf(reading, offset),
    precision: !clock ? 'day' : clock.second === undefined ? 'minute' : clock.fraction ? 'millisecond' : 'second',
    bareHour,
    ...assumed,
    assumedOrder: date.order,
  };
}

/** The time's own zone comes first, then what the file says, then the user's. */
function zoneOf(
  reading: number,
  { zones, local }: Written,
  orderAssumed: boolean,
  rules: TimeRules,
  { zone, headerZone, notes = NO_NOTES }: Context,
): Pick<Time, 'assumedZone' | 'zoneFrom'> & { offset: number } {
  const column = zone ? [{ name: zone, from: 'column' } as const] : [];
  const around = [...(headerZone ? [{ name: headerZone, from: 'header' } as const] : []), ...notes.zones];
  const namesOf = (list: readonly { name: string }[]): string[] => list.map(({ name }) => name);
  const [doubt] = notes.doubts;
  if (doubt !== undefined && (zones.length === 0 || orderAssumed)) {
    throw unsettled(`comes with the note "${doubt}", which is not understood`, 'unknown-note', doubt, [], rules);
  }
  if (zones.length > 0) return { offset: offsetOf(reading, [...zones, ...namesOf(column)], rules, namesOf(around)) };

  const stated = [...column, ...around];
  const [first] = stated;
  if (first && local && typeof parseZone(first.name) === 'number') {
    throw unsettled(`is local, but its ${first.from} says ${first.name}`, 'zone-conflict', 'local', [], rules);
  }
  const offset = offsetOf(reading, namesOf(stated), rules, first ? [] : rules.zone ? [] : notes.hints);
  if (first) return { offset, assumedZone: first.name, zoneFrom: first.from };
  const rival = notes.hints.find((hint) => !offsetsIn(parseZone(hint) ?? [], reading).includes(offset));
  if (rival === undefined) return { offset, assumedZone: rules.zone, zoneFrom: 'setting' };
  const { zone: flag, readAs } = rules.names;
  throw new TimeRefusal(
    `has no time zone, and the request mentions ${rival}, which is not ${flag} ${rules.zone}; ` +
      `give ${flag} "${rival}", or ${readAs} "${rival}=" if that is not about this time`,
    'zone-conflict',
    { setting: 'timezone', choices: [rival] },
  );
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
  if (/e/i.test(text)) throw new TimeRefusal(`has lost digits to scientific notation; ${remedy}`, 'mangled');
  if (whole.length === 5) {
    throw new TimeRefusal(`is a spreadsheet's serial date, which counts from 1900 or 1904; ${remedy}`, 'mangled');
  }
  throw new TimeRefusal('is neither epoch seconds (10 digits) nor ms (13); write it as in 2026-03-01T10:15:00Z');
}

/** Ms since midnight. */
export function readClock({ hour: shown, minute, second = 0, fraction = '' }: Clock, half: Half | undefined): number {
  if (half && (shown < 1 || shown > 12)) {
    throw new TimeRefusal('mixes a 24-hour clock with AM or PM; ask which is meant', 'half-conflict');
  }
  const hour = half ? (shown % 12) + (half === 'pm' ? 12 : 0) : shown;
  if (hour > 23 || minute > 59 || second > 59) {
    throw new TimeRefusal('has a time of day that does not exist; check it', 'no-such-time');
  }
  return ((hour * 60 + minute) * 60 + second) * 1000 + Number(fraction.padEnd(3, '0').slice(0, 3));
}

export function iso(time: number): string {
  return new Date(time).toISOString();
}
