import { duration, list, oneOf, onOff, text } from './values.ts';

export const dateOrder = oneOf(['dmy', 'mdy', 'ymd']);

export const lookupSettings = {
  tolerance: duration.prefault('2s').describe("How far a request's clock and the NAT's may differ."),
  signing_key: text.optional().describe('An Ed25519 private key (PEM file) that signs evidence files.'),
  require_case: onOff
    .prefault(false)
    .describe('Refuse a lookup, history or export in a cluster that gives no case number.'),
  unaudited: onOff
    .prefault(false)
    .describe('For an emergency: answer even if the audit log cannot be written, and mark the answer.'),
  accounts: text
    .optional()
    .describe(
      'A CSV file of accounts, which fills `user.name`. Lookups in files join it; on a cluster, only the flag does.',
    ),
  accounts_timezone: text.optional().describe("The zone of that file's times, where they name none."),
  accounts_date_order: dateOrder.optional().describe("The order of that file's dates: dmy, mdy or ymd."),
  accounts_encoding: text.optional().describe("That file's code page, if it is not Unicode, such as windows-1250."),
  accounts_ignore: list(text).prefault([]).describe("That file's columns that hold times but limit no row."),
};
