import { canonicalAddress } from '../../values/address/address.ts';
import { parseNetwork } from '../../values/address/network.ts';
import type { Arrival } from './accounting.ts';
import { type Attributes, textOf, type Value } from './attributes.ts';
import { type AttributeName, DICTIONARY, VALUE_NAMES } from './dictionary.ts';

/** A record of a detail file, or why it cannot be read. */
export type DetailRecord = { readonly line: number } & ({ readonly arrival: Arrival } | { readonly problem: string });

const MONTHS = 'Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec'.split(' ');
const DATE_LINE = /^\w{3} (\w{3}) +(\d\d?) (\d\d):(\d\d):(\d\d) (\d{4})$/;
const STAMP = /^(\w{3}) +(\d\d?) (\d{4}) (\d\d):(\d\d):(\d\d) ?(\S*)$/;
const PAIR = /^\s+([\w.-]+)(?::\d+)? :?= (.*)$/;
const ESCAPES: Readonly<Record<string, string>> = { n: '\n', r: '\r', t: '\t' };
const QUARTER_HOUR_MS = 900_000;
const MAX_LINE = 65_536;

export function isDetail(head: Buffer): boolean {
  return /^\s*\S.*\r?\n[\t ]+[\w.-]+ = /.test(head.toString('utf8', 0, 1024).replace(/^\ufeff/, ''));
}

/** FreeRADIUS's `detail` format: a date line, lines of `Name = value`, and an empty line. */
export class DetailReader {
  #rest = '';
  #line = 0;
  #record: { readonly line: number; readonly date: string; readonly lines: string[] } | undefined;
  /** What each zone abbreviation has been seen to mean in this file. */
  readonly #offsets = new Map<string, number>();

  push(chunk: Buffer): DetailRecord[] {
    // As Latin-1 each character is a byte, so a chunk may end anywhere.
    const lines = (this.#rest + chunk.toString('latin1')).split('\n');
    this.#rest = (lines.pop() as string).slice(0, MAX_LINE);
    return lines.flatMap((line) => this.#take(line.replace(/[\t\r ]+$/, '')));
  }

  end(): DetailRecord[] {
    return [...this.push(Buffer.from('\n')), ...this.#take('')];
  }

  #take(text: string): DetailRecord[] {
    const line = ++this.#line;
    if (/^[\t ]/.test(text)) {
      this.#record ??= { line, date: '', lines: [] };
      this.#record.lines.push(text);
      return [];
    }
    const done = this.#record;
    this.#record = text === '' ? undefined : { line, date: text.replace(/^\xef\xbb\xbf/, ''), lines: [] };
    if (!done) return [];
    const result = this.#read(done.date, done.lines);
    return [typeof result === 'string' ? { line: done.line, problem: result } : { line: done.line, arrival: result }];
  }

  #read(date: string, lines: readonly string[]): Arrival | string {
    const pairs = lines.map((line) => PAIR.exec(line)?.slice(1) as [string, string] | undefined);
    if (!pairs.every((pair) => pair !== undefined)) return 'it has a line that is not "Name = value"';
    // The server writes it last, and renames it once it has passed the record on.
    const arrived = pairs.findLast(([name]) => name === 'Timestamp' || name === 'Donestamp')?.[1] ?? '';
    if (!/^\d{10}$/.test(arrived)) return 'it has no Timestamp, so it may be cut short';
    const receivedAt = Number(arrived) * 1000;
    const attributes: Attributes[number][] = [];
    for (const [name, text] of pairs) {
      if (!isKnown(name)) continue;
      const value = name === 'Event-Timestamp' ? this.#seconds(text, date, receivedAt) : readValue(name, text);
      if (value === undefined) return `its ${name} cannot be read`;
      if (value !== '') attributes.push([name, value]);
    }
    const sender = pairs.find(([name]) => /^Packet-Src-IP(v6)?-Address$/.test(name))?.[1];
    return { attributes, receivedAt, sender: sender && canonicalAddress(sender) };
  }

  /** The stamp is in the server's zone, by an abbreviation that can mean several. The date line shows which. */
  #seconds(quoted: string, dateLine: string, receivedAt: number): number | undefined {
    const text = quoted.replaceAll('"', '');
    if (/^\d+$/.test(text)) return Number(text);
    const [, month, day, year, hour, minute, second, zone = ''] = STAMP.exec(text) ?? [];
    const reading = clockReading(year, month, day, hour, minute, second);
    let offset = statedOffset(zone) ?? this.#offsets.get(zone);
    if (offset === undefined) {
      const line = DATE_LINE.exec(dateLine) ?? [];
      const local = clockReading(line[6], line[1], ...line.slice(2, 6));
      offset = Math.round((local - receivedAt) / QUARTER_HOUR_MS) * QUARTER_HOUR_MS;
      // A record that came late may be from before a change to summer time, so only a prompt one teaches.
      if (zone && Math.abs(reading - local) < QUARTER_HOUR_MS) this.#offsets.set(zone, offset);
    }
    return Number.isNaN(reading - offset) ? undefined : (reading - offset) / 1000;
  }
}

function isKnown(name: string): name is AttributeName {
  return Object.hasOwn(DICTIONARY, name);
}

/** As if in UTC; NaN if a part is missing. */
function clockReading(year?: string, month = '', ...rest: (string | undefined)[]): number {
  return MONTHS.includes(month) ? Date.UTC(Number(year), MONTHS.indexOf(month), ...rest.map(Number)) : Number.NaN;
}

function statedOffset(zone: string): number | undefined {
  if (zone === 'UTC' || zone === 'GMT') return 0;
  const [, sign, hours, minutes = '0'] = /^([+-])(\d\d)(\d\d)?$/.exec(zone) ?? [];
  return sign ? Number(`${sign}1`) * (Number(hours) * 60 + Number(minutes)) * 60_000 : undefined;
}

function readValue(name: AttributeName, text: string): Value | undefined {
  const type = DICTIONARY[name][2];
  if (type === 'text') return readText(text);
  if (type !== 'integer') return type === 'ipv6-prefix' ? parseNetwork(text) && text : canonicalAddress(text);
  if (/^\d{1,10}$/.test(text)) return Number(text);
  const names = VALUE_NAMES[name];
  // A name that is not listed is one of the values that mean nothing here.
  return names && (Object.hasOwn(names, text) ? names[text] : 0);
}

function readText(text: string): string | undefined {
  if (/^0x([\da-f]{2})*$/i.test(text)) return textOf(Buffer.from(text.slice(2), 'hex'));
  // GNU Radius writes some text without quotes.
  const inner = text.startsWith('"') ? /^"(.*)"$/s.exec(text)?.[1] : text.replaceAll('\\', '\\\\');
  const plain = inner?.replace(/\\([0-3][0-7]{2}|.)/g, (_, code: string) =>
    code.length === 3 ? String.fromCharCode(Number.parseInt(code, 8)) : (ESCAPES[code] ?? code),
  );
  return plain === undefined || plain.length > 253 ? undefined : textOf(Buffer.from(plain, 'latin1'));
}
