import type { Settings } from '../../config/schema.ts';
import { UsageError } from '../../errors.ts';
import type { TextEncoding } from '../../values/csv/decode.ts';
import type { Row } from '../../values/csv/rows.ts';
import { type Column, cellOf, isBlank, overruns } from '../../values/csv/table.ts';
import { parseTime } from '../../values/time/parse.ts';
import { type TimeRules, timeRules } from '../../values/time/rules.ts';
import { MAX_NAME_LENGTH } from '../table.ts';

/** How the user's files of accounts are read. */
export interface Reading extends TextEncoding {
  readonly rules: TimeRules;
  /** Columns whose times limit no row. */
  readonly ignored: readonly string[];
}

export function readingOf(settings: Settings, warning: (text: string) => void): Reading {
  const names = { zone: 'accounts_timezone', order: 'accounts_date_order' };
  return {
    rules: timeRules(names, settings.accounts_timezone, settings.accounts_date_order),
    ignored: settings.accounts_ignore,
    encoding: settings.accounts_encoding,
    encodingName: 'accounts_encoding',
    warning,
  };
}

/** What people and billing systems call these columns. */
export const SUBSCRIBER_HEADERS = {
  address: [
    /^(subscriber|private|inside|internal|framed|client)?(ip(v[46])?(addr(ess|esse)?)?|prefix|network|subnet|cidr)$/,
    /^(subscriber|private|inside|internal|ip)?(addr(ess)?|ip)(or)?(prefix)?$/,
  ],
  vrf: [/^(subscriber|inside|ingress)?(vrf|routedomain)(id)?$/],
  account: [
    /^account(name|id|number|no)?$/,
    /^(user(name|id)?|login)$/,
    /^(customer|subscriber)(name|id|number|no)?$/,
    /^name$/,
  ],
} as const;

/** What a spreadsheet makes of a long number, or of a name that it takes for a formula. */
const MANGLED =
  /^(\d([.,]\d+)?E\+\d+|\d+[.,]00?|\d{1,3}(,\d{3}){2,}(\.00)?|#+|#(NAME\?|VALUE!|REF!|NUM!|N\/A|DIV\/0!))$/i;

/** Empty where the cell names nobody. */
export function accountIn(row: Row, column: Column | undefined): string {
  // Fixed-width exports pad with zeros, which would make another account of it.
  const name = cellOf(row, column).replace(/\0+$/, '');
  if (name.length > MAX_NAME_LENGTH) throw new UsageError(`the account is longer than ${MAX_NAME_LENGTH} characters`);
  if (MANGLED.test(name)) {
    throw new UsageError(
      `the account "${name}" was mangled by a spreadsheet; export the file again, with that column as text`,
    );
  }
  return isBlank(name) ? '' : name;
}

/** Undefined for every VRF. */
export function vrfIn(row: Row, column: Column | undefined): number | undefined {
  const text = cellOf(row, column);
  const [digits] = /^\d{1,10}(?=(\.00?)?$)/.exec(text.normalize('NFKC')) ?? [];
  if (Number(digits) < 2 ** 32) return Number(digits);
  if (isBlank(text) || /^(\*|any|all)$/i.test(text)) return undefined;
  throw new UsageError(`the VRF "${text}" is no number; write the id that the NAT logs`);
}

/** MySQL writes zeros for a time that is not set. */
export function timeIn(
  row: Row,
  column: Column | undefined,
  rules: TimeRules,
  day?: 'start' | 'end',
): number | undefined {
  const text = cellOf(row, column);
  if (isBlank(text) || text.startsWith('0000-00-00')) return undefined;
  return parseTime(text, rules, { ...(day && { day }), headerZone: column?.zone }).at;
}

export function checkWidth(row: Row, header: readonly string[]): void {
  if (overruns(row, header)) {
    throw new UsageError('it has more cells than the header; put quotes around a name that holds the separator');
  }
}

/** The message of a fault in the user's input. Anything else is thrown on. */
export function problemOf(error: unknown): string {
  if (error instanceof UsageError) return error.message;
  throw error;
}
