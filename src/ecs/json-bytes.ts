import type { Address } from '../values/address/address.ts';
import { DAY_MS } from '../values/time/units.ts';
import type { JsonWriter } from './json-writer.ts';
import { VARIABLES } from './variables.ts';

// JSON values as bytes. A line is built in one small buffer and then copied out, since V8 compiles a write to a
// constant DataView to a third of the instructions. Each function writes at `at`, may scribble on up to 24 bytes more,
// and returns where it ended. The tables are small, as what is written keeps flushing the CPU's first cache.

const MAX_PLAIN_LENGTH = 128;
const STEP = 32;
/** An action line, a document's constant fields and the longest name of an exporter. */
const CONSTANT_BYTES = 8192;
/** Each variable at its longest, with its name and the punctuation of an object for each part of that. */
const VARIABLE_BYTES = VARIABLES.reduce((sum, { field }) => sum + 4 * field.length + MAX_PLAIN_LENGTH + 8, 0);

const lineBuffer = new Uint8Array(Math.ceil((CONSTANT_BYTES + VARIABLE_BYTES) / STEP) * STEP);
const view = new DataView(lineBuffer.buffer);
/** The line buffer's beginnings, made once: a subarray for each line would cost more than the copy. */
const BEGINNINGS = Array.from({ length: lineBuffer.length / STEP }, (_, index) =>
  lineBuffer.subarray(0, (index + 1) * STEP),
);
/** Looking it up on each array costs as much as a short copy. */
const { set } = Uint8Array.prototype;

/** Appends the line buffer up to `end`. */
export function copyLineBuffer(out: JsonWriter, end: number): void {
  out.reserve(end + STEP);
  set.call(out.bytes, BEGINNINGS[(end / STEP) | 0] as Uint8Array, out.length);
  out.length += end;
}

const PIECE = 24;

/** Constant text, with room after it for `writePart` to read on. */
export interface Literal {
  readonly bytes: DataView;
  readonly length: number;
}

export function literal(text: string): Literal {
  const length = Buffer.byteLength(text);
  const padded = new Uint8Array(length + PIECE);
  new TextEncoder().encodeInto(text, padded);
  return { bytes: new DataView(padded.buffer), length };
}

export function writeLiteral(at: number, text: Literal): number {
  return writePart(at, text.bytes, 0, text.length);
}

/** Copies floats, which beats both a byte loop and a call to `set`. UTF-8 never has the bit pattern of a NaN. */
export function writePart(at: number, text: DataView, from: number, length: number): number {
  let done = 0;
  do {
    const first = text.getFloat64(from + done, true);
    const second = text.getFloat64(from + done + 8, true);
    const third = text.getFloat64(from + done + 16, true);
    view.setFloat64(at + done, first, true);
    view.setFloat64(at + done + 8, second, true);
    view.setFloat64(at + done + 16, third, true);
    done += PIECE;
  } while (done < length);
  return at + length;
}

const ascii = (text: string): number => Buffer.from(text.padEnd(4, '\0')).readInt32LE();
const TWO_DIGITS = Uint16Array.from({ length: 100 }, (_, value) => ascii(String(value).padStart(2, '0')));
const OCTETS = Int32Array.from({ length: 256 }, (_, octet) => ascii(`${octet}.`));
const OCTET_LENGTHS = Uint8Array.from({ length: 256 }, (_, octet) => `${octet}.`.length);

function fourDigits(value: number): number {
  const high = (value / 100) | 0;
  return (TWO_DIGITS[high] as number) | ((TWO_DIGITS[value - high * 100] as number) << 16);
}

/** Zero or more, up to 2^53. */
export function writeInteger(at: number, value: number): number {
  if (value < 10_000) return writeShort(at, value | 0);
  // Integer division, where it will do, is several times quicker.
  const high = value < 100_000_000 ? ((value | 0) / 10_000) | 0 : Math.floor(value / 10_000);
  const next = high < 10_000 ? writeShort(at, high) : writeInteger(at, high);
  view.setInt32(next, fourDigits((value - high * 10_000) | 0), true);
  return next + 4;
}

function writeShort(at: number, value: number): number {
  // Sign bits count the digits, as a branch would be guessed wrong.
  const count = 1 + ((9 - value) >>> 31) + ((99 - value) >>> 31) + ((999 - value) >>> 31);
  view.setInt32(at, fourDigits(value) >> (32 - count * 8), true);
  return at + count;
}

const MILLION = literal('000000');

