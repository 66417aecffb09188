import { X509Certificate } from 'node:crypto';
import { readFileSync } from 'node:fs';
import type { Settings } from '../../config/schema.ts';
import { DAY_MS } from '../../values/time/units.ts';

const CHAINS = ['listen_cert_file', 'client_cert_file'] as const;
const AUTHORITIES = ['listen_ca_file', 'ca_file'] as const;
const RENEW_MS = 30 * DAY_MS;

/** When the certificates in one file can be used, in epoch ms. Plain data. */
export interface Validity {
  readonly setting: (typeof CHAINS | typeof AUTHORITIES)[number];
  readonly from: number;
  readonly until: number;
}

/** Of the files that are in use. One that cannot be read is left to whoever loads it. */
export function certificatesOf(settings: Settings): Validity[] {
  const listening = settings.listen.some(({ protocol }) => protocol === 'tls');
  return [...CHAINS, ...AUTHORITIES].flatMap((setting) => {
    const all = setting.startsWith('listen_') && !listening ? [] : certificatesIn(settings[setting]);
    if (all.length === 0) return [];
    const starts = all.map(({ validFrom }) => Date.parse(validFrom));
    const ends = all.map(({ validTo }) => Date.parse(validTo));
    // A chain needs all its certificates, and a bundle of authorities any one.
    return setting.endsWith('ca_file')
      ? { setting, from: Math.min(...starts), until: Math.max(...ends) }
      : { setting, from: Math.max(...starts), until: Math.min(...ends) };
  });
}

function certificatesIn(path: string | undefined): X509Certificate[] {
  try {
    const blocks =
      path && readFileSync(path, 'latin1').match(/-----BEGIN CERTIFICATE-----[^-]+-----END CERTIFICATE-----/g);
    return Array.from(blocks || [], (block) => new X509Certificate(block));
  } catch {
    return [];
  }
}

export function isValid({ from, until }: Validity): boolean {
  return from <= Date.now() && Date.now() <= until;
}

/** Undefined if it is valid for another 30 days. */
export function validityWarning({ setting, from, until }: Validity): string | undefined {
  const day = (time: number): string => new Date(time).toISOString().slice(0, 10);
  const subject = `the certificate in ${setting}`;
  if (from > Date.now()) return `${subject} is not valid before ${day(from)}; check this machine's clock`;
  if (until - Date.now() >= RENEW_MS) return undefined;
  return `${subject} ${until < Date.now() ? 'expired' : 'expires'} on ${day(until)}; renew it, and send the collector SIGHUP`;
}
