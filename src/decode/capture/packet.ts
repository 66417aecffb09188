import { type Address, readInt32, readIPv6 } from '../../values/address/address.ts';

export const TCP = 6;
export const UDP = 17;

export interface Packet {
  readonly source: Address;
  readonly destination: Address;
  readonly protocol: number;
  /** What was captured of the payload. */
  readonly payload: Buffer;
  /** The payload's length on the wire. */
  readonly length: number;
  readonly fragment?: { readonly id: number; readonly offset: number; readonly more: boolean } | undefined;
}

const NOT_IP = -1;
const VLAN_TYPES = [0x8100, 0x88a8, 0x9100];
const IPV6_FRAGMENT = 44;
/** Hop-by-hop options, routing and destination options, which share a form. */
const IPV6_EXTENSIONS = [0, 43, 60];

/** Where the IP header starts, by LINKTYPE number. */
const LINKS: Readonly<Record<number, (frame: Buffer) => number>> = {
  0: () => 4, // BSD loopback
  1: (frame) => afterEtherType(frame, 12, 14),
  12: () => 0, // raw IP, as some systems number it
  14: () => 0,
  101: () => 0, // raw IP
  108: () => 4, // OpenBSD loopback
  113: (frame) => afterEtherType(frame, 14, 16), // Linux cooked v1
  228: () => 0, // IPv4
  229: () => 0, // IPv6
  276: (frame) => afterEtherType(frame, 0, 20), // Linux cooked v2
};

export function isKnownLink(linkType: number): boolean {
  return linkType in LINKS;
}

/** Undefined for a frame that holds no IP packet. */
export function readPacket(linkType: number, frame: Buffer): Packet | undefined {
  const at = LINKS[linkType]?.(frame) ?? NOT_IP;
  const version = (frame[at] ?? 0) >> 4;
  if (version === 4 && frame.length - at >= 20) return readIPv4Packet(frame, at);
  return version === 6 && frame.length - at >= 40 ? readIPv6Packet(frame, at) : undefined;
}

function afterEtherType(frame: Buffer, typeAt: number, payloadAt: number): number {
  if (payloadAt > frame.length) return NOT_IP;
  let type = frame.readUInt16BE(typeAt);
  let at = payloadAt;
  for (; VLAN_TYPES.includes(type) && at + 4 <= frame.length; at += 4) type = frame.readUInt16BE(at + 2);
  return type === 0x0800 || type === 0x86dd ? at : NOT_IP;
}

function readIPv4Packet(frame: Buffer, at: number): Packet | undefined {
  const start = at + (frame.readUInt8(at) & 15) * 4;
  // The length cuts off Ethernet padding and F5's trailer. Segmentation offload leaves it 0.
  const end = at + (frame.readUInt16BE(at + 2) || frame.length - at);
  if (start < at + 20 || start > end) return undefined;
  const flags = frame.readUInt16BE(at + 6);
  return {
    source: readInt32(frame, at + 12),
    destination: readInt32(frame, at + 16),
    protocol: frame.readUInt8(at + 9),
    payload: frame.subarray(start, end),
    length: end - start,
    fragment:
      flags & 0x3fff
        ? { id: frame.readUInt16BE(at + 4), offset: (flags & 0x1fff) * 8, more: (flags & 0x2000) !== 0 }
        : undefined,
  };
}

function readIPv6Packet(frame: Buffer, at: number): Packet | undefined {
  let start = at + 40;
  const end = start + (frame.readUInt16BE(at + 4) || frame.length - start);
  let protocol = frame.readUInt8(at + 6);
  let fragment: Packet['fragment'];
  while (!fragment && (protocol === IPV6_FRAGMENT || IPV6_EXTENSIONS.includes(protocol))) {
    if (start + 8 > frame.length) return undefined;
    if (protocol === IPV6_FRAGMENT) {
      const flags = frame.readUInt16BE(start + 2);
      fragment = { id: frame.readUInt32BE(start + 4), offset: flags & 0xfff8, more: (flags & 1) !== 0 };
    }
    protocol = frame.readUInt8(start);
    start += fragment ? 8 : (frame.readUInt8(start + 1) + 1) * 8;
  }
  if (start > end) return undefined;
  const [source, destination] = [readIPv6(frame, at + 8), readIPv6(frame, at + 24)];
  return { source, destination, protocol, payload: frame.subarray(start, end), length: end - start, fragment };
}
