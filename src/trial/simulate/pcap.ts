import type { Message } from '../../decode/wire/message.ts';
import { parseAddress } from '../../values/address/address.ts';

const COLLECTOR = parseAddress('192.0.2.254') as number;
const COLLECTOR_PORT = 4739;
/** Little-endian, microseconds, version 2.4, Ethernet. */
const FILE_HEADER = Buffer.from('d4c3b2a10200040000000000000000000000040001000000', 'hex');
const ETHERNET = Buffer.from('0200000000fe0200000000010800', 'hex');
const CHUNK_BYTES = 256 * 1024;

/** `port` is the collector's. A `reply` goes from there to the origin. */
export type Datagram = Message & { readonly port?: number; readonly reply?: boolean };

/** A pcap file's bytes, as tcpdump would have captured these messages over UDP. */
export function* pcapOf(messages: Iterable<Datagram>): Generator<Buffer> {
  let parts: Buffer[] = [FILE_HEADER];
  let length = 0;
  for (const message of messages) {
    parts.push(headersOf(message), message.bytes);
    length += message.bytes.length;
    if (length < CHUNK_BYTES) continue;
    yield Buffer.concat(parts);
    [parts, length] = [[], 0];
  }
  yield Buffer.concat(parts);
}

function headersOf({ origin, receivedAt, bytes, port = COLLECTOR_PORT, reply }: Datagram): Buffer {
  const headers = Buffer.alloc(16 + 14 + 20 + 8);
  const frameLength = 14 + 20 + 8 + bytes.length;
  for (const [index, word] of [
    Math.floor(receivedAt / 1000),
    (receivedAt % 1000) * 1000,
    frameLength,
    frameLength,
  ].entries()) {
    headers.writeUInt32LE(word, index * 4);
  }
  headers.set(ETHERNET, 16);

  const ip = headers.subarray(30, 50);
  ip.writeUInt16BE(0x4500, 0);
  ip.writeUInt16BE(20 + 8 + bytes.length, 2);
  ip.writeUInt16BE(0x4011, 8); // TTL 64, UDP
  ip.writeInt32BE(parseAddress(origin.address) as number, reply ? 16 : 12);
  ip.writeInt32BE(COLLECTOR, reply ? 12 : 16);
  let sum = 0;
  for (let at = 0; at < ip.length; at += 2) sum += ip.readUInt16BE(at);
  ip.writeUInt16BE(0xffff - (sum % 0xffff), 10);

  headers.writeUInt16BE(origin.port, reply ? 52 : 50);
  headers.writeUInt16BE(port, reply ? 50 : 52);
  headers.writeUInt16BE(8 + bytes.length, 54);
  return headers;
}
