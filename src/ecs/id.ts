import { hash } from 'node:crypto';
import { type Message, readHeader } from '../wire/message.ts';

const ID_LENGTH = 20;
/** The characters that all ids of one message share. */
const PREFIX_LENGTH = 16;
/** Room for an exporter's address and port, and the largest message. */
const input = Buffer.alloc(128 + 65_535);
const BASE64URL = Buffer.from('ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789-_');

/**
 * A document's `_id`: 15 bytes in base64url, which the cluster stores as bytes. They are the export second (4), a digest
 * of exporter and message (9), and the record's offset in the message (2). Neighbours then share a prefix, which
 * compresses, and a record keeps its id even if an earlier set of its message has no template.
 */
export class DocumentIds {
  #message: Message | undefined;
  readonly #id = Buffer.alloc(ID_LENGTH);
  readonly #view = new DataView(this.#id.buffer);
  readonly #digest = Buffer.alloc(32);
  /** The digest byte that shares its base64 group with the offset. */
  #lastDigestByte = 0;

  /** The id as ASCII, valid until the next call. */
  of(message: Message, offset: number): Buffer {
    this.write(this.#view, 0, message, offset);
    return this.#id;
  }

  /** Returns where the id ends. */
  write(view: DataView, at: number, message: Message, offset: number): number {
    if (message !== this.#message) this.#begin(message);
    view.setFloat64(at, this.#view.getFloat64(0));
    view.setFloat64(at + 8, this.#view.getFloat64(8));
    const group = (this.#lastDigestByte << 16) | offset;
    for (let index = 0; index < 4; index++) {
      view.setUint8(at + PREFIX_LENGTH + index, BASE64URL[(group >> (18 - index * 6)) & 63] as number);
    }
    return at + ID_LENGTH;
  }

  #begin(message: Message): void {
    const { origin, bytes } = message;
    // One call over one buffer: a Hash object for each message keeps the garbage collector busy.
    const prefixLength = input.write(`${origin.address} ${origin.port} `, 'latin1');
    const length = prefixLength + bytes.copy(input, prefixLength);
    const digest = this.#digest;
    digest.write(hash('sha256', input.subarray(0, length), 'binary'), 'latin1');
    this.#lastDigestByte = digest[12] as number;
    digest.writeUInt32BE((readHeader(bytes)?.exportTime ?? 0) / 1000);
    this.#id.write(digest.toString('base64url', 0, 12), 'latin1');
    this.#message = message;
  }
}
