import { randomBytes } from 'node:crypto';
import { closeSync, openSync, readSync, unlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { deflateRawSync, inflateRawSync } from 'node:zlib';
import { Failure, messageOf } from '../errors.ts';

const RUN_LENGTH = 8 << 20;
const BLOCK_LENGTH = 1 << 16;
/** So many runs are merged into one, which keeps the open files and their blocks few. */
const FAN_IN = 32;

/** Sorts any number of lines in flat memory. What does not fit goes to files that have no name, and so outlive no run. */
export class DiskSort {
  readonly #runLength: number;
  /** File descriptors, by how often their lines have been merged. */
  readonly #levels: number[][] = [];
  #lines: string[] = [];
  #length = 0;

  constructor(runLength = RUN_LENGTH) {
    this.#runLength = runLength;
  }

  add(line: string): void {
    this.#lines.push(line);
    this.#length += line.length;
    if (this.#length < this.#runLength) return;
    this.#spill(0, this.#lines.sort());
    [this.#lines, this.#length] = [[], 0];
  }

  sorted(): Generator<string> {
    return merged([...this.#levels.flat().map(linesOf), this.#lines.sort().values()]);
  }

  close(): void {
    for (const file of this.#levels.splice(0).flat()) closeSync(file);
    this.#lines = [];
  }

  #spill(level: number, lines: Iterable<string>): void {
    const files = this.#levels[level] ?? [];
    this.#levels[level] = files;
    try {
      const path = join(tmpdir(), `cgnat-${randomBytes(12).toString('hex')}`);
      const file = openSync(path, 'wx+', 0o600);
      files.push(file);
      unlinkSync(path);
      writeRun(file, lines);
    } catch (error) {
      throw new Failure(`cannot sort in ${tmpdir()}: ${messageOf(error)}; set TMPDIR to a folder with room`);
    }
    if (files.length < FAN_IN) return;
    this.#spill(level + 1, merged(files.map(linesOf)));
    for (const file of files.splice(0)) closeSync(file);
  }
}

function writeRun(file: number, lines: Iterable<string>): void {
  let block = '';
  const flush = (): void => {
    const bytes = deflateRawSync(block, { level: 1 });
    const head = Buffer.alloc(4);
    head.writeUInt32BE(bytes.length);
    writeFileSync(file, Buffer.concat([head, bytes]));
    block = '';
  };
  for (const line of lines) {
    block += `${line}\n`;
    if (block.length >= BLOCK_LENGTH) flush();
  }
  if (block !== '') flush();
}

function* linesOf(file: number): Generator<string> {
  const head = Buffer.alloc(4);
  for (let at = 0; readSync(file, head, 0, 4, at) === 4; at += 4 + head.readUInt32BE()) {
    const bytes = Buffer.alloc(head.readUInt32BE());
    readSync(file, bytes, 0, bytes.length, at + 4);
    yield* inflateRawSync(bytes).toString().split('\n').slice(0, -1);
  }
}

function* merged(runs: readonly Iterator<string>[]): Generator<string> {
  /** The least is last. */
  const heads: { line: string; run: Iterator<string> }[] = [];
  const advance = (run: Iterator<string>): void => {
    const { done, value: line } = run.next();
    if (!done) heads.splice(heads.findLastIndex((head) => head.line >= line) + 1, 0, { line, run });
  };
  for (const run of runs) advance(run);
  for (let head = heads.pop(); head; head = heads.pop()) {
    yield head.line;
    advance(head.run);
  }
}
