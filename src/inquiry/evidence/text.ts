import { createHash, type KeyObject } from 'node:crypto';
import { publicKeyText, signatureOf } from '../../seal/keys.ts';
import { iso } from '../../values/time/parse.ts';
import { VERSION } from '../../version.ts';
import { type Digests, FORMAT, FORMAT_VERSION, sealLine, sha256 } from './format.ts';

/** The text of an evidence file, in pieces: the head, any entries, and the seal. */
export class EvidenceText {
  readonly created = iso(Date.now());
  readonly head: string;
  readonly #key: KeyObject | undefined;
  readonly #digest = createHash('sha256');
  #entries = 0;

  /** `about` says who asked, and of what. */
  constructor(about: object, key: KeyObject | undefined) {
    const format = { format: FORMAT, version: FORMAT_VERSION, tool: { name: 'cgnat-ingest', version: VERSION } };
    this.#key = key;
    this.head = this.#digested(
      `${JSON.stringify({ ...format, created: this.created, ...about }).slice(0, -1)},"entries":[\n`,
    );
  }

  entries(entries: readonly object[]): string {
    const lines = entries.map((entry) => {
      const json = JSON.stringify(entry);
      return `${this.#entries++ === 0 ? '' : ','}{"sha256":"${sha256(json)}","entry":${json}}\n`;
    });
    return this.#digested(lines.join(''));
  }

  seal(): { text: string; digests: Digests } {
    const seal = this.#digest.copy().digest('hex');
    const signature = this.#key && {
      algorithm: 'ed25519' as const,
      public_key: publicKeyText(this.#key),
      value: signatureOf(seal, this.#key),
    };
    const text = this.#digested(sealLine({ entries: this.#entries, sha256: seal, signature }));
    return { text, digests: { file: this.#digest.digest('hex'), seal } };
  }

  #digested(text: string): string {
    this.#digest.update(text);
    return text;
  }
}
