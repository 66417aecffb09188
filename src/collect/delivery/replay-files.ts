import { randomBytes } from 'node:crypto';
import { createReadStream } from 'node:fs';
import { mkdir, open, rename, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { Failure } from '../../errors.ts';
import { diskSpace, FILE_MODE, FOLDER_MODE, filesIn, syncFolder } from '../journal/disk.ts';

/** What could not be indexed and is kept for `cgnat replay`. Each kind is a folder of NDJSON files. */
export const REPLAY_KINDS = ['dead-letters', 'undecoded'] as const;
export type ReplayKind = (typeof REPLAY_KINDS)[number];

interface ReplayFileSettings {
  readonly data_dir: string;
  readonly journal_size: number;
  readonly namespace: string;
}

export interface ReplayFile {
  readonly path: string;
  readonly namespace: string;
}

const FILE_NAME = /^[^-]+-.+\.ndjson$/;
const MAX_FILE_BYTES = 64 * 2 ** 20;
/** More than the journal leaves free, so that kept data never stops the journal. */
const FREE_BYTES = 256 * 2 ** 20;

export function replayBytes(dataDir: string, kind: ReplayKind): number {
  return filesIn(join(dataDir, kind), FILE_NAME).reduce((sum, file) => sum + file.size, 0);
}

/** Makes no file or folder until there is something to keep. */
export class ReplayFileWriter {
  readonly folder: string;
  readonly #settings: ReplayFileSettings;
  readonly #kind: ReplayKind;
  #path: string | undefined;
  #queue: Promise<unknown> = Promise.resolve();

  constructor(settings: ReplayFileSettings, kind: ReplayKind) {
    this.folder = join(settings.data_dir, kind);
    this.#settings = settings;
    this.#kind = kind;
  }

  /** Resolves when the lines are synced to disk. */
  append(lines: readonly string[]): Promise<void> {
    const done = this.#queue.then(() => this.#append(Buffer.from(`${lines.join('\n')}\n`)));
    this.#queue = done.catch(() => {
      // The file may now end in half a line.
      this.#path = undefined;
    });
    return done;
  }

  async #append(bytes: Buffer): Promise<void> {
    await mkdir(this.folder, { recursive: true, mode: FOLDER_MODE });
    this.#checkRoom(bytes.length);
    // A replay claims a file by renaming it. If that happened during the write, it may have missed these lines.
    while (!(await this.#write(bytes))) this.#path = undefined;
  }

  #checkRoom(bytes: number): void {
    const { free, total } = diskSpace(this.folder);
    if (free - bytes < Math.min(FREE_BYTES, total / 8)) {
      throw new Failure(`the disk of ${this.folder} is nearly full; free some space`);
    }
    if (replayBytes(this.#settings.data_dir, this.#kind) >= this.#settings.journal_size) {
      throw new Failure(`${this.folder} has reached journal_size; run cgnat replay, or delete its files`);
    }
  }

  async #write(bytes: Buffer): Promise<boolean> {
    const path = this.#path ?? newPath(this.folder, this.#settings.namespace);
    const file = await open(path, 'a', FILE_MODE);
    try {
      await file.appendFile(bytes);
      await file.datasync();
      const { ino, size } = await file.stat();
      if (size === bytes.length) await syncFolder(this.folder);
      this.#path = size < MAX_FILE_BYTES ? path : undefined;
      return (await stat(path).catch(() => undefined))?.ino === ino;
    } finally {
      await file.close();
    }
  }
}

/** Takes the files away from whoever is appending to them. One that is not deleted is claimed again the next time. */
export async function claimReplayFiles(dataDir: string, kind: ReplayKind): Promise<ReplayFile[]> {
  const folder = join(dataDir, kind);
  const claimed: ReplayFile[] = [];
  for (const file of filesIn(folder, FILE_NAME)) {
    const namespace = file.name.slice(0, file.name.indexOf('-'));
    const path = newPath(folder, namespace);
    await rename(file.path, path);
    claimed.push({ path, namespace });
  }
  return claimed;
}

/** Its lines, `count` at a time. */
export async function* replayLines(file: ReplayFile, count: number): AsyncGenerator<string[]> {
  const lines: string[] = [];
  for await (const line of createInterface({ input: createReadStream(file.path), crlfDelay: Infinity })) {
    if (line.trim() && lines.push(line) === count) yield lines.splice(0);
  }
  yield lines;
}

function newPath(folder: string, namespace: string): string {
  const time = new Date().toISOString().replace(/[-:]|\.\d+/g, '');
  return join(folder, `${namespace}-${time}-${randomBytes(4).toString('hex')}.ndjson`);
}
