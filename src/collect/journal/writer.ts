import { closeSync, fdatasync, ftruncateSync, mkdirSync, openSync, rmSync, writeSync } from 'node:fs';
import { promisify } from 'node:util';
import { messageOf } from '../../errors.ts';
import { diskSpace, FILE_MODE, FOLDER_MODE, syncFolder } from './disk.ts';
import { ENTRY_HEADER_BYTES, sealEntry } from './entry.ts';
import { FILE_HEADER_BYTES, fileHeader } from './format.ts';
import { fileOffset, listSegments, type Segment, segmentAt } from './segments.ts';

const MAX_SEGMENT_BYTES = 16 * 2 ** 20;
const WRITE_BYTES = 256 * 1024;
/** The journal leaves this much of its disk to checkpoints and the system, or an eighth of its own size if less. */
const FREE_BYTES = 128 * 2 ** 20;

const datasync = promisify(fdatasync);

/** Appends entries and frees segments. A disk that fails or fills makes it `full` for as long as that lasts. */
export class JournalWriter {
  readonly #folder: string;
  readonly #limit: number;
  readonly #segments: Segment[];
  #open: { readonly segment: Segment; readonly fd: number } | undefined;
  /** Descriptors of finished segments, which close after their last sync. */
  #finished: number[] = [];
  #syncing: Promise<void> = Promise.resolve();
  #synced: number;
  #buffer = Buffer.allocUnsafeSlow(WRITE_BYTES * 2);
  #buffered = 0;
  #end: number;
  #writeError: string | undefined;
  #diskLow = false;

  /** Each run starts a segment of its own, at `atLeast` or later, so nothing is ever written behind a torn tail. */
  constructor(folder: string, limit: number, atLeast: number) {
    this.#folder = folder;
    this.#limit = limit;
    this.#segments = listSegments(folder);
    this.#end = Math.max(atLeast, this.#segments.at(-1)?.end ?? 0);
    this.#synced = this.#end;
    this.release(0);
  }

  /** The position up to which the files can be read. */
  get end(): number {
    return this.#end;
  }

  get bytes(): number {
    return this.#end - (this.#segments[0]?.start ?? this.#end);
  }

  /** Why no more should be appended, with the remedy. */
  get full(): string | undefined {
    if (this.#writeError) return `it cannot be written (${this.#writeError}); free or mend its disk`;
    if (this.#diskLow) return 'its disk is nearly full; free some space';
    return this.bytes + this.#buffered >= this.#limit
      ? 'it has reached journal_size; check the cluster, or raise that setting'
      : undefined;
  }

  /** Never refuses: what cannot be written yet waits in memory, so the caller must heed `full`. */
  append(kind: number, time: number, head: Buffer, body?: Buffer): void {
    const at = this.#buffered;
    const end = at + ENTRY_HEADER_BYTES + head.length + (body?.length ?? 0);
    if (end > this.#buffer.length) this.#buffer = Buffer.concat([this.#buffer], end * 2);
    this.#buffer.set(head, at + ENTRY_HEADER_BYTES);
    if (body) this.#buffer.set(body, end - body.length);
    sealEntry(this.#buffer, at, end, kind, time, this.#end + at);
    this.#buffered = end;
    if (end >= WRITE_BYTES && !this.#writeError) this.flush();
  }

  /** Hands what was appended to the system, where it survives the process. Returns false if that failed. */
  flush(): boolean {
    if (this.#buffered === 0) return true;
    try {
      this.#write();
      this.#writeError = undefined;
    } catch (error) {
      this.#writeError = messageOf(error);
    }
    return this.#writeError === undefined;
  }

  /** Makes what was flushed survive a power cut. */
  sync(): Promise<void> {
    this.#checkDisk();
    const next = (): Promise<void> => this.#sync();
    this.#syncing = this.#syncing.then(next, next);
    return this.#syncing;
  }

  /** Deletes the segments that end at or before `position`. */
  release(position: number): void {
    if (position >= this.#end && (this.full || this.bytes >= WRITE_BYTES)) this.finishSegment();
    while (this.#segments[0] && this.#segments[0] !== this.#open?.segment && this.#segments[0].end <= position) {
      rmSync((this.#segments.shift() as Segment).path, { force: true });
    }
    this.#checkDisk();
  }

  /** The next entry will start a new segment. */
  finishSegment(): void {
    if (this.#open) this.#finished.push(this.#open.fd);
    this.#open = undefined;
  }

  #write(): void {
    this.#open ??= this.#create();
    const { segment, fd } = this.#open;
    const offset = fileOffset(segment, this.#end);
    try {
      if (segment.start === this.#end) writeSync(fd, fileHeader(), 0, FILE_HEADER_BYTES, 0);
      for (let done = 0; done < this.#buffered; ) {
        done += writeSync(fd, this.#buffer, done, this.#buffered - done, offset + done);
      }
    } catch (error) {
      ftruncateSync(fd, offset);
      // Some failures, such as a limit on file size, are the file's and not the disk's.
      if (segment.start < this.#end) this.finishSegment();
      throw error;
    }
    this.#end += this.#buffered;
    this.#buffered = 0;
    segment.end = this.#end;
    if (segment.end - segment.start >= Math.min(MAX_SEGMENT_BYTES, this.#limit / 8)) this.finishSegment();
  }

  #create(): { segment: Segment; fd: number } {
    const segment = segmentAt(this.#folder, this.#end);
    mkdirSync(this.#folder, { recursive: true, mode: FOLDER_MODE });
    const fd = openSync(segment.path, 'w', FILE_MODE);
    // A crash can leave an empty segment of the same name.
    if (this.#segments.at(-1)?.start === segment.start) this.#segments.pop();
    this.#segments.push(segment);
    return { segment, fd };
  }

  async #sync(): Promise<void> {
    const end = this.#end;
    const finished = this.#finished.splice(0);
    const grown = this.#open && end > this.#synced ? [this.#open.fd] : [];
    const created = end > this.#synced && (this.#segments.at(-1)?.start ?? -1) >= this.#synced;
    try {
      for (const fd of [...finished, ...grown]) await datasync(fd);
      if (created) await syncFolder(this.#folder);
      this.#synced = end;
    } finally {
      for (const fd of finished) closeSync(fd);
    }
  }

  #checkDisk(): void {
    try {
      this.#diskLow = diskSpace(this.#folder).free < Math.min(FREE_BYTES, this.bytes / 8);
    } catch {
      // With no folder there is nothing to measure, and the next write makes one or tells why not.
      this.#diskLow = false;
    }
  }
}