/** Nanoseconds pass 2^53 after 104 days, so the zeros are appended, not multiplied in. */
export function writeNanoseconds(at: number, ms: number): number {
  const next = writeInteger(at, ms);
  return ms === 0 ? next : writeLiteral(next, MILLION);
}

/** Without quotes. */
export function writeAddress(start: number, address: Address): number {
  if (typeof address === 'string') return writeIPv6(start, address);
  let at = writeOctet(start, address >>> 24);
  at = writeOctet(at, (address >> 16) & 255);
  at = writeOctet(at, (address >> 8) & 255);
  return writeOctet(at, address & 255) - 1;
}

function writeOctet(at: number, octet: number): number {
  view.setInt32(at, OCTETS[octet] as number, true);
  return at + (OCTET_LENGTHS[octet] as number);
}

const IPV6_BYTES = 2 * PIECE;
/** A document has two IPv6 addresses, up to three times each, and a string is slow to read. So the last two are kept. */
const recent = { first: '', second: '', older: 0 };
const recentBytes = new Uint8Array(2 * IPV6_BYTES);
const recentView = new DataView(recentBytes.buffer);

function writeIPv6(at: number, text: string): number {
  const from = text === recent.first ? 0 : text === recent.second ? IPV6_BYTES : keep(text);
  return writePart(at, recentView, from, text.length);
}

function keep(text: string): number {
  const from = recent.older;
  for (let index = 0; index < text.length; index++) recentBytes[from + index] = text.charCodeAt(index);
  if (from === 0) recent.first = text;
  else recent.second = text;
  recent.older = IPV6_BYTES - from;
  return from;
}

const BASE64URL = Buffer.from('ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789-_');

/** Three bytes, as four letters. */
export function writeBase64(at: number, bits: number): number {
  lineBuffer[at] = BASE64URL[bits >> 18] as number;
  lineBuffer[at + 1] = BASE64URL[(bits >> 12) & 63] as number;
  lineBuffer[at + 2] = BASE64URL[(bits >> 6) & 63] as number;
  lineBuffer[at + 3] = BASE64URL[bits & 63] as number;
  return at + 4;
}

const QUOTE = 0x22;
const BACKSLASH = 0x5c;

/** A short string that needs no escapes, with its quotes. For any other value it returns `start`. */
export function writePlainString(start: number, value: unknown): number {
  if (typeof value !== 'string' || value.length > MAX_PLAIN_LENGTH) return start;
  let at = start;
  lineBuffer[at++] = QUOTE;
  for (let index = 0; index < value.length; index++) {
    const code = value.charCodeAt(index);
    if (code < 0x20 || code > 0x7e || code === QUOTE || code === BACKSLASH) return start;
    lineBuffer[at++] = code;
  }
  lineBuffer[at++] = QUOTE;
  return at;
}

const COLON_AND_POINT = ascii(':\0\0.');
const ZULU = ascii('\0\0\0Z');

interface Day {
  readonly start: number;
  /** `2026-01-` and `01T00:00`. */
  readonly month: number;
  readonly day: number;
}

function dayOf(epochMs: number): Day {
  const start = Math.floor(epochMs / DAY_MS) * DAY_MS;
  const text = Buffer.from(new Date(start).toISOString());
  return { start, month: text.readDoubleLE(0), day: text.readDoubleLE(8) };
}

/** Two days, since a long session's start and end alternate. */
const days = { last: dayOf(0), other: dayOf(0) };

function isWithin({ start }: Day, epochMs: number): boolean {
  return epochMs >= start && epochMs < start + DAY_MS;
}

/** Epoch ms as `toISOString` spells it, without quotes. An event's times all have years of four digits. */
export function writeTime(at: number, epochMs: number): number {
  if (!isWithin(days.last, epochMs)) {
    [days.last, days.other] = [isWithin(days.other, epochMs) ? days.other : dayOf(epochMs), days.last];
  }
  const { start, month, day } = days.last;
  const ms = (epochMs - start) | 0;
  const seconds = (ms / 1000) | 0;
  const minutes = (seconds / 60) | 0;
  const hours = (minutes / 60) | 0;
  view.setFloat64(at, month, true);
  view.setFloat64(at + 8, day, true);
  view.setUint16(at + 11, TWO_DIGITS[hours] as number, true);
  view.setUint16(at + 14, TWO_DIGITS[minutes - hours * 60] as number, true);
  view.setInt32(at + 16, COLON_AND_POINT | ((TWO_DIGITS[seconds - minutes * 60] as number) << 8), true);
  view.setInt32(at + 20, (fourDigits(ms - seconds * 1000) >> 8) | ZULU, true);
  return at + 24;
}
