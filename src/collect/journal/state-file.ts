import { constants, readFileSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { dirname } from 'node:path';
import { crc32 } from 'node:zlib';
import { codeOf } from '../../errors.ts';
import { FILE_MODE, syncFolder } from './disk.ts';
import { checkFileHeader, FILE_HEADER_BYTES, fileHeader } from './format.ts';

// The file header, the contents' length (4) and checksum (4), the contents, and spare room.
const CONTENTS_AT = FILE_HEADER_BYTES + 8;
const MIN_FILE_BYTES = 64 * 1024;

/**
 * State that must be writable on a full disk. A temporary file and a rename would need new space, so it is kept twice,
 * in files with room to spare that are overwritten one after the other: a crash or damage leaves one sound copy.
 */
export class StateFile {
  /** In the order of writing. A copy that may be unsound comes first. */
  #paths: [string, string];

  constructor(path: string) {
    this.#paths = [`${path}.b`, `${path}.a`];
  }

  read(): Buffer | 'absent' | 'damaged' {
    const first = readCopy(this.#paths[1]);
    if (typeof first !== 'string') return first;
    this.#paths.reverse();
    const second = readCopy(this.#paths[1]);
    // The very first write leaves one file, unsound, if it is cut short.
    return second === 'damaged' && first === 'absent' ? 'absent' : second === 'absent' ? first : second;
  }

  /** One call at a time. Without `durable`, the contents survive the process but maybe not a power cut. */
  async write(contents: readonly Buffer[], { durable }: { durable: boolean }): Promise<void> {
    const length = contents.reduce((sum, part) => sum + part.length, 0);
    const head = Buffer.concat([fileHeader()], CONTENTS_AT);
    head.writeUInt32BE(length, FILE_HEADER_BYTES);
    head.writeUInt32BE(
      contents.reduce((sum, part) => (part.length > 0 ? crc32(part, sum) : sum), 0),
      FILE_HEADER_BYTES + 4,
    );
    for (let copy = 0; copy < 2; copy++) {
      await writeCopy(this.#paths[0], [head, ...contents], CONTENTS_AT + length, durable);
      this.#paths.reverse();
    }
  }
}

function readCopy(path: string): Buffer | 'absent' | 'damaged' {
  let bytes: Buffer;
  try {
    bytes = readFileSync(path);
  } catch (error) {
    if (codeOf(error) === 'ENOENT') return 'absent';
    throw error;
  }
  checkFileHeader(bytes, path);
  if (bytes.length < CONTENTS_AT) return 'damaged';
  const contents = bytes.subarray(CONTENTS_AT, CONTENTS_AT + bytes.readUInt32BE(FILE_HEADER_BYTES));
  return contents.length > 0 && crc32(contents) === bytes.readUInt32BE(FILE_HEADER_BYTES + 4) ? contents : 'damaged';
}

async function writeCopy(path: string, parts: Buffer[], length: number, durable: boolean): Promise<void> {
  const file = await open(path, constants.O_WRONLY | constants.O_CREAT, FILE_MODE);
  try {
    const { size } = await file.stat();
    const spare = Math.min(Math.max(length, MIN_FILE_BYTES), 2 ** 20);
    // Growing comes first, so that a full disk leaves the old contents whole.
    for (let end = size; end < length + spare / 2; end += spare) {
      const grown = await file.write(Buffer.alloc(spare), 0, spare, end).catch((error) => {
        if (end < length) throw error;
      });
      if (grown?.bytesWritten !== spare) break;
    }
    const { bytesWritten } = await file.writev(parts, 0);
    if (bytesWritten < length) throw new Error(`no space left for ${path}`);
    if (size > length + spare * 4) await file.truncate(length + spare);
    if (durable) await file.datasync();
    if (durable && size === 0) await syncFolder(dirname(path));
  } finally {
    await file.close();
  }
}
