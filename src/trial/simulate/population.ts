import type { NatType } from '../../decode/nat/event.ts';
import { type Address, addressBytes, parseAddress } from '../../values/address/address.ts';
import type { Random } from './random.ts';

export interface Subscriber {
  readonly type: NatType;
  /** What documents call `cgnat.subscriber.ip`. */
  readonly address: Address;
  readonly addressBytes: Buffer;
  readonly vrf: number;
  /** A subscriber keeps one public address, as RFC 6888 REQ-2 asks. */
  readonly publicIp: number;
  readonly pool: string;
  /** Which device serves it, and which of that device's cores. */
  readonly exporter: number;
  readonly core: number;
}

export const PUBLIC_VRF = 100;
/** RFC 6333 5.7: every DS-Lite home router has this inner address. */
export const B4_ADDRESS = parseAddress('192.0.0.2') as number;

const SUBSCRIBERS_PER_ADDRESS = 64;
const CORES = 2;
export const VRFS = 4;
const SHARED_SPACE = parseAddress('100.64.0.1') as number;
/** RFC 5737's documentation network, then RFC 2544's benchmarking one. */
const FIRST_PUBLIC = parseAddress('203.0.113.1') as number;
const MORE_PUBLIC = parseAddress('198.18.0.0') as number;
const FIRST_REMOTE = parseAddress('198.51.100.1') as number;
const TYPES: readonly NatType[] = [
  'nat44',
  'nat64',
  'dslite',
  'nat44',
  'nat44',
  'nat44',
  'nat64',
  'nat44',
  'nat44',
  'nat44',
];

/** The busiest come first, and the first three are one of each kind of NAT. */
export function makeSubscribers(count: number, exporters: number, random: Random): Subscriber[] {
  const addresses = Math.max(exporters, Math.ceil(count / SUBSCRIBERS_PER_ADDRESS));
  return Array.from({ length: count }, (_, index) => {
    const type = TYPES[index % TYPES.length] as NatType;
    const slot = index % addresses;
    // Every VRF numbers its subscribers from the start of the shared space, so addresses repeat between them.
    const address = type === 'nat44' ? SHARED_SPACE + Math.floor(index / VRFS) : ipv6Address(type, index, random);
    return {
      type,
      address,
      addressBytes: addressBytes(address),
      vrf: (index % VRFS) + 1,
      publicIp: slot < 254 ? FIRST_PUBLIC + slot : MORE_PUBLIC + slot - 254,
      pool: `/Common/${['lsn_broadband', 'lsn_mobile', 'lsn_wifi'][slot % 3]}`,
      exporter: slot % exporters,
      core: random.between(0, CORES),
    };
  });
}

function ipv6Address(type: NatType, index: number, random: Random): Address {
  const prefix = [(type === 'nat64' ? 0x6400 : 0xd500) + (index >>> 16), index & 0xffff];
  // A phone picks a random interface id; a home router numbers itself 1.
  const host = type === 'nat64' ? Array.from({ length: 4 }, () => random.between(0, 0x10000)) : [0, 0, 0, 1];
  return parseAddress(`2001:db8:${[...prefix, ...host].map((group) => group.toString(16)).join(':')}`) as Address;
}

/** The most visited are documentation addresses; the long tail is spread over the reserved 240.0.0.0/4. */
export function makeRemotes(count: number, random: Random): number[] {
  return Array.from({ length: count }, (_, index) =>
    index < 254 ? FIRST_REMOTE + index : 0xf0000000 | random.between(1, 0x0fff_ffff),
  );
}
