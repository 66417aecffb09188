import {
  FIRST_DATA_SET,
  HEADER_LENGTH,
  IPFIX,
  NETFLOW_V9,
  OPTIONS_TEMPLATE_SET,
  SET_HEADER_LENGTH,
  TEMPLATE_SET,
  type Version,
} from './message.ts';

const MAX_MESSAGE = 65_535;
const INCOMPLETE = 0;
const NO_MESSAGE = -1;

export interface FramerHandler {
  /** The bytes may be part of the chunk that was pushed. */
  message(bytes: Buffer): void;
  /** Bytes that belong to no message. */
  skipped(length: number): void;
}

/** Cuts a byte stream (TCP, or an IPFIX file) into messages, and finds the next one after damage. */
export class Framer {
  readonly #handler: FramerHandler;
  #pending: Buffer = Buffer.alloc(0);
  #inStep: boolean;
  /** The header of a NetFlow v9 message that `flush` passed on, in case more of its sets follow. */
  #flushedHeader: Buffer | undefined;

  /** `atMessage` is false for a stream joined in the middle. */
  constructor(handler: FramerHandler, atMessage = true) {
    this.#handler = handler;
    this.#inStep = atMessage;
  }

  push(chunk: Buffer): void {
    let bytes = this.#pending.length > 0 ? Buffer.concat([this.#pending, chunk]) : chunk;
    if (this.#flushedHeader && bytes.length >= 2) {
      if (bytes.readUInt16BE(0) !== NETFLOW_V9) bytes = Buffer.concat([this.#flushedHeader, bytes]);
      this.#flushedHeader = undefined;
    }
    this.#cut(bytes, false);
  }

  /** NetFlow v9 has no length, so a message is known to be over only at the next. Call this when the stream is idle. */
  flush(): void {
    const bytes = this.#pending;
    if (bytes.length <= HEADER_LENGTH[NETFLOW_V9] || bytes.readUInt16BE(0) !== NETFLOW_V9) return;
    if (walkSets(bytes, 0, NETFLOW_V9, bytes.length) !== bytes.length) return;
    this.#flushedHeader = bytes.subarray(0, HEADER_LENGTH[NETFLOW_V9]);
    this.#pending = Buffer.alloc(0);
    this.#handler.message(bytes);
  }

  /** The stream has ended, or has a hole here. A cut IPFIX message is passed on for the records that it holds. */
  end(): void {
    this.#cut(this.#pending, true);
    this.#inStep = false;
    this.#flushedHeader = undefined;
  }

  #cut(bytes: Buffer, final: boolean): void {
    let at = 0;
    let skipped = 0;
    while (at < bytes.length) {
      const length = this.#lengthAt(bytes, at, final);
      if (length === INCOMPLETE && !final) break;
      this.#inStep = length > 0;
      if (this.#inStep) this.#handler.message(bytes.subarray(at, at + length));
      else skipped++;
      at += Math.max(length, 1);
    }
    if (skipped > 0) this.#handler.skipped(skipped);
    // Copied, as the caller may reuse its chunk.
    this.#pending = Buffer.from(bytes.subarray(at));
  }

  #lengthAt(bytes: Buffer, at: number, final: boolean): number {
    const available = bytes.length - at;
    if (available < 2) return INCOMPLETE;
    const version = bytes.readUInt16BE(at);
    if (version !== IPFIX && version !== NETFLOW_V9) return NO_MESSAGE;
    if (available < HEADER_LENGTH[version]) return INCOMPLETE;
    if (version === NETFLOW_V9) return v9Length(bytes, at, final, this.#inStep);

    const length = bytes.readUInt16BE(at + 2);
    if (length < HEADER_LENGTH[IPFIX]) return NO_MESSAGE;
    if (this.#inStep) return length <= available ? length : final ? available : INCOMPLETE;
    // Out of step, two bytes prove nothing: the sets must add up to the length too.
    const end = walkSets(bytes, at, IPFIX, at + length);
    if (end === at + length)
      return length > available ? INCOMPLETE : length > HEADER_LENGTH[IPFIX] ? length : NO_MESSAGE;
    return end < at + length && end + SET_HEADER_LENGTH > bytes.length ? INCOMPLETE : NO_MESSAGE;
  }
}

/** A set's number is never 9, so the first thing that is no set is the next header. */
function v9Length(bytes: Buffer, at: number, final: boolean, inStep: boolean): number {
  const end = walkSets(bytes, at, NETFLOW_V9, at + MAX_MESSAGE);
  if (end - at > MAX_MESSAGE) return NO_MESSAGE;
  if (end + SET_HEADER_LENGTH > bytes.length && !final) return INCOMPLETE;
  const followed = end === bytes.length || (end + 2 <= bytes.length && bytes.readUInt16BE(end) === NETFLOW_V9);
  if (!inStep && !followed) return NO_MESSAGE;
  return end - at > HEADER_LENGTH[NETFLOW_V9] ? Math.min(end, bytes.length) - at : NO_MESSAGE;
}

/** Where the chain of plausible set headers ends, which may be past the bytes at hand. */
export function walkSets(bytes: Buffer, start: number, version: Version, limit: number): number {
  let at = start + HEADER_LENGTH[version];
  while (at < limit && at + SET_HEADER_LENGTH <= bytes.length) {
    const id = bytes.readUInt16BE(at);
    const length = bytes.readUInt16BE(at + 2);
    const known = id >= FIRST_DATA_SET || id === TEMPLATE_SET[version] || id === OPTIONS_TEMPLATE_SET[version];
    if (!known || length < SET_HEADER_LENGTH) break;
    at += length;
  }
  return at;
}
