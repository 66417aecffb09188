import type { Address } from '../values/address/address.ts';
import { writeWords } from './prefix.ts';
import type { AccountSource } from './source.ts';
import type { AccountMatch, AccountTable } from './table.ts';

const SLOT_BITS = 18;
// A slot is eight words: four of address, and these. Its answer is valid from one epoch second until another.
const VRF = 4;
const HAS_VRF = 5;
const FROM = 6;
const UNTIL = 7;
const SLOT_WORDS = 8;
/** A subscriber may have any of so many neighbouring slots. With one, a tenth of 65,000 would find theirs taken. */
const WAYS = 4;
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
    writeWords(address, key);
    key[VRF] = vrf ?? 0;
    key[HAS_VRF] = vrf === undefined ? 0 : 1;
    let hash = 0;
    for (let word = 0; word <= VRF; word++) hash = Math.imul(hash ^ (hash >>> 15) ^ (key[word] as number), 0x9e3779b1);
    const home = hash >>> (32 - SLOT_BITS);
    let slot = home;
    for (let way = 0; way < WAYS; way++) {
      if (!this.#isFree(home ^ way) && !this.#hasKey(home ^ way)) continue;
      slot = home ^ way;
      if (this.#isValidAt(slot, time)) return this.#names[slot];
      break;
    }

    const match = this.#table.find(address, vrf, time);
    if (this.#isFree(slot) || ++this.#misses % EVICT_EVERY === 0) this.#keep(slot, match);
    return match.name;
  }

  #isFree(slot: number): boolean {
    return this.#seconds[slot * SLOT_WORDS + UNTIL] === 0;
  }

  #hasKey(slot: number): boolean {
    for (let word = HAS_VRF; word >= 0; word--) {
      if (this.#slots[slot * SLOT_WORDS + word] !== this.#key[word]) return false;
    }
    return true;
  }

  /** Never, for a free slot. */
  #isValidAt(slot: number, time: number): boolean {
    const at = slot * SLOT_WORDS;
    return time >= (this.#seconds[at + FROM] as number) * 1000 && time < (this.#seconds[at + UNTIL] as number) * 1000;
  }

  #keep(slot: number, { name, from, until }: AccountMatch): void {
    const at = slot * SLOT_WORDS;
    this.#slots.set(this.#key, at);
    this.#seconds[at + FROM] = toWord(Math.ceil(from / 1000));
    this.#seconds[at + UNTIL] = toWord(Math.floor(until / 1000));
    // A copy, since a slice would point back into the table.
    this.#names[slot] = name && Buffer.from(name).toString();
  }
}

function toWord(value: number): number {
  return Math.min(Math.max(value, 0), 0xffff_ffff);
}
