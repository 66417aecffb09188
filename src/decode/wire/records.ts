import { type Address, readIPv6 } from '../../values/address/address.ts';
import { shortestRecord, type Template, VARIABLE_LENGTH } from './template.ts';

/**
 * A cursor over the records of a data set. Fields are read by their position in the template; offsets are worked out
 * once, unless a field has a variable length.
 */
export class Records {
  readonly template: Template;
  /** Where the current record starts in its message. */
  offset = 0;
  /** How many records the cursor has stopped on in this set. */
  count = 0;
  /** Whether the set ended inside a record. */
  truncated = false;
  #bytes: Buffer = NO_BYTES;
  #view: DataView = NO_VIEW;
  #next = 0;
  #end = 0;
  /** Where the zeros that end the set begin. No record starts there or later. */
  #padding = 0;
  readonly #shortest: number;
  readonly #variable: boolean;
  readonly #offsets: number[] = [];
  readonly #lengths: number[] = [];

  constructor(template: Template) {
    this.template = template;
    this.#shortest = shortestRecord(template);
    this.#variable = template.fields.some((field) => field.length === VARIABLE_LENGTH);
    let offset = 0;
    for (const field of template.fields) {
      this.#offsets.push(offset);
      this.#lengths.push(field.length);
      offset += field.length;
    }
  }

  open(bytes: Buffer, start: number, end: number): void {
    this.#bytes = bytes;
    this.#view = viewOf(bytes);
    this.#next = start;
    this.#end = end;
    let padding = end;
    while (padding > start && bytes[padding - 1] === 0) padding--;
    // An options record may well be all zeros, such as a counter for scope 0, and its exporter counts it.
    this.#padding = this.template.options ? Math.max(padding, start + 1) : padding;
    this.count = 0;
    this.truncated = false;
  }

  next(): boolean {
    // RFC 7011 3.3.1: what is shorter than any record is padding, zero or not. Some exporters pad with more zeros.
    const over = this.#end - this.#next < this.#shortest || this.#next >= this.#padding;
    const length = over ? 0 : this.#variable ? this.#measure() : this.#shortest;
    if (length === 0) {
      // An idle template must not keep a caller's large buffer alive.
      this.#bytes = NO_BYTES;
      this.#view = NO_VIEW;
      return false;
    }
    this.offset = this.#next;
    this.#next += length;
    this.count++;
    return true;
  }

  /** The length of every record, or 0 if it varies. */
  get fixedLength(): number {
    return this.#variable ? 0 : this.#shortest;
  }

  /** The bytes of the set after the last whole record. */
  get remainder(): number {
    return this.#end - this.#next;
  }

  #measure(): number {
    const bytes = this.#bytes;
    const fields = this.template.fields;
    let at = this.#next;
    for (let index = 0; index < fields.length && at <= this.#end; index++) {
      let length = fields[index]?.length ?? 0;
      if (length === VARIABLE_LENGTH) {
        length = bytes[at++] ?? 0;
        if (length === 255) {
          length = ((bytes[at] ?? 0) << 8) | (bytes[at + 1] ?? 0);
          at += 2;
        }
      }
      this.#offsets[index] = at - this.#next;
      this.#lengths[index] = length;
      at += length;
    }
    this.truncated = at > this.#end;
    return this.truncated ? 0 : at - this.#next;
  }

  /** Any size, as reduced-size encoding needs (RFC 7011 6.2). Exact up to 2^53. */
  unsigned(field: number): number {
    const at = this.offset + (this.#offsets[field] as number);
    const length = this.#lengths[field] as number;
    if (length === 2) return this.#view.getUint16(at);
    return length === 4 ? this.#view.getUint32(at) : readUnsigned(this.#view, at, length);
  }

  /** The same field of the record before or after this one in the set, where records have a fixed length. */
  neighbour(field: number, step: -1 | 1): number | undefined {
    if (this.#variable || (step < 0 ? this.count < 2 : this.#end - this.#next < this.#shortest)) return undefined;
    const at = this.offset + step * this.#shortest + (this.#offsets[field] as number);
    return readUnsigned(this.#view, at, this.#lengths[field] as number);
  }

  /** For a field of 4 or 16 bytes. */
  address(field: number): Address {
    const at = this.offset + (this.#offsets[field] as number);
    return this.#lengths[field] === 4 ? this.#view.getInt32(at) : readIPv6(this.#bytes, at);
  }

  octets(field: number): Buffer {
    const at = this.offset + (this.#offsets[field] as number);
    return this.#bytes.subarray(at, at + (this.#lengths[field] as number));
  }

  /** UTF-8, less the NULs that fill a fixed-length string. */
  text(field: number): string {
    const bytes = this.#bytes;
    const start = this.offset + (this.#offsets[field] as number);
    let end = start + (this.#lengths[field] as number);
    while (end > start && bytes[end - 1] === 0) end--;
    return bytes.toString('utf8', start, end);
  }
}

const NO_BYTES = Buffer.alloc(0);
const NO_VIEW = new DataView(NO_BYTES.buffer);
/** A DataView is quick to read but slow to make, so the sets of a message share one. */
const latest: { bytes: Buffer; view: DataView } = { bytes: NO_BYTES, view: NO_VIEW };

function viewOf(bytes: Buffer): DataView {
  if (bytes !== latest.bytes) {
    latest.bytes = bytes;
    latest.view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  }
  return latest.view;
}

function readUnsigned(view: DataView, start: number, length: number): number {
  if (length === 1) return view.getUint8(start);
  if (length === 8) return view.getUint32(start) * 2 ** 32 + view.getUint32(start + 4);
  let value = 0;
  for (let at = start; at < start + length; at++) value = value * 256 + view.getUint8(at);
  return value;
}
