import { hash } from 'node:crypto';
import { type Message, readHeader } from '../decode/wire/message.ts';
import { literal, writeBase64, writeLiteral } from './json-bytes.ts';

/** Room for an exporter's address and port, and the largest message. */
const input = Buffer.alloc(128 + 65_535);
const { buffer: inputMemory } = input;
const ID_BYTES = 15;

/** The first 16 characters of an id come from its message alone. */
export function inOneMessage(id: string, other: string): boolean {
  return id.slice(0, 16) === other.slice(0, 16);
}

/**
 * A document's `_id`: 15 bytes in base64url, which the cluster stores as bytes. They are the export second (4), a digest
 * of exporter and message (9), and the record's offset in the message (2). Neighbours then share a prefix, which
 * compresses, and a record keeps its id even if an earlier set of its message has no template.
 */
export class DocumentIds {
  #message: Message | undefined;
  /** Its first 13 bytes are what all ids in that message share. */
  readonly #id = Buffer.alloc(ID_BYTES);
  /** The first 12 of them in base64url. */
  readonly #head = literal(' '.repeat(16));

  of(message: Message, offset: number): string {
    if (message !== this.#message) this.#digest(message);
    this.#id.writeUInt16BE(offset, ID_BYTES - 2);
    return this.#id.toString('base64url');
  }

  /** The same, into the line buffer. */
  write(at: number, message: Message, offset: number): number {
    if (message !== this.#message) this.#digest(message);
    return writeBase64(writeLiteral(at, this.#head), ((this.#id[12] as number) << 16) | offset);
  }

  #digest(message: Message): void {
    const { origin, bytes } = message;
    const id = this.#id;
    // One call over one buffer: a Hash object for each message keeps the garbage collector busy.
    const prefixLength = input.write(`${origin.address} ${origin.port} `, 'latin1');
    input.set(bytes, prefixLength);
    const digest = hash('sha256', new Uint8Array(inputMemory, 0, prefixLength + bytes.length), 'binary');
    for (let index = 4; index < ID_BYTES; index++) id[index] = digest.charCodeAt(index);
    id.writeUInt32BE((readHeader(bytes)?.exportTime ?? 0) / 1000);
    const head = id.toString('base64url', 0, 12);
    for (let index = 0; index < head.length; index++) this.#head.bytes.setUint8(index, head.charCodeAt(index));
    this.#message = message;
  }
}
