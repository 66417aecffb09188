import type { Answer } from '../../inquiry/verdict/answer.ts';
import type { Reading } from '../batches/asking.ts';

export const number = (value: number): string => value.toLocaleString('en-US');
export const count = (value: number, noun: string): string => `${number(value)} ${noun}${value === 1 ? '' : 's'}`;

/** `2026-03-01 10:15:00`, from a time in UTC. The browser's own zone is never used. */
export function utc(time: string): string {
  return time.replace('T', ' ').replace(/(\.000)?Z$/, '');
}

/** All that an answer allows the clocks, in the one wording that every part of it uses. */
export function toleranceOf({ question, clock_error_ms: error }: Answer): string {
  const clock =
    error && `the NAT’s clock being ${Math.round(Math.abs(error) / 1000)}\u00a0s ${error > 0 ? 'ahead' : 'behind'}`;
  return `give or take ${question.tolerance_ms / 1000}\u00a0s${clock ? `, and allowing for ${clock}` : ''}`;
}

/** The date is given once if both ends have the same. */
export function period(from: string, to: string): string {
  return `${utc(from)} to ${from.slice(0, 10) === to.slice(0, 10) ? utc(to).slice(11) : utc(to)}`;
}

export function whenOf({ at, until }: Pick<Reading, 'at' | 'until'>): string {
  return `${until ? period(at, until) : utc(at)} UTC`;
}

export function givenOf({ as_given, zone, date_order }: Reading): string {
  return [`“${as_given}”`, zone && `in ${zone}`, date_order && `(${ORDERS[date_order].toLowerCase()})`]
    .filter(Boolean)
    .join(' ');
}

export const ORDERS = { dmy: 'Day first', mdy: 'Month first', ymd: 'Year first' } as const;

/** The forms' names for the API's members. */
export const LABELS: Readonly<Record<string, string>> = {
  ip: 'Public address',
  port: 'Port',
  at: 'Time',
  until: 'Until',
  last: 'Period',
  from: 'From',
  to: 'To',
  timezone: 'Time zone',
  case: 'Case or ticket',
  protocol: 'Protocol',
  tolerance: 'Tolerance',
  destination: 'Far end',
  public_vrf: 'Public VRF',
  date_order: 'Date order',
  year: 'Year',
  read_as: 'Read words as',
  column: 'Columns',
  encoding: 'Code page',
  same_user: 'The rows are sightings of one user',
  all_holders: 'The order asks for every holder',
  text: 'A notice, a log line or rows',
  file: 'Files',
  choices: 'Choices',
  subscriber: 'Subscriber',
  kind: 'Kind',
  vrf: 'Inside VRF',
  username: 'Account',
  password: 'Password',
  api_key: 'API key',
};

/** What the server says to a program or at a terminal, and what the page says in its place. */
const PHRASES: readonly (readonly [RegExp, string])[] = [
  [/"date_order" dmy(, mdy or ymd| or mdy)/, 'the date order'],
  [/\(from "timezone"\)/g, '(as chosen)'],
  [/(?<=give |as )"timezone"/, 'the time zone'],
  [/(?<=give )"year"/, 'the year'],
  [/give ("(?:read_as|column|encoding)") (?=")/, 'under $1, give '],
  ...Object.entries(ORDERS).map(
    ([order, words]) => [RegExp(`(?<=dates |order" )${order}`), `(${words.toLowerCase()})`] as const,
  ),
  [/--case\b/, 'the case or ticket'],
  [/--tolerance\b/, 'tolerance'],
  [/--public-vrf\b/, 'the public VRF'],
  [/"cgnat history"/, 'the History tab'],
  [/\(cgnat lookup\)/, '(under Look up)'],
];
const SETTINGS = ['timezone', 'date_order', 'year', 'read_as', 'column', 'encoding'];
const TIMES = ['at', 'until', 'last', 'from', 'to'];

/**
 * A message of the server's as a sentence, in the form's words. A file's header may be called "port" too, so a word in
 * quotes counts as a member only where the message is about that `field`.
 */
export function sentence(message: string, field = ''): string {
  const isMember = (name: string, at: number): boolean =>
    SETTINGS.includes(name) || (name === field && at === 0) || (TIMES.includes(field) && TIMES.includes(name));
  return capitalised(
    PHRASES.reduce((text, [theirs, ours]) => text.replace(theirs, ours), message).replace(
      /"(\w+)"/g,
      (quoted, name: string, at: number) => (isMember(name, at) && LABELS[name] ? `“${LABELS[name]}”` : quoted),
    ),
  );
}

/** An address or a file's name at the start keeps its own spelling. */
export function capitalised(text: string): string {
  return text.replace(/^[a-z](?=[a-z]*,? )/, (first) => first.toUpperCase()).replace(/[^.?]$/, '$&.');
}

export function spaced(name: string): string {
  return name.replaceAll('-', ' ').replace(/^./, (first) => first.toUpperCase());
}

export function endpoint(ip: string | undefined, port: number | string | undefined): string {
  if (ip === undefined || port === undefined) return ip ?? '';
  return `${ip.includes(':') ? `[${ip}]` : ip}:${port}`;
}

/** Rounded down, so that only a whole log reads 100%. */
export function percent(share: number): string {
  return share > 0 && share < 0.0001 ? 'under 0.01%' : `${Math.floor(share * 10_000 + 1e-9) / 100}%`;
}

/** A share in few digits, rounded down as the server's sentences have it. */
export function share(part: number): string {
  if (part > 0 && part < 0.001) return '<0.1%';
  const digits = part < 0.1 || (part > 0.99 && part < 1) ? 10 : 1;
  return `${Math.floor(part * 100 * digits + 1e-9) / digits}%`;
}

export function figure(value: number): string {
  return value > 0 && value < 0.1
    ? '<0.1'
    : value.toLocaleString('en-US', { maximumFractionDigits: value < 10 ? 1 : 0 });
}
