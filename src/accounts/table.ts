import type { Address } from '../values/address/address.ts';
import type { Network } from '../values/address/network.ts';
import { maskOf, writeWords } from './prefix.ts';

export interface Assignment {
  readonly network: Network;
  /** Undefined for every VRF. */
  readonly vrf: number | undefined;
  /** Empty where the owner is unknown, which keeps a wider prefix from naming one. */
  readonly name: string;
  /** Epoch ms; `until` is the first instant at which it no longer applies. */
  readonly from: number;
  readonly until: number;
}

/** An answer, and the period around the time asked about in which it stays the same. */
export interface AccountMatch {
  name: string | undefined;
  from: number;
  until: number;
}

/** Rows with one prefix length, all with a VRF or all without. */
interface Level {
  readonly id: number;
  readonly byVrf: boolean;
  readonly masks: Int32Array;
}

// A row is twelve words: four of address, these four, and two times as floats.
const LEVEL = 4;
const VRF = 5;
const NEXT = 6;
const NAME = 7;
const ROW_WORDS = 12;
const FROM = 4;
const UNTIL = 5;
/** Rows come in blocks, so that growing copies nothing. A block's names are one string. */
const BLOCK_BITS = 10;
const BLOCK_ROWS = 1 << BLOCK_BITS;
const NAME_BITS = 10;
export const MAX_NAME_LENGTH = (1 << NAME_BITS) - 1;
const NONE = -1;

interface Block {
  readonly words: Int32Array;
  readonly times: Float64Array;
  names: string;
}

/** A hash table in typed arrays: a million rows as objects would take five times the memory, and slow every GC. */
export class AccountTable {
  #size = 0;
  readonly #buckets: Int32Array;
  readonly #blocks: Block[] = [];
  readonly #levels = { ipv4: [] as Level[], ipv6: [] as Level[] };
  readonly #key = new Int32Array(4);
  #names: string[] = [];
  #namesLength = 0;

  constructor(expectedRows: number) {
    this.#buckets = new Int32Array(2 ** Math.ceil(Math.log2(expectedRows * 2 + 2))).fill(NONE);
  }

  add({ network, vrf, name, from, until }: Assignment): void {
    const row = this.#size++;
    if (row % BLOCK_ROWS === 0) this.#addBlock();
    const { words, times } = this.#blocks[row >> BLOCK_BITS] as Block;
    const at = (row % BLOCK_ROWS) * ROW_WORDS;
    const level = this.#levelOf(network, vrf !== undefined);
    writeWords(network.address, this.#key);
    const bucket = this.#bucketOf(level, vrf ?? 0);
    words.set(this.#key, at);
    words[at + LEVEL] = level.id;
    words[at + VRF] = vrf ?? 0;
    words[at + NEXT] = this.#buckets[bucket] as number;
    words[at + NAME] = (this.#namesLength << NAME_BITS) | name.length;
    times[at / 2 + FROM] = from;
    times[at / 2 + UNTIL] = until;
    this.#buckets[bucket] = row;
    this.#names.push(name);
    this.#namesLength += name.length;
  }

  /** Call it after the last `add`. */
  seal(): void {
    const last = this.#blocks.at(-1);
    if (last) last.names = this.#names.join('');
    this.#names = [];
    this.#namesLength = 0;
  }

  /** The longest prefix wins, then a row with a VRF. Rows that tie and disagree name nobody. */
  find(address: Address, vrf: number | undefined, time: number): AccountMatch {
    const match: AccountMatch = { name: undefined, from: -Infinity, until: Infinity };
    writeWords(address, this.#key);
    for (const level of typeof address === 'number' ? this.#levels.ipv4 : this.#levels.ipv6) {
      if (level.byVrf && vrf === undefined) continue;
      this.#search(level, level.byVrf ? (vrf as number) | 0 : 0, time, match);
      if (match.name !== undefined) break;
    }
    match.name ||= undefined;
    return match;
  }

  #search(level: Level, vrf: number, time: number, match: AccountMatch): void {
    for (let row = this.#buckets[this.#bucketOf(level, vrf)] as number; row !== NONE; ) {
      const { words, times, names } = this.#blocks[row >> BLOCK_BITS] as Block;
      const at = (row & (BLOCK_ROWS - 1)) * ROW_WORDS;
      row = words[at + NEXT] as number;
      if (words[at + LEVEL] !== level.id || words[at + VRF] !== vrf || !this.#hasKey(words, at, level)) continue;
      const from = times[(at >> 1) + FROM] as number;
      const until = times[(at >> 1) + UNTIL] as number;
      narrow(match, from, time);
      narrow(match, until, time);
      if (time < from || time >= until) continue;
      const place = words[at + NAME] as number;
      const name = names.slice(place >> NAME_BITS, (place >> NAME_BITS) + (place & MAX_NAME_LENGTH));
      match.name = match.name === undefined || match.name === name ? name : '';
    }
  }

  #hasKey(words: Int32Array, at: number, { masks }: Level): boolean {
    for (let word = 3; word >= 0; word--) {
      if (words[at + word] !== ((this.#key[word] as number) & (masks[word] as number))) return false;
    }
    return true;
  }

  #bucketOf({ id, masks }: Level, vrf: number): number {
    let hash = Math.imul(vrf, 0x85ebca6b) ^ id;
    for (let word = 0; word < 4; word++) {
      hash = Math.imul(hash ^ ((this.#key[word] as number) & (masks[word] as number)), 0x9e3779b1);
      hash ^= hash >>> 15;
    }
    return hash & (this.#buckets.length - 1);
  }

  #levelOf({ address, prefixLength }: Network, byVrf: boolean): Level {
    const [levels, length] =
      typeof address === 'number' ? [this.#levels.ipv4, prefixLength + 96] : [this.#levels.ipv6, prefixLength];
    const id = length * 2 + Number(byVrf);
    let level = levels.find((each) => each.id === id);
    if (!level) {
      level = { id, byVrf, masks: Int32Array.from([0, 1, 2, 3], (word) => maskOf(length, word)) };
      levels.push(level);
      levels.sort((a, b) => b.id - a.id);
    }
    return level;
  }

  #addBlock(): void {
    this.seal();
    const words = new Int32Array(BLOCK_ROWS * ROW_WORDS);
    this.#blocks.push({ words, times: new Float64Array(words.buffer), names: '' });
  }
}

function narrow(match: AccountMatch, change: number, time: number): void {
  if (change <= time) match.from = Math.max(match.from, change);
  else match.until = Math.min(match.until, change);
}
