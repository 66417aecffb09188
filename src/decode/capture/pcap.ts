import { type Container, MAX_FRAME_BYTES, type OnFrame, readUint32 } from './container.ts';

const FILE_HEADER = 24;
const RECORD_HEADER = 16;
/** How many of a time's fractional units make a ms, by magic number. */
const UNITS_PER_MS = new Map([
  [0xa1b2c3d4, 1000],
  [0xa1b23c4d, 1_000_000],
]);

/** The classic libpcap format. */
export class Pcap implements Container {
  damaged = false;
  #littleEndian = false;
  #unitsPerMs = 0;
  #linkType = 0;

  static matches(bytes: Buffer, at = 0): boolean {
    return UNITS_PER_MS.has(bytes.readUInt32BE(at)) || UNITS_PER_MS.has(bytes.readUInt32LE(at));
  }

  parse(bytes: Buffer, final: boolean, onFrame: OnFrame): number {
    let at = 0;
    while (bytes.length - at >= RECORD_HEADER) {
      // Checked at every record, so that `cat a.pcap b.pcap` reads whole.
      if (this.#unitsPerMs === 0 || (Pcap.matches(bytes, at) && this.#isVersion2(bytes, at))) {
        if (bytes.length - at < FILE_HEADER) break;
        this.#readHeader(bytes, at);
        at += FILE_HEADER;
        continue;
      }
      const littleEndian = this.#littleEndian;
      const length = readUint32(bytes, at + 8, littleEndian);
      const end = at + RECORD_HEADER + length;
      this.damaged = length > MAX_FRAME_BYTES;
      if (this.damaged || (end > bytes.length && !final)) break;
      const fraction = Math.floor(readUint32(bytes, at + 4, littleEndian) / this.#unitsPerMs);
      onFrame(
        this.#linkType,
        readUint32(bytes, at, littleEndian) * 1000 + fraction,
        bytes.subarray(at + RECORD_HEADER, end),
      );
      if (end > bytes.length) break;
      at = end;
    }
    return at;
  }

  #isVersion2(bytes: Buffer, at: number): boolean {
    return [0x00020004, 0x02000400].includes(bytes.readUInt32BE(at + 4));
  }

  #readHeader(bytes: Buffer, at: number): void {
    this.#littleEndian = UNITS_PER_MS.has(bytes.readUInt32LE(at));
    this.#unitsPerMs = UNITS_PER_MS.get(readUint32(bytes, at, this.#littleEndian)) as number;
    // The upper bits describe the frame check sequence.
    this.#linkType = readUint32(bytes, at + 20, this.#littleEndian) & 0xffff;
  }
}
