import { hash } from 'node:crypto';

// A document's `_id` would double the size of a packed record, so a pack keeps at most 16 bits of it.

const PREFIX = 'pack-';
const ICMP = [1, 58];

/** The first 32 bits of the digest of a record's message, and its offset there, from its document's `_id`. */
export function placeOf(id: string): { digest: number; offset: number } {
  const bytes = Buffer.alloc(15);
  bytes.write(id, 'base64url');
  return { digest: bytes.readInt32BE(4), offset: bytes.readUInt16BE(13) };
}

/** What a pack keeps of the message, to tell identical records of two messages apart. */
export function tagOf(digest: number): number {
  return digest >>> 16;
}

/** Two records with one far end and one millisecond are one event. Without either, they may be two. */
export function needsTag(time: number, protocol: number | undefined, hasFar: boolean, hasFarPort: boolean): boolean {
  return !hasFar || !(hasFarPort || ICMP.includes(protocol ?? 0)) || time % 1000 === 0;
}

/**
 * The `_id` of a record from a pack. `content` is all that tells it from other records, and `twin` counts those before
 * it with the same content and tag. As in a document's id, the first 16 characters are the same for one message.
 */
export function packedId(content: string, tag: number | undefined, twin: number): string {
  const message = tag === undefined ? 'none' : tag.toString(16).padStart(4, '0');
  return `${PREFIX}record-${message}-${hash('sha256', content, 'base64url').slice(0, 16)}-${twin}`;
}

export function isPackedId(id: string): boolean {
  return id.startsWith(PREFIX) && id.length > 20;
}
