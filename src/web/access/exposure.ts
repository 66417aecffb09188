import { X509Certificate } from 'node:crypto';
import { createSecureContext } from 'node:tls';
import { checkedPem } from '../../collect/receive/tls.ts';
import { formatEndpoint } from '../../config/endpoint.ts';
import type { Settings } from '../../config/schema.ts';
import { UsageError } from '../../errors.ts';
import { parseAddress } from '../../values/address/address.ts';
import { contains, type Network, parseNetwork } from '../../values/address/network.ts';

export interface Tls {
  readonly cert: string;
  readonly key: string;
  readonly certificate: X509Certificate;
}

const LOOPBACK = ['127.0.0.0/8', '::1'].map((text) => parseNetwork(text) as Network);

export function isWithin(networks: readonly Network[], host: string): boolean {
  const address = parseAddress(host.replace(/^\[(.*)\]$/, '$1'));
  return address !== undefined && networks.some((network) => contains(network, address));
}

export function isLoopback(host: string): boolean {
  return host === 'localhost' || isWithin(LOOPBACK, host);
}

export function tlsOf({ http_cert_file, http_key_file }: Settings): Tls | undefined {
  if (!http_cert_file && !http_key_file) return undefined;
  if (!http_cert_file || !http_key_file)
    throw new UsageError('--http-cert-file and --http-key-file go together; give both');
  const cert = checkedPem('http_cert_file', http_cert_file, (pem) => createSecureContext({ cert: pem }));
  const key = checkedPem('http_key_file', http_key_file, (pem) => createSecureContext({ cert, key: pem }));
  return { cert, key, certificate: new X509Certificate(cert) };
}

/** Passwords and answers never cross a network in the clear. */
export function requireEncryption({ http, http_cert_file, behind_proxy, serve_url }: Settings): void {
  if (behind_proxy.length > 0 && !serve_url?.startsWith('https:')) {
    throw new UsageError("--behind-proxy needs the proxy's own https:// address; give it with --serve-url");
  }
  if (isLoopback(http.host) || http_cert_file || behind_proxy.length > 0) return;
  throw new UsageError(
    `${formatEndpoint(http)} is not a loopback address, so it needs TLS; give --http-cert-file and --http-key-file, ` +
      'or name the proxy that speaks HTTPS with --behind-proxy and --serve-url',
  );
}

/** Where nobody signs in, only this machine may ask. */
export function requireLoopback({ http, behind_proxy }: Settings, why: string): void {
  if (isLoopback(http.host) && behind_proxy.length === 0) return;
  throw new UsageError(
    `${why}, so nobody can be asked to sign in, and it is served only on loopback and with no proxy; ` +
      'use --http 127.0.0.1:8739, or a cluster with security on',
  );
}
