import { crc32 } from 'node:zlib';

// marker (2), checksum (4), payload length (4), kind (1), time (6), payload. The checksum covers all that follows it.
const MARKER = 0xc6a7;
const MARKER_BYTES = Buffer.from([MARKER >> 8, MARKER & 0xff]);
const CHECKED_FROM = 6;
export const ENTRY_HEADER_BYTES = 17;
const MAX_PAYLOAD_BYTES = 128 * 1024;
export const MAX_ENTRY_BYTES = ENTRY_HEADER_BYTES + MAX_PAYLOAD_BYTES;

/** The journal gives no meaning to `kind` or `payload`. */
export interface Entry {
  readonly kind: number;
  /** Epoch ms. */
  readonly time: number;
  readonly payload: Buffer;
}

/** Writes the header of the entry whose payload is already in place, and which will lie at `position` in the journal. */
export function sealEntry(bytes: Buffer, at: number, end: number, kind: number, time: number, position: number): void {
  bytes.writeUInt16BE(MARKER, at);
  bytes.writeUInt32BE(end - at - ENTRY_HEADER_BYTES, at + 6);
  bytes[at + 10] = kind;
  bytes.writeUIntBE(time, at + 11, 6);
  bytes.writeUInt32BE(checksum(bytes, at, end, position), at + 2);
}

/** Undefined unless a whole, sound entry starts at `at`. */
export function readEntry(bytes: Buffer, at: number, position: number): Entry | undefined {
  if (at + ENTRY_HEADER_BYTES > bytes.length || bytes.readUInt16BE(at) !== MARKER) return undefined;
  const length = bytes.readUInt32BE(at + 6);
  const end = at + ENTRY_HEADER_BYTES + length;
  if (length > MAX_PAYLOAD_BYTES || end > bytes.length) return undefined;
  if (bytes.readUInt32BE(at + 2) !== checksum(bytes, at, end, position)) return undefined;
  return {
    kind: bytes[at + 10] as number,
    time: bytes.readUIntBE(at + 11, 6),
    payload: bytes.subarray(end - length, end),
  };
}

/** The next place after `at` where an entry could start. */
export function nextCandidate(bytes: Buffer, at: number): number {
  const found = bytes.indexOf(MARKER_BYTES, at + 1);
  return found < 0 ? Math.max(at + 1, bytes.length - 1) : found;
}

/** Seeded with the position, so that an entry quoted inside a datagram, or a stale disk block, never passes for one. */
function checksum(bytes: Buffer, at: number, end: number, position: number): number {
  return crc32(bytes.subarray(at + CHECKED_FROM, end), position % 2 ** 32);
}
