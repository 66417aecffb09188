import { X509Certificate } from 'node:crypto';
import type { IncomingMessage } from 'node:http';
import { isIP } from 'node:net';
import { createSecureContext } from 'node:tls';
import { checkedPem } from '../../collect/receive/tls.ts';
import { formatEndpoint } from '../../config/endpoint.ts';
import type { Settings } from '../../config/schema.ts';
import { UsageError } from '../../errors.ts';
import { canonicalAddress, parseAddress } from '../../values/address/address.ts';
import { contains, type Network, parseNetwork } from '../../values/address/network.ts';
import { Problem } from '../http/problem.ts';

// Where the server may listen, and whom it answers there.

export interface Tls {
  readonly cert: string;
  readonly key: string;
  readonly certificate: X509Certificate;
}

const LOOPBACK = ['127.0.0.0/8', '::1'].map((text) => parseNetwork(text) as Network);

function isWithin(networks: readonly Network[], host: string): boolean {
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

const refused = (code: string, message: string): Problem => new Problem(403, { code, message });

/** The names that the server answers to. Any other may be a stranger's page that has pointed its own name here. */
export class Site {
  /** What a proxy may leave before each path, with no last "/". */
  readonly prefix: string;
  readonly #settings: Settings;
  readonly #tls: Tls | undefined;
  readonly #signIn: boolean;
  readonly #url: URL | undefined;

  constructor(settings: Settings, tls: Tls | undefined, signIn: boolean) {
    [this.#settings, this.#tls, this.#signIn] = [settings, tls, signIn];
    this.#url = signIn && settings.serve_url ? new URL(settings.serve_url) : undefined;
    this.prefix = this.#url?.pathname.slice(0, -1) ?? '';
  }

  /** Gives the caller's address. A link from another site may open the page, but nothing there may call the API. */
  admit(request: IncomingMessage, isApi: boolean): string {
    const address = this.#addressOf(request);
    const { host = '', origin, 'sec-fetch-site': from } = request.headers;
    const written = `${this.#tls ? 'https' : 'http'}://${host}`;
    const own = /^[\w.:[\]-]+$/.test(host) && URL.canParse(written) ? new URL(written) : undefined;
    if (!own || !this.#answersTo(own.hostname)) {
      const remedy = this.#signIn ? 'use its own, or have this one declared with --serve-url' : 'use 127.0.0.1';
      throw refused('wrong-host', `the server does not answer to the name in the Host header; ${remedy}`);
    }
    const proxied = this.#settings.behind_proxy.length > 0;
    const origins = proxied ? [this.#url?.origin] : [own.origin];
    if (!proxied && origin !== own.origin && origin !== undefined && origin === this.#url?.origin)
      throw refused('wrong-peer', 'this came through a proxy; declare it with --behind-proxy');
    if (
      isApi &&
      ((origin !== undefined && !origins.includes(origin)) || from === 'cross-site' || from === 'same-site')
    ) {
      throw refused('wrong-origin', "another site's page may not call this API; call it from a server, with no Origin");
    }
    return address;
  }

  #answersTo(name: string): boolean {
    if (isLoopback(name)) return true;
    if (!this.#signIn) return false;
    const bare = name.replace(/^\[(.*)\]$/, '$1');
    const { certificate } = this.#tls ?? {};
    const certified = isIP(bare) ? certificate?.checkIP(bare) : certificate?.checkHost(bare);
    return name === this.#url?.hostname || certified !== undefined;
  }

  #addressOf({ socket, headers }: IncomingMessage): string {
    const peer = canonicalAddress(socket.remoteAddress ?? '') ?? 'unknown';
    const proxies = this.#settings.behind_proxy;
    if (proxies.length === 0) {
      if (headers['x-forwarded-for'] === undefined && headers.forwarded === undefined) return peer;
      if (this.#signIn && this.#tls) return peer;
      const remedy = this.#signIn ? 'declare it with --behind-proxy' : 'with no sign-in, only this machine may ask';
      throw refused('wrong-peer', `this came through a proxy; ${remedy}`);
    }
    if (!isWithin(proxies, peer)) {
      if (isLoopback(peer)) return peer;
      throw refused('wrong-peer', `only the declared proxy may connect; use ${this.#url}`);
    }
    // Each proxy adds its peer, so what stands before the last stranger is that stranger's own word.
    const hops = String(headers['x-forwarded-for'] ?? '').split(',');
    const caller = hops.map((hop) => hop.trim()).findLast((hop) => !isWithin(proxies, hop));
    return canonicalAddress(caller ?? '') ?? peer;
  }
}
