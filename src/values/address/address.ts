import { isIPv4, isIPv6 } from 'node:net';

/**
 * IPv4 is a signed 32-bit integer, which V8 keeps off the heap; IPv6 is its RFC 5952 text. So `===` compares addresses.
 * An IPv4-mapped address is its IPv4 address, as it is to the cluster.
 */
export type Address = number | string;

/** An IPv4 address, or any 32 bits. Buffer's own reader checks its arguments, which costs more than the read. */
export function readInt32(bytes: Buffer, at: number): number {
  return (
    ((bytes[at] as number) << 24) |
    ((bytes[at + 1] as number) << 16) |
    ((bytes[at + 2] as number) << 8) |
    (bytes[at + 3] as number)
  );
}

const HEX_PAIRS = Uint16Array.from({ length: 256 }, (_, byte) =>
  Buffer.from(byte.toString(16).padStart(2, '0')).readUInt16BE(),
);
const COLON = 0x3a;
const groups = new Uint16Array(8);
/** `toString` only checks its arguments and calls `latin1Slice`, at as much cost again. */
const scratch = Buffer.alloc(40) as Buffer & { latin1Slice(start: number, end: number): string };
const scratchView = new DataView(scratch.buffer);

export function readIPv6(bytes: Buffer, at: number): Address {
  // RFC 5952 4.2: "::" replaces the first longest run of two or more zero groups.
  let runStart = -1;
  let runLength = 1;
  for (let group = 0, zeros = 0; group < 8; group++) {
    groups[group] = ((bytes[at + group * 2] as number) << 8) | (bytes[at + group * 2 + 1] as number);
    zeros = groups[group] === 0 ? zeros + 1 : 0;
    if (zeros > runLength) {
      runLength = zeros;
      runStart = group - zeros + 1;
    }
  }
  if (runStart === 0 && runLength === 5 && groups[5] === 0xffff) return readInt32(bytes, at + 12);

  let length = 0;
  for (let group = 0; group < 8; group++) {
    if (group === runStart) {
      scratch[length++] = COLON;
      group += runLength - 1;
      if (group === 7) scratch[length++] = COLON;
      continue;
    }
    if (group > 0) scratch[length++] = COLON;
    length = writeGroup(length, groups[group] as number);
  }
  return scratch.latin1Slice(0, length);
}

/** In hex, less its leading zeros. */
function writeGroup(at: number, value: number): number {
  const zeros = (Math.clz32(value | 1) - 16) >> 2;
  const digits = ((HEX_PAIRS[value >> 8] as number) << 16) | (HEX_PAIRS[value & 255] as number);
  scratchView.setInt32(at, digits << (zeros * 8));
  return at + 4 - zeros;
}

export function formatAddress(address: Address): string {
  if (typeof address === 'string') return address;
  return `${address >>> 24}.${(address >>> 16) & 255}.${(address >>> 8) & 255}.${address & 255}`;
}

/** Any spelling of an address, or undefined. A zone (`%eth0`) is ignored. */
export function parseAddress(text: string): Address | undefined {
  if (isIPv4(text)) return text.split('.').reduce((value, octet) => (value << 8) | Number(octet), 0);
  return isIPv6(text) ? readIPv6(ipv6Bytes(text.replace(/%.*/, '')), 0) : undefined;
}

/** The one spelling that documents use, or undefined if the text is no address. */
export function canonicalAddress(text: string): string | undefined {
  const address = parseAddress(text);
  return address === undefined ? undefined : formatAddress(address);
}

/** Network byte order: 4 bytes or 16. */
export function addressBytes(address: Address): Buffer {
  if (typeof address === 'string') return ipv6Bytes(address);
  const bytes = Buffer.allocUnsafe(4);
  bytes.writeInt32BE(address);
  return bytes;
}

function ipv6Bytes(text: string): Buffer {
  const [head = [], tail = []] = text.split('::').map(groupsOf);
  const bytes = Buffer.alloc(16);
  for (const [index, group] of head.entries()) bytes.writeUInt16BE(group, index * 2);
  for (const [index, group] of tail.entries()) bytes.writeUInt16BE(group, 16 - (tail.length - index) * 2);
  return bytes;
}

function groupsOf(text: string): number[] {
  if (text === '') return [];
  return text.split(':').flatMap((group) => {
    if (!group.includes('.')) return [Number.parseInt(group, 16)];
    const ipv4 = parseAddress(group) as number;
    return [ipv4 >>> 16, ipv4 & 0xffff];
  });
}
