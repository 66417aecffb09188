import { addressBytes, parseAddress } from '../../../src/values/address/address.ts';
import { T0, uint } from '../../support/wire.ts';

// Packets and capture files, built by hand from their specifications.

const join = (...parts) => Buffer.concat(parts.flat());
const hex = (text: string) => Buffer.from(text, 'hex');
const address = (text: string) => addressBytes(parseAddress(text));

export const udp = (payload: Buffer, port = 50000) =>
  join(uint(port, 2), uint(31337, 2), uint(payload.length + 8, 2), uint(0, 2), payload);

export const tcp = (sequence: number, payload = Buffer.alloc(0), flags = 0x10, port = 50000) =>
  join(
    uint(port, 2),
    uint(31337, 2),
    uint(sequence >>> 0, 4),
    uint(0, 4),
    uint(0x6000 | flags, 2),
    uint(0, 6),
    hex('01010101'),
    payload,
  );

export const ipv4 = (protocol: number, payload: Buffer, { offset = 0, more = false, id = 1 } = {}) =>
  join(
    hex('4600'),
    uint(payload.length + 24, 2),
    uint(id, 2),
    uint(offset / 8 + (more ? 0x2000 : 0), 2),
    uint(0x4000 + protocol, 2),
    uint(0, 2),
    address('192.0.2.1'),
    address('192.0.2.200'),
    hex('01010100'),
    payload,
  );

/** Always with a hop-by-hop header. */
export function ipv6(protocol: number, payload: Buffer, fragment?) {
  const fragmentHeader = fragment
    ? [uint(protocol << 8, 2), uint(fragment.offset + (fragment.more ? 1 : 0), 2), uint(fragment.id, 4)]
    : [];
  const body = join(uint(fragment ? 44 : protocol, 1), hex('00010400000000'), fragmentHeader, payload);
  return join(
    hex('60000000'),
    uint(body.length, 2),
    hex('0040'),
    address('2001:db8::1'),
    address('2001:db8::200'),
    body,
  );
}

export function fragments(ip, datagram: Buffer, id: number, size = 128) {
  return Array.from({ length: Math.ceil(datagram.length / size) }, (_, index) => {
    const offset = index * size;
    return ip(17, datagram.subarray(offset, offset + size), { offset, id, more: offset + size < datagram.length });
  });
}

const etherType = (packet: Buffer) => hex(packet[0] >> 4 === 6 ? '86dd' : '0800');

/** Each is a link type and its framing. */
export const LINKS = {
  'Ethernet with a trailer': [1, (packet) => join(Buffer.alloc(12), etherType(packet), packet, hex('f5deb0f5'))],
  'two VLAN tags': [1, (packet) => join(Buffer.alloc(12), hex('88a8000a81000014'), etherType(packet), packet)],
  'Linux cooked v1': [113, (packet) => join(Buffer.alloc(14), etherType(packet), packet)],
  'Linux cooked v2': [276, (packet) => join(etherType(packet), Buffer.alloc(18), packet)],
  'BSD loopback': [0, (packet) => join(hex('02000000'), packet)],
  'raw IP': [101, (packet) => packet],
};

const ordered = (littleEndian: boolean) => (value, length) =>
  littleEndian ? uint(value, length).reverse() : uint(value, length);

export function pcapFile(
  frames: Buffer[],
  { linkType = 101, littleEndian = true, nanoseconds = false, time = T0 + 123, snap = Infinity } = {},
) {
  const int = ordered(littleEndian);
  const stamp = [int(Math.floor(time / 1000), 4), int((time % 1000) * (nanoseconds ? 1e6 : 1e3), 4)];
  return join(
    [int(nanoseconds ? 0xa1b23c4d : 0xa1b2c3d4, 4), int(2, 2), int(4, 2), int(0, 8), int(262144, 4), int(linkType, 4)],
    frames.map((frame) =>
      join(stamp, int(Math.min(snap, frame.length), 4), int(frame.length, 4), frame.subarray(0, snap)),
    ),
  );
}

/** The frames are on the second of two interfaces, between blocks of other kinds. */
export function pcapngFile(frames: Buffer[], { linkType = 101, littleEndian = true, nanoseconds = false } = {}) {
  const int = ordered(littleEndian);
  const block = (type, ...parts) => {
    const body = join(...parts);
    const length = int(Math.ceil(body.length / 4) * 4 + 12, 4);
    return join(int(type, 4), length, body, Buffer.alloc(-body.length & 3), length);
  };
  const units = BigInt(T0 + 123) * (nanoseconds ? 1_000_000n : 1000n);
  const options = [
    int(2, 2),
    int(3, 2),
    Buffer.from('em0\0'),
    ...(nanoseconds ? [int(9, 2), int(1, 2), hex('09000000')] : []),
    int(0, 4),
  ];
  return join(
    block(0x0a0d0d0a, int(0x1a2b3c4d, 4), int(1, 2), int(0, 2), hex('ffffffffffffffff')),
    block(1, int(147, 2), int(0, 6)),
    block(1, int(linkType, 2), int(0, 6), options),
    block(4, int(0, 4)),
    frames.map((frame) =>
      block(
        6,
        int(1, 4),
        int(units >> 32n, 4),
        int(units & 0xffffffffn, 4),
        int(frame.length, 4),
        int(frame.length, 4),
        frame,
      ),
    ),
    block(5, int(1, 4), int(0, 8)),
  );
}
