import { createHash } from 'node:crypto';

// An evidence file is one JSON value, laid out so that it can be written and checked a line at a time: a head, a line
// for each entry, and a seal, whose digest is of every byte before it.
// docs/abuse-desk/evidence.md is the specification.

export const FORMAT = 'cgnat-evidence';
export const FORMAT_VERSION = 1;

export interface Seal {
  readonly entries: number;
  readonly sha256: string;
  readonly signature?: { readonly algorithm: 'ed25519'; readonly public_key: string; readonly value: string };
}

export interface Digests {
  /** Of the whole file, as `sha256sum` gives it. */
  readonly file: string;
  /** Of all but the last line, which holds it. This is what is signed. */
  readonly seal: string;
}

export function sha256(data: string | Buffer): string {
  return createHash('sha256').update(data).digest('hex');
}

export function sealLine({ entries, sha256, signature }: Seal): string {
  const signed = signature && { algorithm: 'ed25519', public_key: signature.public_key, value: signature.value };
  return `],"seal":${JSON.stringify({ entries, sha256, signature: signed })}}\n`;
}
