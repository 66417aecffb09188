import { createHash, type KeyObject, sign } from 'node:crypto';
import { createReadStream } from 'node:fs';
import { type FileHandle, open, rm, stat } from 'node:fs/promises';
import { Failure, messageOf, UsageError } from '../../errors.ts';
import { iso } from '../../values/time/parse.ts';
import { VERSION } from '../../version.ts';
import { type Digests, FORMAT, FORMAT_VERSION, publicKeyText, readKey, sealLine, sha256 } from './format.ts';

/** A fault in writing is held back until `finish`, so that it does not cost the answer too. */
export class EvidenceWriter {
  readonly #path: string;
  readonly #key: KeyObject | undefined;
  readonly #digest = createHash('sha256');
  #file: FileHandle | undefined;
  #fault: unknown;
  #entries = 0;

  private constructor(path: string, key: KeyObject | undefined) {
    this.#path = path;
    this.#key = key;
  }

  /** `about` says who asked, and of what. */
  static async create(path: string, keyPath: string | undefined, about: object): Promise<EvidenceWriter> {
    const writer = new EvidenceWriter(path, keyPath === undefined ? undefined : await readKey(keyPath, 'private'));
    const existing = await stat(path).catch(() => undefined);
    if (existing && !(existing.isFile() && existing.size === 0)) {
      throw new UsageError(`${path} exists, and evidence is never written over anything; give another name`);
    }
    await writer.#attempt(async () => {
      writer.#file = await open(path, existing ? 'w' : 'wx', 0o600);
    });
    const head = { format: FORMAT, version: FORMAT_VERSION, tool: { name: 'cgnat-ingest', version: VERSION } };
    await writer.#append(
      `${JSON.stringify({ ...head, created: iso(Date.now()), ...about }).slice(0, -1)},"entries":[\n`,
    );
    return writer;
  }

  add(entries: readonly object[]): Promise<void> {
    const lines = entries.map((entry) => {
      const json = JSON.stringify(entry);
      return `${this.#entries++ === 0 ? '' : ','}{"sha256":"${sha256(json)}","entry":${json}}\n`;
    });
    return this.#append(lines.join(''));
  }

  async finish(): Promise<Digests> {
    const digest = this.#digest.copy().digest('hex');
    const signature = this.#key && {
      algorithm: 'ed25519' as const,
      public_key: publicKeyText(this.#key),
      value: sign(null, Buffer.from(digest), this.#key).toString('base64'),
    };
    await this.#append(sealLine({ entries: this.#entries, sha256: digest, signature }));
    await this.#attempt(async () => {
      await this.#file?.sync();
      await this.#file?.close();
    });
    if (this.#fault) throw new Failure(`no evidence was written: ${messageOf(this.#fault)}; check --evidence`);
    return { file: this.#digest.digest('hex'), seal: digest };
  }

  /** Removes the unfinished file. */
  async abandon(): Promise<void> {
    if (!this.#file) return;
    await this.#file.close().catch(() => {});
    await rm(this.#path, { force: true });
  }

  #append(text: string): Promise<void> {
    this.#digest.update(text);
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
