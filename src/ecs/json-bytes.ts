import type { Address } from '../address/address.ts';
import type { JsonWriter } from './json-writer.ts';

// JSON values as bytes. A line is drafted in one small buffer and then copied out, since V8 compiles a write to a
// constant DataView to a third of the instructions. Each function writes at `at`, may scribble on up to 8 bytes more,
// and returns where it ended.

/** Holds an action line and a document whose plain strings and exporter's name are all as long as they may be. */
const draft = new Uint8Array(8192);
const view = new DataView(draft.buffer);
const STEP = 32;
/** The draft's beginnings, made once: a subarray for each line would cost more than the copy. */
const BEGINNINGS = Array.from({ length: draft.length / STEP }, (_, index) => draft.subarray(0, (index + 1) * STEP));
/** From this length on, a call to `set` is the quicker copy. */
const LONG_TEXT = 128;

/** Appends the draft up to `end`. */
export function copyDraft(out: JsonWriter, end: number): void {
  out.reserve(end + STEP);
  out.bytes.set(BEGINNINGS[(end / STEP) | 0] as Uint8Array, out.length);
  out.length += end;
}

/** Constant text, held as 8-byte words: for short text, copying those beats both a byte loop and a call to `set`. */
export class Literal {
  readonly bytes: Uint8Array;
  readonly length: number;
  /** UTF-8 never has the bit pattern of a NaN, so every word survives as a float. */
  readonly words: number[] = [];

  constructor(text: string) {
    this.bytes = new TextEncoder().encode(text);
    this.length = this.bytes.length;
    const padded = Buffer.concat([this.bytes], Math.ceil(this.length / 8) * 8);
    for (let at = 0; at < padded.length; at += 8) this.words.push(padded.readDoubleLE(at));
  }
}

export function writeLiteral(at: number, literal: Literal): number {
  const { words, length } = literal;
  if (length >= LONG_TEXT) draft.set(literal.bytes, at);
  else for (let index = 0; index < words.length; index++) view.setFloat64(at + index * 8, words[index] as number, true);
  return at + length;
}

const ascii = (text: string): number => Buffer.from(text.padEnd(4)).readInt32LE();
const FOUR_DIGITS = Int32Array.from({ length: 10_000 }, (_, value) => digitsOf(value));
const DIGIT_COUNTS = Uint8Array.from({ length: 10_000 }, (_, value) => String(value).length);
const OCTETS = Int32Array.from({ length: 256 }, (_, octet) => ascii(`${octet}.`));

function digitsOf(value: number): number {
  const digit = (place: number): number => 0x30 + (Math.floor(value / place) % 10);
  return digit(1000) | (digit(100) << 8) | (digit(10) << 16) | (digit(1) << 24);
}

/** Zero or more, up to 2^53. */
export function writeInteger(at: number, value: number): number {
  if (value < 10_000) return writeShort(at, value);
  const high = Math.floor(value / 10_000);
  const next = high < 10_000 ? writeShort(at, high) : writeInteger(at, high);
  view.setInt32(next, FOUR_DIGITS[value - high * 10_000] as number, true);
  return next + 4;
}

function writeShort(at: number, value: number): number {
  const count = DIGIT_COUNTS[value] as number;
  view.setInt32(at, (FOUR_DIGITS[value] as number) >> (32 - count * 8), true);
  return at + count;
}

const MILLION = new Literal('000000');

/** Nanoseconds pass 2^53 after 104 days, so the zeros are appended, not multiplied in. */
export function writeNanoseconds(at: number, ms: number): number {
  const next = writeInteger(at, ms);
  return ms === 0 ? next : writeLiteral(next, MILLION);
}

/** Without quotes. */
export function writeAddress(start: number, address: Address): number {
  let at = start;
  if (typeof address === 'string') {
    const { length } = address;
    for (let index = 0; index < length; index++) draft[at + index] = address.charCodeAt(index);
    return at + length;
  }
  at = writeOctet(at, address >>> 24);
  at = writeOctet(at, (address >> 16) & 255);
  at = writeOctet(at, (address >> 8) & 255);
  return writeOctet(at, address & 255) - 1;
}

function writeOctet(at: number, octet: number): number {
  view.setInt32(at, OCTETS[octet] as number, true);
  return at + (DIGIT_COUNTS[octet] as number) + 1;
}

const BASE64URL = 'ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789-_';
const TWO_LETTERS = Uint16Array.from(
  { length: 4096 },
  (_, bits) => BASE64URL.charCodeAt(bits >> 6) | (BASE64URL.charCodeAt(bits & 63) << 8),
);

/** `length` is a multiple of 3. */
export function writeBase64(start: number, bytes: Uint8Array, length: number): number {
  let at = start;
  for (let index = 0; index < length; index += 3, at += 4) {
    const bits = ((bytes[index] as number) << 16) | ((bytes[index + 1] as number) << 8) | (bytes[index + 2] as number);
    view.setInt32(at, (TWO_LETTERS[bits >> 12] as number) | ((TWO_LETTERS[bits & 4095] as number) << 16), true);
  }
  return at;
}

const QUOTE = 0x22;
const BACKSLASH = 0x5c;
const MAX_PLAIN_LENGTH = 128;

/** A short string that needs no escapes, with its quotes. For any other value it returns `start`. */
export function writePlainString(start: number, value: unknown): number {
  if (typeof value !== 'string' || value.length > MAX_PLAIN_LENGTH) return start;
  let at = start;
  draft[at++] = QUOTE;
  for (let index = 0; index < value.length; index++) {
    const code = value.charCodeAt(index);
    if (code < 0x20 || code > 0x7e || code === QUOTE || code === BACKSLASH) return start;
    draft[at++] = code;
  }
  draft[at++] = QUOTE;
  return at;
}

const DAY_MS = 86_400_000;
/** Two days, since a long session's start and end alternate. */
const days = [0, 1].map((day) => ({ day, text: midnight(day) }));

function midnight(day: number): Literal {
  return new Literal(new Date(day * DAY_MS).toISOString());
}

/** Epoch ms as `toISOString` spells it, without quotes. */
export function writeTime(at: number, epochMs: number): number {
  const day = Math.floor(epochMs / DAY_MS);
  let known = days[day & 1];
  if (known?.day !== day) known = days[day & 1] = { day, text: midnight(day) };
  const end = writeLiteral(at, known.text);
  // The text ends in 00:00:00.000Z, which is written over.
  const ms = (epochMs - day * DAY_MS) | 0;
  const seconds = (ms / 1000) | 0;
  view.setUint16(end - 13, (FOUR_DIGITS[(seconds / 3600) | 0] as number) >> 16, true);
  view.setUint16(end - 10, (FOUR_DIGITS[((seconds / 60) | 0) % 60] as number) >> 16, true);
  view.setUint16(end - 7, (FOUR_DIGITS[seconds % 60] as number) >> 16, true);
  view.setInt32(end - 4, ((FOUR_DIGITS[ms % 1000] as number) >> 8) | (0x5a << 24), true);
  return end;
}
