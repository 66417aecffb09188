import { tidy } from '../fold.ts';
import { isWholeDate } from './date.ts';
import { type Context, partsOf, readClock, readWhole, resolve, type Time } from './parse.ts';
import { refusing, substituted, TimeRefusal, type TimeRules, unsettled } from './rules.ts';
import { DAY_MS } from './units.ts';
import { type Clock, takeApart, type Written } from './written.ts';
import { parseZone } from './zones.ts';

/** A time, or a period from it through the whole of `until`. */
export interface When {
  readonly time: Time;
  readonly until?: Time | undefined;
}

const OPENING = /^\s*(from|between|von|zwischen|desde|entre|das|de|du|dalle|dal|tra)\s+/i;
const BETWEEN =
  /[\p{Pd}\u2212]+|[/~→]|\.\.+|(?<=\s)(?:to|until|till|through|and|bis|und|hasta|y|a|à|às|as|até|e|et|au|al|alle)(?=\s)/giu;
const TWO_CLOCKS = /\d ?[:h.] ?\d\d\D.*?(?<![\d:.])\d\d? ?[:h.] ?\d\d/;
/** An end that is earlier on the clock is on the next day, unless that makes the period longer than this. */
const OVERNIGHT_MS = DAY_MS / 2;
const FIRST_SECOND: Clock = { hour: 0, minute: 0, second: 0, fraction: undefined, iso: true };
const LAST_SECOND: Clock = { ...FIRST_SECOND, hour: 23, minute: 59, second: 59 };

/** Reads a time, or a period in one text such as `2026-03-01 09:00–11:00`. */
export function parseWhen(text: string, rules: TimeRules, context: Context = {}): When {
  return refusing(text, 'time', () => {
    const whole = readWhole(text, rules, context);
    if (whole) return { time: whole };
    const ends = split(substituted(text, rules).normalize('NFKC').replace(OPENING, ''), rules, context);
    return ends ? join(...ends, rules, context, context) : { time: resolve(partsOf(text, rules), rules, context) };
  });
}

/** Reads a period whose ends are written apart. Each may leave its date or its zone to the other. */
export function parsePeriod(
  from: string,
  to: string,
  rules: TimeRules,
  context: Context = {},
  toContext = context,
): When {
  const read = (text: string, field: 'time' | 'until', own: Context): Written =>
    refusing(text, field, () => {
      const whole = readWhole(text, rules, own);
      if (!whole) return partsOf(text, rules);
      const written = new Date(whole.at).toISOString();
      return takeApart(whole.precision === 'second' ? written.replace('.000', '') : written);
    });
  const ends = [read(from, 'time', context), read(to, 'until', toContext)] as const;
  return refusing(`${from} to ${to}`, 'until', () => join(...ends, rules, context, toContext));
}

/** The two ends, if the text is a period. */
function split(text: string, rules: TimeRules, context: Context): [Written, Written] | undefined {
  if (!TWO_CLOCKS.test(text)) return undefined;
  const isEnd = ({ clock, date, unknown }: Written): boolean =>
    clock !== undefined && unknown.length === 0 && (!/\d/.test(date) || isWholeDate(date));
  for (const { 0: mark, index } of text.matchAll(BETWEEN)) {
    const [left, right] = [text.slice(0, index), text.slice(index + mark.length)];
    const [from, to] = [takeApart(left), takeApart(right)];
    if (!isEnd(from) || !isEnd(to)) continue;
    const offset = tidy(mark + (/^\d\d?:\d\d(?![:\d])/.exec(right)?.[0] ?? '?'));
    if (parseZone(offset) === undefined || to.half || /\d/.test(to.date)) return [from, to];
    const meant = dashMeans(mark, left, from, to, Boolean(context.zone || context.notes?.zones.length));
    if (meant === 'period') return [from, to];
    if (meant === 'either') {
      const cause = `could end with the offset ${offset}, or be a period`;
      throw unsettled(cause, 'offset-or-period', offset, [`to ${offset.slice(1)}`, `UTC${offset}`], rules);
    }
  }
  return undefined;
}

/** What the dash is in `09:00-10:00`, which is also nine o'clock in Hawaii. */
function dashMeans(
  mark: string,
  left: string,
  from: Written,
  to: Written,
  zoned: boolean,
): 'offset' | 'period' | 'either' {
  const [start, end] = [from.clock, to.clock] as [Clock, Clock];
  const isMinus = mark === '-' || mark === '\u2212';
  if (/\b(UTC|GMT|UT) ?$/i.test(left) || (isMinus && (start.iso || start.second !== undefined))) return 'offset';
  const length = (readClock(end, undefined) - readClock(start, from.half) + DAY_MS) % DAY_MS;
  // Hardly anyone lives eleven or twelve hours behind UTC.
  if (end.hour > 10) return 'period';
  if (length === 0 || length > OVERNIGHT_MS) return 'offset';
  if (/\s$/.test(left)) return isMinus || start.second !== undefined ? 'offset' : 'either';
  const sameDay = readClock(start, from.half) < readClock(end, undefined);
  return start.second === undefined && sameDay && (zoned || !isMinus || to.zones.length > 0) ? 'period' : 'either';
}

function join(from: Written, to: Written, rules: TimeRules, context: Context, toContext: Context): When {
  const dated = ({ date }: Written): boolean => /\d/.test(date);
  const oneDate = !dated(from) || !dated(to);
  const [fromHalf, toHalf] = [from.half ?? context.half, to.half ?? toContext.half];
  const fill = (own: Written, other: Written, ownContext: Context, whole: Clock): Written => ({
    ...own,
    date: dated(own) ? own.date : other.date,
    clock: own.clock ?? whole,
    zones: own.zones.length > 0 || ownContext.zone || ownContext.notes?.zones.length ? own.zones : other.zones,
  });
  // "9:00-11:00 PM" is in the evening.
  const start = {
    ...fill(from, to, context, FIRST_SECOND),
    half: fromHalf ?? (oneDate && from.clock ? toHalf : undefined),
  };
  const midnight = to.clock?.hour === 24 && !to.clock.minute && !to.clock.second;
  const end = fill(midnight ? { ...to, clock: LAST_SECOND } : to, from, toContext, LAST_SECOND);
  const time = resolve(start, rules, context);
  let until = resolve(end, rules, toContext);
  if ((time.bareHour && toHalf) || (until.bareHour && fromHalf)) {
    throw new TimeRefusal('has AM or PM at one end only; add it to the other', 'no-half');
  }
  if (until.at < time.at && oneDate && dated(from)) {
    const next = resolve(end, rules, toContext, 1);
    if (next.at - time.at <= OVERNIGHT_MS) until = next;
  }
  if (until.at < time.at) throw new TimeRefusal('ends before it begins; check both ends', 'reversed');
  return { time, until };
}
