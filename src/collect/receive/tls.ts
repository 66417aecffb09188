import { X509Certificate } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { createSecureContext, type TlsOptions } from 'node:tls';
import type { Settings } from '../../config/schema.ts';
import { messageOf, UsageError } from '../../errors.ts';

/** What `tls://` listeners need, checked. Undefined if there is none. */
export function listenerTls(settings: Settings): TlsOptions | undefined {
  if (!settings.listen.some(({ protocol }) => protocol === 'tls')) return undefined;
  const { listen_cert_file, listen_key_file, listen_ca_file } = settings;
  if (!listen_cert_file || !listen_key_file) {
    throw new UsageError('a tls:// listener needs --listen-cert-file and --listen-key-file');
  }
  const cert = checkedPem('listen_cert_file', listen_cert_file, (pem) => createSecureContext({ cert: pem }));
  const key = checkedPem('listen_key_file', listen_key_file, (pem) => createSecureContext({ cert, key: pem }));
  const ca = listen_ca_file && checkedPem('listen_ca_file', listen_ca_file, (pem) => new X509Certificate(pem));
  return { cert, key, ca, requestCert: ca !== undefined };
}

/** A PEM file's text, if `check` accepts it. */
export function checkedPem(setting: string, path: string, check: (pem: string) => unknown): string {
  try {
    const pem = readFileSync(path, 'utf8');
    if (!pem.includes('-----BEGIN')) throw new Error('it is not a PEM file');
    check(pem);
    return pem;
  } catch (error) {
    const remedy = 'give readable PEM files, and the key that belongs to the certificate, not encrypted';
    throw new UsageError(`${setting} ${path} cannot be used (${messageOf(error)}); ${remedy}`);
  }
}
