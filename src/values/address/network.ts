import { type Address, addressBytes, formatAddress, parseAddress, readIPv6 } from './address.ts';

export interface Network {
  /** The first address. */
  readonly address: Address;
  readonly prefixLength: number;
}

/** `192.0.2.0/24`, or an address alone as a network of one. Host bits are cleared. */
export function parseNetwork(text: string): Network | undefined {
  const [, host = '', length] = /^([^/]+)(?:\/(\d{1,3}))?$/.exec(text) ?? [];
  const address = parseAddress(host);
  if (address === undefined) return undefined;
  const bits = typeof address === 'number' ? 32 : 128;
  const mappedBits = bits === 32 && host.includes(':') ? 96 : 0;
  const prefixLength = length === undefined ? bits : Number(length) - mappedBits;
  if (prefixLength < 0 || prefixLength > bits) return undefined;
  return { address: maskAddress(address, prefixLength), prefixLength };
}

export function formatNetwork(network: Network): string {
  return `${formatAddress(network.address)}/${network.prefixLength}`;
}

export function contains(network: Network, address: Address): boolean {
  return typeof address === typeof network.address && maskAddress(address, network.prefixLength) === network.address;
}

export function maskAddress(address: Address, prefixLength: number): Address {
  if (typeof address === 'number') return prefixLength === 0 ? 0 : address & (-1 << (32 - prefixLength));
  if (prefixLength === 128) return address;
  const bytes = addressBytes(address);
  const whole = prefixLength >> 3;
  bytes[whole] = (bytes[whole] as number) & (0xff00 >> (prefixLength & 7));
  return readIPv6(bytes.fill(0, whole + 1), 0);
}

// RFC 1918, RFC 6598 and RFC 6333.
const INSIDE = ['10.0.0.0/8', '172.16.0.0/12', '192.168.0.0/16', '100.64.0.0/10', '192.0.0.0/29'].map(
  (text) => parseNetwork(text) as Network,
);

/** Whether the internet can never have seen this IPv4 address. */
export function isInsideOnly(address: Address): boolean {
  return INSIDE.some((network) => contains(network, address));
}

export const NAT64_PREFIX_LENGTHS: readonly number[] = [32, 40, 48, 56, 64, 96];

/** Gives IPv4 addresses their IPv6 form under one NAT64 prefix (RFC 6052 2.2). */
export class Nat64Prefix {
  readonly #bytes: Buffer;
  readonly #positions: number[];

  constructor(network: Network) {
    this.#bytes = addressBytes(network.address);
    const first = network.prefixLength >> 3;
    // Byte 8 is reserved, so the IPv4 address steps over it.
    this.#positions = [0, 1, 2, 3].map((index) => first + index + (first <= 8 && first + index >= 8 ? 1 : 0));
  }

  embed(ipv4: number): Address {
    for (let index = 0; index < 4; index++) this.#bytes[this.#positions[index] as number] = ipv4 >>> (24 - index * 8);
    return readIPv6(this.#bytes, 0);
  }
}
