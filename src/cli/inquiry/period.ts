import type { Command } from 'commander';
import type { Period } from '../../inquiry/reader/period.ts';
import { type AskedPeriod, periodFrom } from '../../inquiry/requests/period.ts';
import { type InquiryFlags, rulesOf } from './flags.ts';

export type PeriodFlags = Pick<AskedPeriod, 'from' | 'to' | 'last'>;

export function withPeriod(command: Command): Command {
  return command
    .option('--last <duration>', 'the period up to now, or up to --to, as in 15m, 1h or 7d')
    .option('--from <time>', 'start of the period; a date alone is its first instant')
    .option('--to <time>', 'end of the period, included, or "now"; a date alone is its last instant');
}

export function periodOf(flags: PeriodFlags & InquiryFlags): Period {
  return periodFrom(flags, rulesOf(flags), { from: '--from', to: '--to', last: '--last' });
}
