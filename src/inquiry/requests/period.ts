import { parseDuration } from '../../config/values.ts';
import { type Grounds, Refusal } from '../../values/refusal.ts';
import { iso, parseTime, type Time } from '../../values/time/parse.ts';
import type { TimeRules } from '../../values/time/rules.ts';
import type { Question } from '../holdings/question.ts';
import type { Period } from '../reader/period.ts';
import { type Asked, questionFrom } from './ask.ts';
import type { Defaults } from './request.ts';

// Periods and times that are typed as the question is asked. Only here is `now` a time: in a file or a notice, nobody
// knows when it was written.

/** `from` and `to`; or `last`, a duration that ends at `to` or now. */
export interface AskedPeriod {
  readonly from?: string | undefined;
  readonly to?: string | undefined;
  readonly last?: string | undefined;
}

/** The flags or fields, for messages. */
type Names = Readonly<Record<keyof AskedPeriod, string>>;

const FROM_NOW = /^now(?:\s*-\s*(.*))?$/i;

/** A period may end in the future, as today does, but not begin there. */
export function periodFrom(asked: AskedPeriod, rules: TimeRules, names: Names, now: number = Date.now()): Period {
  const { start, end } = endsOf(asked, rules, names, now);
  const [from, to] = [start.at, end.at];
  const refusal = (cause: string, code: string): Refusal =>
    new Refusal(`${names.from} (${iso(from)}) ${cause}`, { field: 'time', code });
  if (to < from) throw refusal(`is after ${names.to} (${iso(to)}); swap them`, 'backwards');
  if (from > now) throw refusal('is in the future; check its year and its zone', 'future');
  return { from, to };
}

/** When an order lapses. A date alone is its last instant, and "forever" is never. */
export function lapseOf(text: string, rules: TimeRules, name: string, now: number = Date.now()): number | undefined {
  if (text.trim().toLowerCase() === 'forever') return undefined;
  const { at } = timeOf(text, 'until', rules, now);
  if (at > now) return at;
  throw new Refusal(`${name} (${iso(at)}) has passed; it is when the order lapses`, {
    field: 'until',
    code: 'backwards',
  });
}

/** A lookup from flags or a form. What is counted from now stands in the question as the time that it came to. */
export function typedQuestion(
  { last, ...asked }: Asked & Pick<AskedPeriod, 'last'>,
  rules: TimeRules,
  defaults: Defaults,
  names: Names,
  now: number = Date.now(),
): Question {
  const { time: from, until: to } = asked;
  const isFixed = (text: string | undefined): boolean => text !== undefined && !FROM_NOW.test(text.trim());
  if (last === undefined && to === undefined) {
    const time = from === undefined || isFixed(from) ? from : iso(timeOf(from, 'time', rules, now).at);
    return questionFrom({ ...asked, time }, rules, defaults);
  }
  if (last === undefined && (from === undefined || (isFixed(from) && isFixed(to))))
    return questionFrom(asked, rules, defaults);
  // Each end is read alone, or one with no zone would take the UTC in which the other is written out.
  const { start, end } = endsOf({ from, to, last }, rules, names, now);
  const question = questionFrom({ ...asked, time: iso(start.at), until: iso(end.at) }, rules, defaults);
  const shown = (text: string | undefined, { at }: Time): string | undefined => (isFixed(text) ? text : iso(at));
  return { ...question, time: start, until: end, asked: `${shown(from, start)} to ${shown(to, end)}` };
}

function endsOf({ from, to, last }: AskedPeriod, rules: TimeRules, names: Names, now: number) {
  if (last !== undefined) {
    if (from !== undefined)
      throw new Refusal(`give ${names.last} or ${names.from}, not both`, { field: 'last', code: 'several' });
    const end = timeOf(to ?? 'now', 'until', rules, now);
    return { start: { ...end, ...before(end.at, last, 'last', `${names.last} "${last}"`) }, end };
  }
  if (from === undefined) {
    const remedy = `give ${names.last}, as in 1h, or ${names.from} and ${names.to}`;
    throw new Refusal(`the period has no start; ${remedy}`, { field: 'time', code: 'missing' });
  }
  if (to === undefined)
    throw new Refusal(`${names.to} is missing; give the period's end, or now`, { field: 'until', code: 'missing' });
  return { start: timeOf(from, 'time', rules, now), end: timeOf(to, 'until', rules, now) };
}

/** A date alone is its first instant, or as `until` its last. */
function timeOf(text: string, field: 'time' | 'until', rules: TimeRules, now: number): Time {
  const [relative, ago] = FROM_NOW.exec(text.trim()) ?? [];
  if (ago !== undefined) return before(now, ago, field, `the time "${text}"`);
  if (relative) return { at: now, precision: 'millisecond' };
  try {
    const time = parseTime(text, rules, { day: field === 'time' ? 'start' : 'end' });
    return time.precision === 'day' && field === 'until'
      ? { ...time, at: time.at - 1, precision: 'millisecond' }
      : time;
  } catch (error) {
    throw error instanceof Refusal && field === 'until'
      ? new Refusal(error.message, { ...error.grounds, field })
      : error;
  }
}

function before(end: number, duration: string, field: Grounds['field'], subject: string): Time {
  const length = parseDuration(duration.trim());
  if (!length)
    throw new Refusal(`${subject} needs a duration such as 90s, 15m, 1h or 7d`, { field, code: 'unreadable' });
  if (length > end) throw new Refusal(`${subject} reaches back before 1970; shorten it`, { field, code: 'too-long' });
  return { at: end - length, precision: 'millisecond' };
}
