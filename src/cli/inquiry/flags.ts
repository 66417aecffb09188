import type { Command } from 'commander';
import type { z } from 'zod';
import { dateOrder } from '../../config/lookup.ts';
import { integer } from '../../config/values.ts';
import { UsageError } from '../../errors.ts';
import { type TimeRules, timeRules } from '../../values/time/rules.ts';

/** What `lookup` and `history` share. */
export type InquiryFlags = {
  readonly timezone?: string;
  readonly dateOrder?: string;
  readonly case?: string;
  readonly evidence?: string;
  readonly signingKey?: string;
  readonly json?: boolean;
};

export function withTimeRules(command: Command): Command {
  return command
    .option('--timezone <zone>', 'zone of times that name none: an IANA name such as Europe/Berlin, or UTC')
    .option('--date-order <order>', 'order of dates such as 01/02/2026: dmy, mdy or ymd');
}

export function withUnaudited(command: Command): Command {
  return command.option('--unaudited', 'in an emergency: go on even if the audit log cannot be written');
}

export function withInquiry(command: Command): Command {
  return withUnaudited(withTimeRules(command))
    .option('--case <reference>', 'case or ticket number, for the audit log and the evidence')
    .option('--evidence <file>', 'write the question, the answer and its records to a new file, with digests')
    .option('--signing-key <file>', 'Ed25519 private key (PEM) that signs the evidence')
    .option('--json', 'print JSON lines');
}

export function rulesOf(flags: InquiryFlags): TimeRules {
  const order = flagValue('--date-order', dateOrder, flags.dateOrder);
  return timeRules({ zone: '--timezone', order: '--date-order' }, flags.timezone, order);
}

export function vrfOf(flag: string, text: string | undefined): number | undefined {
  return flagValue(flag, integer(0, 0xffff_ffff), text);
}

export function flagValue<Value>(flag: string, schema: z.ZodType<Value>, text: string | undefined): Value | undefined {
  if (text === undefined) return undefined;
  const result = schema.safeParse(text);
  if (!result.success) throw new UsageError(`${flag} ${result.error.issues[0]?.message}`);
  return result.data;
}
