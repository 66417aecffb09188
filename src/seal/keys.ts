import { createPrivateKey, createPublicKey, type KeyObject, sign, verify } from 'node:crypto';
import { readFileSync } from 'node:fs';
import type { Settings } from '../config/schema.ts';
import { messageOf, UsageError } from '../errors.ts';

/** The body of an Ed25519 public key's PEM file. */
const KEY_TEXT = /^MCowBQYDK2VwAyEA[A-Za-z\d+/]{43}=$/;

/** Whose seals a reader believes. */
export interface Trust {
  /** If there are none, anyone's. */
  readonly keys: readonly string[];
  /** Records from then on must be sealed. Without it, the log itself says when sealing began. */
  readonly since: number | undefined;
}

export function trustOf({ trusted_keys, sealed_since }: Settings): Trust {
  const keys = trusted_keys.map((each) => (KEY_TEXT.test(each) ? each : publicKeyText(readKey(each, 'public'))));
  // Whoever can write to the cluster can make it look as if sealing had never begun.
  return { keys, since: sealed_since ?? (keys.length > 0 ? -Infinity : undefined) };
}

/** The body of its PEM file. */
export function publicKeyText(key: KeyObject): string {
  return (key.type === 'public' ? key : createPublicKey(key))
    .export({ type: 'spki', format: 'der' })
    .toString('base64');
}

export function readKey(path: string, kind: 'private' | 'public'): KeyObject {
  let pem: Buffer;
  try {
    pem = readFileSync(path);
  } catch (error) {
    throw new UsageError(`cannot read the ${kind} key: ${messageOf(error)}`);
  }
  try {
    // The empty passphrase keeps OpenSSL from asking for one.
    const key = kind === 'private' ? createPrivateKey({ key: pem, passphrase: '' }) : createPublicKey(pem);
    if (key.asymmetricKeyType === 'ed25519') return key;
  } catch {
    // OpenSSL's own message names neither the cause nor the remedy.
  }
  const command = kind === 'private' ? 'genpkey -algorithm ed25519' : 'pkey -pubout -in PRIVATE-KEY';
  throw new UsageError(`${path} is not an unencrypted Ed25519 ${kind} key in PEM; "openssl ${command}" makes one`);
}

export function signatureOf(text: string, key: KeyObject): string {
  return sign(null, Buffer.from(text), key).toString('base64');
}

/** A log has few keys, and parsing one takes longer than checking a signature. */
let parsed: { readonly text: string; readonly key: KeyObject } | undefined;

export function isSigned(text: string, publicKey: string, signature: string): boolean {
  try {
    if (parsed?.text !== publicKey) {
      const key = createPublicKey({ key: Buffer.from(publicKey, 'base64'), format: 'der', type: 'spki' });
      if (key.asymmetricKeyType !== 'ed25519' || publicKeyText(key) !== publicKey) return false;
      parsed = { text: publicKey, key };
    }
    const bytes = Buffer.from(signature, 'base64');
    // Base64 has spare bits, which must not be a place to change anything unseen.
    return bytes.toString('base64') === signature && verify(null, Buffer.from(text), parsed.key, bytes);
  } catch {
    return false;
  }
}
