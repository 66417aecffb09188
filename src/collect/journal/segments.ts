import { closeSync, openSync, readSync } from 'node:fs';
import { join } from 'node:path';
import { filesIn } from './disk.ts';
import { checkFileHeader, FILE_HEADER_BYTES } from './format.ts';

/**
 * The journal is one run of entries, cut into files between entries. A position counts entry bytes since the very
 * first, and a file is named by the position that it starts at.
 */
export interface Segment {
  readonly path: string;
  readonly start: number;
  end: number;
}

export function journalFolder(dataDir: string): string {
  return join(dataDir, 'journal');
}

export function segmentAt(folder: string, start: number): Segment {
  return { path: join(folder, `${String(start).padStart(16, '0')}.seg`), start, end: start };
}

/** Oldest first. */
export function listSegments(folder: string): Segment[] {
  return filesIn(folder, /^\d{16}\.seg$/).map(({ name, path, size }) => {
    const start = Number.parseInt(name, 10);
    return { path, start, end: start + Math.max(0, size - FILE_HEADER_BYTES) };
  });
}

export function fileOffset(segment: Segment, position: number): number {
  return FILE_HEADER_BYTES + position - segment.start;
}

/** Throws if a newer release wrote any of the journal. */
export function checkSegments(folder: string): void {
  for (const { path } of listSegments(folder)) {
    const header = Buffer.alloc(FILE_HEADER_BYTES);
    const fd = openSync(path, 'r');
    readSync(fd, header);
    closeSync(fd);
    checkFileHeader(header, path);
  }
}
