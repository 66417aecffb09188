import { Refusal } from '../../values/refusal.ts';
import { iso, parseTime } from '../../values/time/parse.ts';
import type { TimeRules } from '../../values/time/rules.ts';
import type { Period } from '../reader/period.ts';

type Ends = { readonly from: string; readonly to: string };

/** A period may end in the future, as today does, but not begin there. `names` are the flags or fields, for messages. */
export function periodFrom(asked: Ends, rules: TimeRules, names: Ends): Period {
  const from = parseTime(asked.from, rules, { day: 'start' }).at;
  const to = lastInstant(asked.to, rules);
  const refusal = (cause: string, code: string): Refusal =>
    new Refusal(`${names.from} (${iso(from)}) ${cause}`, { field: 'time', code });
  if (to < from) throw refusal(`is after ${names.to} (${iso(to)}); swap them`, 'backwards');
  if (from > Date.now()) throw refusal('is in the future; check its year and its zone', 'future');
  return { from, to };
}

function lastInstant(text: string, rules: TimeRules): number {
  try {
    const { at, precision } = parseTime(text, rules, { day: 'end' });
    return precision === 'day' ? at - 1 : at;
  } catch (error) {
    throw error instanceof Refusal ? new Refusal(error.message, { ...error.grounds, field: 'until' }) : error;
  }
}
