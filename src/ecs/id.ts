import { hash } from 'node:crypto';
import { type Message, readHeader } from '../wire/message.ts';
import { writeBase64 } from './json-bytes.ts';

/** Room for an exporter's address and port, and the largest message. */
const input = Buffer.alloc(128 + 65_535);
const ID_BYTES = 15;

/**
 * A document's `_id`: 15 bytes in base64url, which the cluster stores as bytes. They are the export second (4), a digest
 * of exporter and message (9), and the record's offset in the message (2). Neighbours then share a prefix, which
 * compresses, and a record keeps its id even if an earlier set of its message has no template.
 */
export class DocumentIds {
  #message: Message | undefined;
  /** Its first bytes are the id. */
  readonly #digest = Buffer.alloc(32);

  of(message: Message, offset: number): string {
    return this.#bytes(message, offset).toString('base64url', 0, ID_BYTES);
  }

  /** The same, into the draft. */
  write(at: number, message: Message, offset: number): number {
    return writeBase64(at, this.#bytes(message, offset), ID_BYTES);
  }

  #bytes(message: Message, offset: number): Buffer {
    const digest = this.#digest;
    if (message !== this.#message) {
      const { origin, bytes } = message;
      // One call over one buffer: a Hash object for each message keeps the garbage collector busy.
      const prefixLength = input.write(`${origin.address} ${origin.port} `, 'latin1');
      const length = prefixLength + bytes.copy(input, prefixLength);
      digest.write(hash('sha256', input.subarray(0, length), 'binary'), 'latin1');
      digest.writeUInt32BE((readHeader(bytes)?.exportTime ?? 0) / 1000);
      this.#message = message;
    }
    digest[ID_BYTES - 2] = offset >> 8;
    digest[ID_BYTES - 1] = offset;
    return digest;
  }
}
