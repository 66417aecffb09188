import type { Address } from '../address/address.ts';
import { writeWords } from './prefix.ts';
import type { AccountSource } from './source.ts';
import type { AccountTable } from './table.ts';

const SLOT_BITS = 18;
// A slot is eight words: four of address, and these. Its answer holds from one epoch second until another.
const VRF = 4;
const HAS_VRF = 5;
const FROM = 6;
const UNTIL = 7;
const SLOT_WORDS = 8;
/** A slot in use is given up on one miss in so many, so that more subscribers than slots cost little extra. */
const EVICT_EVERY = 8;

/**
 * The answers for the subscribers that are active, close together. In a table of a million rows, a search is nearly all
 * waiting for memory, and takes four times as long.
 */
export class RecentAccounts implements AccountSource {
  readonly #table: AccountTable;
  readonly #slots = new Int32Array(SLOT_WORDS << SLOT_BITS);
  readonly #seconds = new Uint32Array(this.#slots.buffer);
  readonly #names = new Array<string | undefined>(1 << SLOT_BITS).fill(undefined);
  readonly #key = new Int32Array(HAS_VRF + 1);
  #misses = 0;

  constructor(table: AccountTable) {
    this.#table = table;
  }

  nameAt(address: Address, vrf: number | undefined, time: number): string | undefined {
    const key = this.#key;
    const slots = this.#slots;
    const seconds = this.#seconds;
    writeWords(address, key);
    key[VRF] = vrf ?? 0;
    key[HAS_VRF] = vrf === undefined ? 0 : 1;
    let hash = 0;
    for (let word = 0; word <= VRF; word++) hash = Math.imul(hash ^ (hash >>> 15) ^ (key[word] as number), 0x9e3779b1);
    const slot = hash >>> (32 - SLOT_BITS);
    const at = slot * SLOT_WORDS;
    let same = time >= (seconds[at + FROM] as number) * 1000 && time < (seconds[at + UNTIL] as number) * 1000;
    for (let word = 0; same && word <= HAS_VRF; word++) same = slots[at + word] === key[word];
    if (same) return this.#names[slot];

    const { name, from, until } = this.#table.find(address, vrf, time);
    if (seconds[at + UNTIL] === 0 || ++this.#misses % EVICT_EVERY === 0) {
      slots.set(key, at);
      seconds[at + FROM] = toWord(Math.ceil(from / 1000));
      seconds[at + UNTIL] = toWord(Math.floor(until / 1000));
      // A copy, since a slice would point back into the table.
      this.#names[slot] = name && Buffer.from(name).toString();
    }
    return name;
  }
}

function toWord(value: number): number {
  return Math.min(Math.max(value, 0), 0xffff_ffff);
}
