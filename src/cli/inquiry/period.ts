import type { Command } from 'commander';
import type { Period } from '../../inquiry/reader/period.ts';
import { periodFrom } from '../../inquiry/requests/period.ts';
import { type InquiryFlags, rulesOf } from './flags.ts';

export type PeriodFlags = { readonly from: string; readonly to: string };

export function withPeriod(command: Command): Command {
  return command
    .requiredOption('--from <time>', 'start of the period; a date alone is its first instant')
    .requiredOption('--to <time>', 'end of the period, included; a date alone is its last instant');
}

export function periodOf(flags: PeriodFlags & InquiryFlags): Period {
  return periodFrom(flags, rulesOf(flags), { from: '--from', to: '--to' });
}
