import { type Container, MAX_FRAME_BYTES, type OnFrame, readUint16, readUint32 } from './container.ts';

const SECTION = 0x0a0d0d0a;
const BYTE_ORDER = 0x1a2b3c4d;
const INTERFACE = 1;
const OBSOLETE_PACKET = 2;
const SIMPLE_PACKET = 3;
const ENHANCED_PACKET = 6;
const OPTION_RESOLUTION = 9;
const OPTION_OFFSET = 14;
const MAX_INTERFACES = 65_536;
/** The latest time that classic pcap can hold; anything later is damage. */
const LATEST_MS = 2 ** 32 * 1000;

interface Interface {
  readonly linkType: number;
  unitsPerSecond: bigint;
  offsetMs: number;
}

/** draft-ietf-opsawg-pcapng. */
export class Pcapng implements Container {
  damaged = false;
  #littleEndian = false;
  #interfaces: Interface[] = [];
  #time = 0;

  static matches(bytes: Buffer): boolean {
    return bytes.readUInt32BE(0) === SECTION;
  }

  parse(bytes: Buffer, final: boolean, onFrame: OnFrame): number {
    let at = 0;
    while (bytes.length - at >= 12) {
      if (bytes.readUInt32BE(at) === SECTION) {
        this.#littleEndian = bytes.readUInt32LE(at + 8) === BYTE_ORDER;
        this.#interfaces = [];
      }
      const length = readUint32(bytes, at + 4, this.#littleEndian);
      const whole = at + length <= bytes.length;
      this.damaged = length < 12 || length % 4 !== 0 || length > MAX_FRAME_BYTES;
      if (this.damaged || (!whole && !final)) break;
      this.#readBlock(readUint32(bytes, at, this.#littleEndian), bytes.subarray(at + 8, at + length - 4), onFrame);
      if (!whole) break;
      at += length;
    }
    return at;
  }

  #readBlock(type: number, body: Buffer, onFrame: OnFrame): void {
    const littleEndian = this.#littleEndian;
    if (type === INTERFACE && body.length >= 8 && this.#interfaces.length < MAX_INTERFACES) {
      this.#interfaces.push(readInterface(body, littleEndian));
    } else if (type === SIMPLE_PACKET && body.length >= 4) {
      onFrame(this.#interfaces[0]?.linkType ?? -1, this.#time, body.subarray(4, 4 + readUint32(body, 0, littleEndian)));
    } else if ((type === ENHANCED_PACKET || type === OBSOLETE_PACKET) && body.length >= 20) {
      const from = this.#interfaces[(type === ENHANCED_PACKET ? readUint32 : readUint16)(body, 0, littleEndian)];
      const units = (BigInt(readUint32(body, 4, littleEndian)) << 32n) | BigInt(readUint32(body, 8, littleEndian));
      const time = from ? Number((units * 1000n) / from.unitsPerSecond) + from.offsetMs : -1;
      if (time >= 0 && time <= LATEST_MS) this.#time = time;
      onFrame(from?.linkType ?? -1, this.#time, body.subarray(20, 20 + readUint32(body, 12, littleEndian)));
    }
  }
}

function readInterface(body: Buffer, littleEndian: boolean): Interface {
  const found: Interface = { linkType: readUint16(body, 0, littleEndian), unitsPerSecond: 1_000_000n, offsetMs: 0 };
  for (let at = 8; at + 4 <= body.length; ) {
    const code = readUint16(body, at, littleEndian);
    const value = body.subarray(at + 4, at + 4 + readUint16(body, at + 2, littleEndian));
    if (code === OPTION_RESOLUTION && value.length === 1) {
      // The top bit chooses powers of two.
      const resolution = value.readUInt8(0);
      found.unitsPerSecond = (resolution & 0x80 ? 2n : 10n) ** BigInt(resolution & 0x7f);
    } else if (code === OPTION_OFFSET && value.length === 8) {
      found.offsetMs = Number(littleEndian ? value.readBigInt64LE() : value.readBigInt64BE()) * 1000;
    }
    at += 4 + ((value.length + 3) & ~3);
  }
  return found;
}
