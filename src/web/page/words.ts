import type { Reading } from '../batches/asking.ts';

export const number = (value: number): string => value.toLocaleString('en-US');
export const count = (value: number, noun: string): string => `${number(value)} ${noun}${value === 1 ? '' : 's'}`;

/** `2026-03-01 10:15:00`, from a time in UTC. The browser's own zone is never used. */
export function utc(time: string): string {
  return time.replace('T', ' ').replace(/(\.000)?Z$/, '');
}

export function toleranceOf(ms: number): string {
  return `give or take ${ms / 1000}\u00a0s`;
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

const FIELDS: Readonly<Record<string, string>> = {
  '"timezone"': 'the time zone',
  '"date_order"': 'the date order',
  '"read_as"': 'under “Read words as”',
  '"column"': 'under “Columns”',
  '"last"': 'a period',
  '"year"': 'the year',
  '"encoding"': 'the code page',
  '--case': 'the case or ticket',
  '--tolerance': 'tolerance',
  '--public-vrf': 'the public VRF',
};

/** A message of the server's as a sentence, with the page's names for the API's members and the command's flags. */
export function sentence(message: string): string {
  return capitalised(
    message
      .replace(/(?<="date_order") dmy or mdy/, '')
      .replace(/(?<=\(from )"timezone"/, 'this form')
      .replace(/"\w+"|--[a-z-]+/g, (name) => FIELDS[name] ?? name),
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
