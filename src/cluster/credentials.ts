import { X509Certificate } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { type ConnectionOptions, createSecureContext } from 'node:tls';
import type { Settings } from '../config/schema.ts';
import { messageOf, UsageError } from '../errors.ts';

type FileKey = 'password_file' | 'api_key_file' | 'ca_file' | 'client_cert_file' | 'client_key_file';

function fileOf(settings: Settings, key: FileKey): string | undefined {
  const path = settings[key];
  try {
    return path === undefined ? undefined : readFileSync(path, 'utf8').replace(/^\uFEFF|[\r\n]+$/g, '');
  } catch (error) {
    throw new UsageError(`cannot read ${key}: ${messageOf(error)}`);
  }
}

const base64 = (text: string): string => Buffer.from(text).toString('base64');

/** A password typed into a URL may hold a bare "%". */
function unescaped(part: string): string {
  try {
    return decodeURIComponent(part);
  } catch {
    return part;
  }
}

/** The Authorization header, from the settings or else from the URL's own credentials. */
export function authorization(settings: Settings, url?: URL): string | undefined {
  const key = (settings.api_key ?? fileOf(settings, 'api_key_file'))?.trim();
  const username = settings.username ?? (unescaped(url?.username ?? '') || undefined);
  if (key !== undefined) {
    if (username !== undefined) throw new UsageError('both a username and an API key are set; give one of them');
    if (!/^[!-~]+$/.test(key)) throw new UsageError('the API key must be one line, encoded or as id:key');
    return `ApiKey ${key.includes(':') ? base64(key) : key}`;
  }
  const password =
    settings.password ?? fileOf(settings, 'password_file') ?? (unescaped(url?.password ?? '') || undefined);
  if (username === undefined && password === undefined) return undefined;
  if (username === undefined) throw new UsageError('a password is set but no account; give --username');
  if (password === undefined) {
    throw new UsageError('a username is set but no password; set CGNAT_PASSWORD or CGNAT_PASSWORD_FILE');
  }
  return `Basic ${base64(`${username}:${password}`)}`;
}

export function tlsOptions(settings: Settings): ConnectionOptions {
  const ca = fileOf(settings, 'ca_file');
  const cert = fileOf(settings, 'client_cert_file');
  const key = fileOf(settings, 'client_key_file');
  if ((cert === undefined) !== (key === undefined)) {
    throw new UsageError('client_cert_file and client_key_file go together; set both');
  }
  // TLS itself ignores a CA that it cannot parse, and would blame the cluster's certificate.
  if (ca !== undefined) check('ca_file must hold a certificate in PEM form', () => new X509Certificate(ca));
  if (cert !== undefined) {
    check('client_cert_file and client_key_file must be a matching pair in PEM form', () =>
      createSecureContext({ cert, key }),
    );
  }
  return { ca, cert, key, rejectUnauthorized: settings.verify_certificate };
}

function check(rule: string, parse: () => unknown): void {
  try {
    parse();
  } catch (error) {
    throw new UsageError(`${rule}: ${messageOf(error)}`);
  }
}
