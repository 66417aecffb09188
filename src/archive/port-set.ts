export interface PortSet {
  /** In order. */
  readonly ports: Uint16Array;
  /** Some record has a block of ports, or none. */
  readonly anyPort: boolean;
}

/** Whether a record of its pack may concern that port. */
export function mayConcern({ ports, anyPort }: PortSet, port: number): boolean {
  let [low, high] = [0, ports.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if ((ports[middle] as number) < port) low = middle + 1;
    else high = middle;
  }
  return anyPort || ports[low] === port;
}

/** So many zeros stand for a gap that follows in full, as between two clusters of ports. */
const ESCAPE = 16;
const PORT_BITS = 16;
const [SHIFT_BITS, COUNT_BITS] = [4, 17];

/** Rice codes of the gaps. A lookup reads those of thousands of packs, which the arithmetic coder would make too slow. */
export function encodePorts({ ports, anyPort }: PortSet): Buffer {
  const gaps = ports.map((port, at) => (at === 0 ? port : port - (ports[at - 1] as number) - 1));
  const { shift, bits } = cheapest(gaps);
  const bytes = Buffer.alloc(Math.ceil((1 + SHIFT_BITS + COUNT_BITS + bits) / 8));
  let [at, held, heldBits] = [0, 0, 0];
  const put = (width: number, value: number): void => {
    held = (held << width) | value;
    for (heldBits += width; heldBits >= 8; heldBits -= 8) bytes[at++] = held >> (heldBits - 8);
  };
  put(1, Number(anyPort));
  put(SHIFT_BITS, shift);
  put(COUNT_BITS, gaps.length);
  for (const gap of gaps) {
    const zeros = gap >> shift;
    if (zeros < ESCAPE) {
      put(zeros + 1, 1);
      put(shift, gap - (zeros << shift));
    } else {
      put(ESCAPE, 0);
      put(PORT_BITS, gap);
    }
  }
  put(-heldBits & 7, 0);
  return bytes;
}

/** The best shift is near the logarithm of the mean gap, or lower where ports cluster. */
function cheapest(gaps: Uint16Array): { shift: number; bits: number } {
  const mean = gaps.reduce((sum, gap) => sum + gap, 0) / gaps.length;
  let best = { shift: 0, bits: Infinity };
  for (let shift = 31 - Math.clz32(mean | 1); shift >= 0; shift--) {
    let bits = 0;
    for (const gap of gaps) bits += gap >> shift < ESCAPE ? (gap >> shift) + 1 + shift : ESCAPE + PORT_BITS;
    if (bits > best.bits) break;
    best = { shift, bits };
  }
  return best;
}

export function decodePorts(body: Buffer): PortSet {
  const bytes = Buffer.concat([body], body.length + 4);
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  /** At least 25 bits from that one on, the first highest. */
  const from = (bit: number): number => view.getInt32(bit >> 3) << (bit & 7);
  const head = from(0);
  const shift = (head << 1) >>> (32 - SHIFT_BITS);
  const ports = new Uint16Array((head << (1 + SHIFT_BITS)) >>> (32 - COUNT_BITS));
  for (let at = 0, port = -1, bit = 1 + SHIFT_BITS + COUNT_BITS; at < ports.length; at++) {
    const zeros = Math.clz32(from(bit));
    if (zeros < ESCAPE) {
      // The one that ends the zeros is read with the low bits, and taken off again.
      port += 1 + ((zeros - 1) << shift) + (from(bit + zeros) >>> (31 - shift));
      bit += zeros + 1 + shift;
    } else {
      port += 1 + (from(bit + ESCAPE) >>> (32 - PORT_BITS));
      bit += ESCAPE + PORT_BITS;
    }
    ports[at] = port;
  }
  return { ports, anyPort: head < 0 };
}
