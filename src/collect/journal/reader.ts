import { closeSync, openSync, readSync } from 'node:fs';
import { codeOf } from '../../errors.ts';
import { ENTRY_HEADER_BYTES, type Entry, MAX_ENTRY_BYTES, nextCandidate, readEntry } from './entry.ts';
import { fileOffset, listSegments, type Segment } from './segments.ts';

const READ_BYTES = 1024 * 1024;

/** Bytes that hold no entry. */
interface Damage {
  readonly position: number;
  readonly bytes: number;
  /** Whether they end their segment, as a write cut short by a crash does. */
  readonly torn: boolean;
}

/** Reads entries in order, behind the writer. */
export class JournalReader {
  /** Just after the last thing returned. */
  position: number;
  readonly #folder: string;
  readonly #buffer = Buffer.allocUnsafeSlow(READ_BYTES);
  #segment: Segment | undefined;
  /** The bytes at hand, where they start, and whether they reach to the end of what was readable. */
  #window: Buffer = Buffer.alloc(0);
  #windowStart: number;
  #complete = false;

  constructor(folder: string, position: number) {
    this.#folder = folder;
    this.position = position;
    this.#windowStart = position;
  }

  /** Undefined at `end`, which is the writer's. An entry's payload is valid until the next call. */
  next(end: number): Entry | Damage | undefined {
    const position = this.position;
    if (position >= end) return undefined;
    const entry = this.#entryHere(end);
    if (entry) {
      this.position += ENTRY_HEADER_BYTES + entry.payload.length;
      return entry;
    }
    if (this.#window.length === 0) {
      // A file is missing, or shorter than it was.
      const following = listSegments(this.#folder).find(({ start }) => start > position);
      this.position = Math.min(end, following?.start ?? end);
      return { position, bytes: this.position - position, torn: false };
    }
    const torn = this.#skipDamage(end);
    return { position, bytes: this.position - position, torn };
  }

  /** Returns true if no entry follows in this segment. */
  #skipDamage(end: number): boolean {
    do {
      this.position = this.#windowStart + nextCandidate(this.#window, this.position - this.#windowStart);
      if (this.#complete && this.position >= this.#windowStart + this.#window.length) return true;
    } while (!this.#entryHere(end));
    return false;
  }

  #entryHere(end: number): Entry | undefined {
    const at = this.position - this.#windowStart;
    const left = this.#window.length - at;
    const entry = readEntry(this.#window, at, this.position);
    if (entry || left >= MAX_ENTRY_BYTES || (left > 0 && this.#complete)) return entry;
    this.#fill(end);
    return readEntry(this.#window, 0, this.position);
  }

  #fill(end: number): void {
    const wanted = Math.min(READ_BYTES, end - this.position);
    let length = this.#read(wanted);
    if (length === 0) {
      this.#segment = listSegments(this.#folder).findLast(({ start }) => start <= this.position);
      length = this.#read(wanted);
    }
    this.#window = this.#buffer.subarray(0, length);
    this.#windowStart = this.position;
    this.#complete = length < READ_BYTES;
  }

  /** No descriptor stays open, as that would hold on to a freed segment's space. */
  #read(length: number): number {
    if (!this.#segment) return 0;
    let fd: number | undefined;
    try {
      fd = openSync(this.#segment.path, 'r');
      return readSync(fd, this.#buffer, 0, length, fileOffset(this.#segment, this.position));
    } catch (error) {
      if (codeOf(error) === 'ENOENT') return 0;
      throw error;
    } finally {
      if (fd !== undefined) closeSync(fd);
    }
  }
}
