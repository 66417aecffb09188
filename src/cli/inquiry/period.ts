import type { Command } from 'commander';
import { UsageError } from '../../errors.ts';
import type { Period } from '../../inquiry/search/store.ts';
import { iso, parseTime } from '../../values/time/parse.ts';
import { type InquiryFlags, rulesOf } from './flags.ts';

export type PeriodFlags = { readonly from: string; readonly to: string };

export function withPeriod(command: Command): Command {
  return command
    .requiredOption('--from <time>', 'start of the period; a date alone is its first instant')
    .requiredOption('--to <time>', 'end of the period, included; a date alone is its last instant');
}

/** A period may end in the future, as today does, but not begin there. */
export function periodOf(flags: PeriodFlags & InquiryFlags): Period {
  const rules = rulesOf(flags);
  const from = parseTime(flags.from, rules, { day: 'start' }).at;
  const end = parseTime(flags.to, rules, { day: 'end' });
  const to = end.precision === 'day' ? end.at - 1 : end.at;
  if (to < from) throw new UsageError(`--from (${iso(from)}) is after --to (${iso(to)}); swap them`);
  if (from > Date.now()) throw new UsageError(`--from (${iso(from)}) is in the future; check its year and its zone`);
  return { from, to };
}
