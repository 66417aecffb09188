import { crc32 } from 'node:zlib';
import { Failure } from '../../errors.ts';

/** The version of everything in the data directory. */
export const DATA_FORMAT = 1;
export const FILE_HEADER_BYTES = 16;
const MAGIC = 'cgnatdat';

/** The start of every binary file: magic (8), version (4), checksum (4). */
export function fileHeader(): Buffer {
  const header = Buffer.alloc(FILE_HEADER_BYTES, MAGIC);
  header.writeUInt32BE(DATA_FORMAT, 8);
  header.writeUInt32BE(crc32(header.subarray(0, 12)), 12);
  return header;
}

/** A damaged header passes: what follows it has checksums of its own. */
export function checkFileHeader(bytes: Buffer, path: string): void {
  if (bytes.length < FILE_HEADER_BYTES || bytes.readUInt32BE(12) !== crc32(bytes.subarray(0, 12))) return;
  checkFormat(bytes.readUInt32BE(8), path);
}

export function checkFormat(version: number, path: string): void {
  if (version <= DATA_FORMAT) return;
  throw new Failure(`${path} has format ${version}, from a newer release of cgnat; run that release or a later one`);
}
