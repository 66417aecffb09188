import type { Address } from '../address/address.ts';

// JSON values as bytes. Each function writes at `at`, may scribble on up to 8 bytes more, and returns where it ended.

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

export function writeLiteral(view: DataView, at: number, { words, length }: Literal): number {
  for (let index = 0; index < words.length; index++) view.setFloat64(at + index * 8, words[index] as number, true);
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
export function writeInteger(view: DataView, at: number, value: number): number {
  if (value < 10_000) return writeShort(view, at, value);
  const high = Math.floor(value / 10_000);
  const next = high < 10_000 ? writeShort(view, at, high) : writeInteger(view, at, high);
  view.setInt32(next, FOUR_DIGITS[value - high * 10_000] as number, true);
  return next + 4;
}

function writeShort(view: DataView, at: number, value: number): number {
  const count = DIGIT_COUNTS[value] as number;
  view.setInt32(at, (FOUR_DIGITS[value] as number) >> (32 - count * 8), true);
  return at + count;
}

const MILLION = new Literal('000000');

/** Nanoseconds pass 2^53 after 104 days, so the zeros are appended, not multiplied in. */
export function writeNanoseconds(view: DataView, at: number, ms: number): number {
  const next = writeInteger(view, at, ms);
  return ms === 0 ? next : writeLiteral(view, next, MILLION);
}

/** Without quotes. */
export function writeAddress(view: DataView, start: number, address: Address): number {
  let at = start;
  if (typeof address === 'string') {
    const { length } = address;
    for (let index = 0; index < length; index++) view.setUint8(at + index, address.charCodeAt(index));
    return at + length;
  }
  at = writeOctet(view, at, address >>> 24);
  at = writeOctet(view, at, (address >> 16) & 255);
  at = writeOctet(view, at, (address >> 8) & 255);
  return writeOctet(view, at, address & 255) - 1;
}

function writeOctet(view: DataView, at: number, octet: number): number {
  view.setInt32(at, OCTETS[octet] as number, true);
  return at + (DIGIT_COUNTS[octet] as number) + 1;
}

const QUOTE = 0x22;
const BACKSLASH = 0x5c;
/** Every string of a document together must fit the writer's headroom. */
const MAX_PLAIN_LENGTH = 128;

/** A short string that needs no escapes, with its quotes. For any other value it returns `start`. */
export function writePlainString(view: DataView, start: number, value: unknown): number {
  if (typeof value !== 'string' || value.length > MAX_PLAIN_LENGTH) return start;
  let at = start;
  view.setUint8(at++, QUOTE);
  for (let index = 0; index < value.length; index++) {
    const code = value.charCodeAt(index);
    if (code < 0x20 || code > 0x7e || code === QUOTE || code === BACKSLASH) return start;
    view.setUint8(at++, code);
  }
  view.setUint8(at++, QUOTE);
  return at;
}

const DAY_MS = 86_400_000;
/** Two days, since a long session's start and end alternate. */
const days = [0, 1].map((day) => ({ day, text: midnight(day) }));

function midnight(day: number): Literal {
  return new Literal(new Date(day * DAY_MS).toISOString());
}

/** Epoch ms as `toISOString` spells it, without quotes. */
export function writeTime(view: DataView, at: number, epochMs: number): number {
  const day = Math.floor(epochMs / DAY_MS);
  let known = days[day & 1];
  if (known?.day !== day) known = days[day & 1] = { day, text: midnight(day) };
  const end = writeLiteral(view, at, known.text);
  // The text ends in 00:00:00.000Z, which is written over.
  const ms = (epochMs - day * DAY_MS) | 0;
  const seconds = (ms / 1000) | 0;
  view.setUint16(end - 13, (FOUR_DIGITS[(seconds / 3600) | 0] as number) >> 16, true);
  view.setUint16(end - 10, (FOUR_DIGITS[((seconds / 60) | 0) % 60] as number) >> 16, true);
  view.setUint16(end - 7, (FOUR_DIGITS[seconds % 60] as number) >> 16, true);
  view.setInt32(end - 4, ((FOUR_DIGITS[ms % 1000] as number) >> 8) | (0x5a << 24), true);
  return end;
}
