import type { Address } from '../values/address/address.ts';

/** An address as four words. IPv4 takes its mapped form, so that one table has both families. */
export type Words = Int32Array;

const COLON = 0x3a;
const groups = new Uint16Array(8);

/** Reads the canonical text itself: going through bytes would cost more than the rest of an event. */
export function writeWords(address: Address, words: Words): void {
  if (typeof address === 'number') {
    words[0] = words[1] = 0;
    words[2] = 0xffff;
    words[3] = address;
    return;
  }
  let count = 0;
  let gap = 8;
  let value = -1;
  for (let at = 0; at <= address.length; at++) {
    const code = at < address.length ? address.charCodeAt(at) : COLON;
    if (code !== COLON) value = (Math.max(value, 0) << 4) | ((code & 15) + (code >> 6) * 9);
    else if (value < 0) gap = count;
    else {
      groups[count++] = value;
      value = -1;
    }
  }
  words[0] = words[1] = words[2] = words[3] = 0;
  for (let index = 0; index < count; index++) {
    const place = index < gap ? index : index + 8 - count;
    words[place >> 1] = (words[place >> 1] as number) | ((groups[index] as number) << (place & 1 ? 0 : 16));
  }
}

/** The mask of one of the four words under a prefix length. */
export function maskOf(prefixLength: number, word: number): number {
  const bits = prefixLength - word * 32;
  return bits <= 0 ? 0 : bits >= 32 ? -1 : -1 << (32 - bits);
}
