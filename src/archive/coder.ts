/** The slots that `number` needs: a tree for the bit length, and one of two bits for each length. */
export const NUMBER_SLOTS = 64 + 64 * 4;

/** After n bits a probability moves 1/(n+2) of the way, in 15 bits, so it is their mean until n stops at 255. */
const RATES = Int32Array.from({ length: 256 }, (_, seen) => Math.floor(32_768 / (seen + 2)));
const RAW_BITS = 16;

/** Shared, as one section is coded at a time and fresh memory costs more than the coding of a small pack. */
let slots = new Int32Array(1 << 16);
let coded = Buffer.allocUnsafeSlow(1 << 16);
let plain = Buffer.allocUnsafeSlow(1 << 16);

/**
 * An adaptive binary arithmetic coder, beside a stream of plain bits for what no model predicts. Each method writes its
 * value or, when reading, ignores it, and returns what was coded. So one piece of code defines both directions.
 */
export class Coder {
  readonly reading: boolean;
  readonly #input: Buffer;
  #low = 0;
  #high = -1;
  #code = 0;
  #at = 0;
  #plainAt = 0;
  #held = 0;
  #heldBits = 0;
  #slotsUsed = 0;

  /** With no input, it writes. Making one ends the use of the one before. */
  constructor(input?: Buffer) {
    this.reading = input !== undefined;
    this.#input = input ?? coded;
    if (input) while (this.#at < 4) this.#code = (this.#code << 8) | (input[this.#at++] ?? 0);
  }

  /** Sets aside that many probabilities of one half, and gives the first. */
  model(size: number): number {
    const first = this.#slotsUsed;
    this.#slotsUsed += size;
    if (this.#slotsUsed > slots.length) {
      const larger = new Int32Array(this.#slotsUsed * 2);
      larger.set(slots);
      slots = larger;
    }
    slots.fill(0, first, this.#slotsUsed);
    return first;
  }

  flag(slot: number, value: boolean): boolean {
    return this.tree(slot - 1, 1, value ? 1 : 0) === 1;
  }

  /** A value of so many bits, the highest first, each predicted by those before it. It needs 2^bits slots. */
  tree(model: number, bits: number, value: number): number {
    const { reading } = this;
    const states = slots;
    let low = this.#low;
    let high = this.#high;
    let code = this.#code;
    let node = 1;
    for (let shift = bits - 1; shift >= 0; shift--) {
      // A slot is the chance of a 1 in 16 bits, less one half, over a count of 8 bits.
      const state = states[model + node] as number;
      const chance = (state >> 8) + 32_768;
      const range = (high - low) | 0;
      const middle = (low + Math.imul(range >>> 16, chance) + (Math.imul(range & 0xffff, chance) >>> 16)) | 0;
      // Arithmetic and masks in place of branches, which the processor cannot predict here.
      const bit = reading ? isAtMost(code, middle) : (value >> shift) & 1;
      high = (middle & -bit) | (high & (bit - 1));
      low = (low & -bit) | ((middle + 1) & (bit - 1));
      const seen = state & 255;
      const step = Math.imul(32 + (65_472 & -bit) - chance, RATES[seen] as number) >> 15;
      states[model + node] = state + (step << 8) + (seen < 255 ? 1 : 0);
      node = (node << 1) | bit;
      while ((low ^ high) >>> 24 === 0) {
        if (reading) code = (code << 8) | (this.#input[this.#at++] ?? 0);
        else this.#put(high >>> 24);
        low <<= 8;
        high = (high << 8) | 255;
      }
    }
    this.#low = low;
    this.#high = high;
    this.#code = code;
    return node - (1 << bits);
  }

  /** Up to 53 plain bits, the lowest first. */
  raw(bits: number, value: number): number {
    if (bits > RAW_BITS) {
      const low = this.raw(RAW_BITS, value % 65_536);
      return this.raw(bits - RAW_BITS, Math.floor(value / 65_536)) * 65_536 + low;
    }
    const mask = (1 << bits) - 1;
    if (this.reading) {
      for (; this.#heldBits < bits; this.#heldBits += 8) {
        this.#held |= (this.#input[this.#input.length - ++this.#plainAt] ?? 0) << this.#heldBits;
      }
      const read = this.#held & mask;
      this.#held >>= bits;
      this.#heldBits -= bits;
      return read;
    }
    this.#held |= (value & mask) << this.#heldBits;
    for (this.#heldBits += bits; this.#heldBits >= 8; this.#heldBits -= 8) {
      if (this.#plainAt === plain.length) plain = doubled(plain);
      plain[this.#plainAt++] = this.#held;
      this.#held >>= 8;
    }
    return value & mask;
  }

  /** A value of up to 30 bits, of which only the highest `modelled` are predicted. */
  coarse(model: number, modelled: number, bits: number, value: number): number {
    const rest = Math.max(0, bits - modelled);
    return (this.tree(model, bits - rest, value >> rest) << rest) | this.raw(rest, value);
  }

  /** Any whole number from 0 to 2^53 - 1: its length in bits, the two bits after its first, and the rest plain. */
  number(model: number, value: number): number {
    const length = this.tree(model, 6, value < 2 ** 32 ? bitsOf(value) : 32 + bitsOf(value / 2 ** 32));
    if (length < 2) return length;
    const modelled = length === 2 ? 1 : 2;
    const rest = length - 1 - modelled;
    const unit = rest < 30 ? 1 << rest : 2 ** rest;
    const high = Math.floor(value / unit);
    const top = this.tree(model + 64 + length * 4, modelled, high) + (1 << modelled);
    return top * unit + this.raw(rest, value - high * unit);
  }

  /** What was written: the coded bytes, then the plain ones backwards, so that neither needs a length. */
  finish(): Buffer {
    for (const shift of [24, 16, 8, 0]) this.#put(this.#low >>> shift);
    this.raw(7, 0);
    return Buffer.concat([coded.subarray(0, this.#at), plain.subarray(0, this.#plainAt).reverse()]);
  }

  #put(byte: number): void {
    if (this.#at === coded.length) coded = doubled(coded);
    coded[this.#at++] = byte;
  }
}

/** How many bits a value below 2^32 needs; none for 0. */
export function bitsOf(value: number): number {
  return 32 - Math.clz32(value);
}

/** 1 or 0, for unsigned 32-bit numbers: whether `b - a` needs no borrow. */
function isAtMost(a: number, b: number): number {
  return 1 ^ (((~b & a) | (~(b ^ a) & (b - a))) >>> 31);
}

function doubled(bytes: Buffer): Buffer<ArrayBuffer> {
  const larger = Buffer.allocUnsafeSlow(bytes.length * 2);
  bytes.copy(larger);
  return larger;
}
