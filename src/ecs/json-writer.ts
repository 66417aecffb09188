import type { Address } from '../address/address.ts';

/** Constant text, held as 8-byte words: copying those beats both a byte loop and a call to `set`. */
export class Literal {
  readonly length: number;
  /** UTF-8 never has the bit pattern of a NaN, so every word survives as a float. */
  readonly words: Float64Array;

  constructor(text: string) {
    const bytes = Buffer.from(text);
    const padded = Buffer.concat([bytes], Math.ceil(bytes.length / 8) * 8);
    this.length = bytes.length;
    this.words = Float64Array.from({ length: padded.length / 8 }, (_, index) => padded.readDoubleLE(index * 8));
  }
}

const DAY_MS = 86_400_000;
const QUOTE = 0x22;
const COMMA = 0x2c;
const ZERO = 0x30;

/** Each octet's digits and a dot in one word, and how many bytes of it count. */
const OCTET_WORDS = Int32Array.from({ length: 256 }, (_, octet) => Buffer.from(`${octet}.\0\0`).readInt32LE());
const OCTET_LENGTHS = Uint8Array.from({ length: 256 }, (_, octet) => `${octet}.`.length);
const TWO_DIGITS = Uint16Array.from({ length: 100 }, (_, value) =>
  Buffer.from(String(value).padStart(2, '0')).readUInt16LE(),
);

/** The most that may be written between two calls of `reserve`, `string` and `text`, which make their own room. */
const HEADROOM = 4096;

/** JSON as bytes in a reused buffer: the hot path, several times faster than objects and `JSON.stringify`. */
export class JsonWriter {
  length = 0;
  #bytes: Buffer;
  #view: DataView;
  #day = Number.NaN;
  #dayText = new Literal('');

  constructor(buffer: Buffer = Buffer.allocUnsafeSlow(1 << 16)) {
    this.#bytes = buffer;
    this.#view = viewOf(buffer);
  }

  /** What has been written, valid until the next write. */
  get written(): Buffer {
    return this.#bytes.subarray(0, this.length);
  }

  /** Hands over what has been written, and goes on in `next`. */
  swap(next: Buffer): Buffer {
    const { written } = this;
    this.#bytes = next;
    this.#view = viewOf(next);
    this.length = 0;
    return written;
  }

  reserve(extra = 0): void {
    const { length } = this;
    if (length + extra + HEADROOM <= this.#bytes.length) return;
    this.swap(Buffer.allocUnsafeSlow((length + extra + HEADROOM) * 2)).copy(this.#bytes);
    this.length = length;
  }

  byte(byte: number): void {
    this.#bytes[this.length++] = byte;
  }

  literal({ words, length }: Literal): void {
    const view = this.#view;
    const at = this.length;
    for (let index = 0; index < words.length; index++) view.setFloat64(at + index * 8, words[index] as number, true);
    this.length = at + length;
  }

  /** A few bytes that are JSON already. */
  ascii(bytes: Buffer): void {
    const target = this.#bytes;
    let at = this.length;
    for (let index = 0; index < bytes.length; index++) target[at++] = bytes[index] as number;
    this.length = at;
  }

  /** Text that is JSON already. */
  text(json: string): void {
    this.reserve(json.length * 3);
    this.length += this.#bytes.write(json, this.length);
  }

  // Each value is followed by a comma, which `close` takes back.

  string(value: string): void {
    this.text(JSON.stringify(value));
    this.byte(COMMA);
  }

  /** Zero or more, up to 2^53. */
  integer(value: number): void {
    if (value > 0x7fff_ffff) {
      this.text(`${value},`);
      return;
    }
    const bytes = this.#bytes;
    let digits = 1;
    for (let bound = 10; bound <= value; bound *= 10) digits++;
    let at = this.length + digits;
    this.length = at + 1;
    bytes[at] = COMMA;
    for (let rest = value | 0; digits > 0; digits--) {
      const tenth = (rest / 10) | 0;
      bytes[--at] = ZERO + rest - tenth * 10;
      rest = tenth;
    }
  }

  address(address: Address): void {
    const bytes = this.#bytes;
    let at = this.length;
    bytes[at++] = QUOTE;
    if (typeof address === 'number') {
      for (let shift = 24; shift >= 0; shift -= 8) {
        const octet = (address >> shift) & 255;
        this.#view.setInt32(at, OCTET_WORDS[octet] as number, true);
        at += OCTET_LENGTHS[octet] as number;
      }
      at--;
    } else {
      for (let index = 0; index < address.length; index++) bytes[at++] = address.charCodeAt(index);
    }
    bytes[at++] = QUOTE;
    bytes[at++] = COMMA;
    this.length = at;
  }

  /** Epoch ms, as `toISOString` spells it. */
  time(epochMs: number): void {
    const day = Math.floor(epochMs / DAY_MS);
    if (day !== this.#day) {
      this.#day = day;
      this.#dayText = new Literal(`"${new Date(day * DAY_MS).toISOString()}",`);
    }
    this.literal(this.#dayText);
    // The literal ends in 00:00:00.000Z", which is written over.
    const view = this.#view;
    const at = this.length - 15;
    const ms = (epochMs - day * DAY_MS) | 0;
    const seconds = (ms / 1000) | 0;
    view.setUint16(at, TWO_DIGITS[(seconds / 3600) | 0] as number, true);
    view.setUint16(at + 3, TWO_DIGITS[((seconds / 60) | 0) % 60] as number, true);
    view.setUint16(at + 6, TWO_DIGITS[seconds % 60] as number, true);
    view.setUint8(at + 9, ZERO + (((ms % 1000) / 100) | 0));
    view.setUint16(at + 10, TWO_DIGITS[ms % 100] as number, true);
  }

  /** Starts an object or array under a key, and returns the mark that `close` needs. */
  open(key: Literal): number {
    const mark = this.length;
    this.literal(key);
    return mark;
  }

  /** Ends it with `bracket`, or takes its key back if it is empty. */
  close(mark: number, bracket: number): void {
    const bytes = this.#bytes;
    if (bytes[this.length - 1] !== COMMA) {
      this.length = mark;
      return;
    }
    bytes[this.length - 1] = bracket;
    bytes[this.length++] = COMMA;
  }
}

function viewOf(buffer: Buffer): DataView {
  return new DataView(buffer.buffer, buffer.byteOffset, buffer.length);
}
