import { createHash } from 'node:crypto';
import { createReadStream } from 'node:fs';
import { type FileHandle, open, rm, stat } from 'node:fs/promises';
import { Failure, messageOf, UsageError } from '../../errors.ts';
import { readKey } from '../../seal/keys.ts';
import type { Digests } from './format.ts';
import { EvidenceText } from './text.ts';

/** A fault in writing waits until `finish`, so that it does not cost the answer too. */
export class EvidenceWriter {
  readonly #path: string;
  readonly #text: EvidenceText;
  #file: FileHandle | undefined;
  #fault: unknown;

  private constructor(path: string, text: EvidenceText) {
    this.#path = path;
    this.#text = text;
  }

  /** `about` says who asked, and of what. */
  static async create(path: string, keyPath: string | undefined, about: object): Promise<EvidenceWriter> {
    const key = keyPath === undefined ? undefined : readKey(keyPath, 'private');
    const writer = new EvidenceWriter(path, new EvidenceText(about, key));
    const existing = await stat(path).catch(() => undefined);
    if (existing && !(existing.isFile() && existing.size === 0)) {
      throw new UsageError(`${path} exists, and evidence is never written over anything; give another name`);
    }
    await writer.#attempt(async () => {
      writer.#file = await open(path, existing ? 'w' : 'wx', 0o600);
    });
    await writer.#append(writer.#text.head);
    return writer;
  }

  add(entries: readonly object[]): Promise<void> {
    return this.#append(this.#text.entries(entries));
  }

  async finish(): Promise<Digests> {
    const { text, digests } = this.#text.seal();
    await this.#append(text);
    await this.#attempt(async () => {
      await this.#file?.sync();
      await this.#file?.close();
    });
    if (this.#fault) throw new Failure(`no evidence was written: ${messageOf(this.#fault)}; check --evidence`);
    return digests;
  }

  /** Removes the unfinished file. */
  async abandon(): Promise<void> {
    if (!this.#file) return;
    await this.#file.close().catch(() => {});
    await rm(this.#path, { force: true });
  }

  #append(text: string): Promise<void> {
    return this.#attempt(async () => this.#file?.appendFile(text));
  }

  async #attempt(step: () => Promise<void>): Promise<void> {
    if (!this.#fault) this.#fault = await step().catch((error: unknown) => error);
  }
}

/** A capture file's name and digest; a pipe cannot be read twice, so it has none. */
export async function describeFile(path: string): Promise<{ path: string; sha256?: string }> {
  if (path === '-' || !(await stat(path).catch(() => undefined))?.isFile()) return { path };
  const digest = createHash('sha256');
  for await (const chunk of createReadStream(path)) digest.update(chunk);
  return { path, sha256: digest.digest('hex') };
}
