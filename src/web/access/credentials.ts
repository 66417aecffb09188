import { createHmac, randomBytes } from 'node:crypto';
import { Problem } from '../http/problem.ts';

/** A caller's own way into the cluster. It is kept in memory only. */
export interface Credentials {
  readonly header: string;
  /** Stands for the header in a table, and is of no use outside this process. */
  readonly id: string;
  /** The account, or the key's id, as claimed. */
  readonly claimed: string;
  readonly isKey: boolean;
}

const SALT = randomBytes(32);

export function credentialsOfHeader(text: string): Credentials {
  const [, scheme, token] = /^(basic|apikey) +([\w+/-]+=*)$/i.exec(text.trim()) ?? [];
  const [claimed, secret] = Buffer.from(token ?? '', 'base64')
    .toString()
    .split(/:(.*)/s);
  if (!scheme || !claimed || !secret) {
    const message =
      'the credentials cannot be read; send "Basic" and the base64 of account:password, or "ApiKey" and an encoded key';
    throw new Problem(401, { code: 'wrong-credentials', message });
  }
  const isKey = scheme.toLowerCase() === 'apikey';
  const header = `${isKey ? 'ApiKey' : 'Basic'} ${token}`;
  return { header, id: createHmac('sha256', SALT).update(header).digest('base64'), claimed, isKey };
}

const base64 = (text: string): string => Buffer.from(text).toString('base64');

export function credentialsOfAccount(username: string, password: string): Credentials {
  return credentialsOfHeader(`Basic ${base64(`${username}:${password}`)}`);
}

/** Encoded, or as `id:key`. */
export function credentialsOfKey(key: string): Credentials {
  return credentialsOfHeader(`ApiKey ${key.includes(':') ? base64(key) : key}`);
}
