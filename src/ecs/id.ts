import { hash } from 'node:crypto';
import { type Message, readHeader } from '../wire/message.ts';
import { literal, writeBase64, writeLiteral } from './json-bytes.ts';

/** Room for an exporter's address and port, and the largest message. */
const input = Buffer.alloc(128 + 65_535);
const { buffer: inputMemory } = input;
const ID_BYTES = 15;

/**
 * A document's `_id`: 15 bytes in base64url, which the cluster stores as bytes. They are the export second (4), a digest
 * of exporter and message (9), and the record's offset in the message (2). Neighbours then share a prefix, which
 * compresses, and a record keeps its id even if an earlier set of its message has no template.
 */
export class DocumentIds {
  #message: Message | undefined;
  /** The message's first 12 bytes of id, in base64url, and its 13th. */
  readonly #head = literal(' '.repeat(16));
  #last = 0;

  of(message: Message, offset: number): string {
    const id = idOf(message);
    id.writeUInt16BE(offset, ID_BYTES - 2);
    return id.toString('base64url', 0, ID_BYTES);
  }

  /** The same, into the draft. */
  write(at: number, message: Message, offset: number): number {
    if (message !== this.#message) {
      const id = idOf(message);
      const text = id.toString('base64url', 0, 12);
      for (let index = 0; index < text.length; index++) this.#head.bytes.setUint8(index, text.charCodeAt(index));
      this.#last = id[12] as number;
      this.#message = message;
    }
    return writeBase64(writeLiteral(at, this.#head), (this.#last << 16) | offset);
  }
}

const digest = Buffer.alloc(32);

/** Its first 13 bytes are what all ids in the message share. It is valid until the next call. */
function idOf({ origin, bytes }: Message): Buffer {
  // One call over one buffer: a Hash object for each message keeps the garbage collector busy.
  const prefixLength = input.write(`${origin.address} ${origin.port} `, 'latin1');
  input.set(bytes, prefixLength);
  const text = hash('sha256', new Uint8Array(inputMemory, 0, prefixLength + bytes.length), 'binary');
  for (let index = 4; index < ID_BYTES; index++) digest[index] = text.charCodeAt(index);
  digest.writeUInt32BE((readHeader(bytes)?.exportTime ?? 0) / 1000);
  return digest;
}
