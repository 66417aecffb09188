import { accessSync, constants, existsSync, mkdirSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { ARCHIVE_OFF, type Archiving } from '../../cluster/archiving.ts';
import type { Settings } from '../../config/schema.ts';
import { Failure, messageOf } from '../../errors.ts';
import { FOLDER_MODE, filesIn } from '../journal/disk.ts';
import { lock } from '../journal/lock.ts';
import { StateFile } from '../journal/state-file.ts';

/** Makes the directory if need be, and locks it for one process of this role. Returns what unlocks it. */
export async function lockDataDir(
  dataDir: string,
  role: 'collector' | 'replay',
  answer?: () => string,
): Promise<() => void> {
  let unlock: (() => void) | undefined;
  try {
    mkdirSync(dataDir, { recursive: true, mode: FOLDER_MODE });
    unlock = await lock(dataDir, role, answer);
  } catch (error) {
    throw new Failure(unusable(dataDir, error));
  }
  if (unlock) return unlock;
  const remedy = role === 'collector' ? 'stop it, or give this one its own --data-dir' : 'wait for it to end';
  throw new Failure(`the data directory ${resolve(dataDir)} is locked, in use by another ${role}; ${remedy}`);
}

/** The directory, or else its nearest parent that exists. */
export function nearestFolder(dataDir: string): string {
  return existsSync(dataDir) ? dataDir : nearestFolder(dirname(resolve(dataDir)));
}

/** Why a collector run by this user could not use the directory, with the remedy. It changes nothing. */
export function dataDirProblem(dataDir: string): string | undefined {
  try {
    accessSync(`${nearestFolder(dataDir)}/.`, constants.R_OK | constants.W_OK | constants.X_OK);
    // A run as root, of the collector or of a replay, leaves files that the service's own user cannot open.
    for (const { name, path } of filesIn(
      dataDir,
      /^(journal|dead-letters|undecoded|seal\.key|(archiving|checkpoint|heartbeat)\.[ab])$/,
    )) {
      const inside = name.includes('.') ? [] : filesIn(path, /\.(seg|ndjson)$/).map((file) => file.path);
      for (const each of [path, ...inside]) if (existsSync(each)) accessSync(each, constants.R_OK | constants.W_OK);
    }
    return undefined;
  } catch (error) {
    return unusable(dataDir, error);
  }
}

/** What setup chose for sessions, as last heard, for a start while the cluster is down. */
export class RememberedChoice {
  readonly #file: StateFile;
  readonly #namespace: string;
  #kept: string;

  constructor({ data_dir, namespace }: Settings) {
    [this.#file, this.#namespace] = [new StateFile(join(data_dir, 'archiving')), namespace];
    this.#kept = this.#text(ARCHIVE_OFF);
  }

  read(): Archiving | undefined {
    const contents = this.#file.read();
    if (typeof contents === 'string') return undefined;
    this.#kept = contents.toString();
    const { namespace, packs, documentsFor } = JSON.parse(this.#kept);
    // JSON has no infinity.
    return namespace === this.#namespace ? { packs, documentsFor: documentsFor ?? Infinity } : undefined;
  }

  async keep(choice: Archiving): Promise<void> {
    const text = this.#text(choice);
    if (text !== this.#kept) await this.#file.write([Buffer.from(text)], { durable: true });
    this.#kept = text;
  }

  #text({ packs, documentsFor }: Archiving): string {
    return JSON.stringify({ namespace: this.#namespace, packs, documentsFor });
  }
}

function unusable(dataDir: string, error: unknown): string {
  const remedy = 'give --data-dir a folder on a local disk where this user may write to every file';
  return `the data directory ${resolve(dataDir)} cannot be used (${messageOf(error)}); ${remedy}`;
}
