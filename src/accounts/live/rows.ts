import { maskOf, type Words } from '../prefix.ts';

// A row is eleven words: four of address, and these. Times are epoch seconds.
export const LENGTH = 4;
export const NEXT = 5;
export const POOL = 6;
export const SESSION = 7;
export const FROM = 8;
export const UNTIL = 9;
export const SEEN = 10;
const ROW_WORDS = 11;
const BLOCK_BITS = 14;
const IN_BLOCK = (1 << BLOCK_BITS) - 1;
const BUCKETS = 1 << 21;
/** A million lines with three addresses each, and room for those that have just ended. */
const MAX_ROWS = 4_000_000;
/** Row 0 is never used. */
export const NONE = 0;

/** Rows found by prefix, in typed arrays: as objects, a million lines would take more than the rest of the collector. */
export class LiveRows {
  size = 0;
  readonly #buckets = new Uint32Array(BUCKETS);
  readonly #words: Uint32Array[] = [];
  readonly #names: (string | undefined)[][] = [];
  #unused = 1;
  #free = NONE;
  #swept = 0;

  get(row: number, word: number): number {
    return (this.#words[row >> BLOCK_BITS] as Uint32Array)[(row & IN_BLOCK) * ROW_WORDS + word] as number;
  }

  set(row: number, word: number, value: number): void {
    (this.#words[row >> BLOCK_BITS] as Uint32Array)[(row & IN_BLOCK) * ROW_WORDS + word] = value;
  }

  name(row: number): string | undefined {
    return this.#names[row >> BLOCK_BITS]?.[row & IN_BLOCK];
  }

  setName(row: number, name: string | undefined): void {
    (this.#names[row >> BLOCK_BITS] as (string | undefined)[])[row & IN_BLOCK] = name;
  }

  /** The rows for that prefix of the address: the first, or the one `after` another. */
  find(address: Words, length: number, after = NONE): number {
    let row = after === NONE ? (this.#buckets[bucketOf(address, length)] as number) : this.get(after, NEXT);
    while (row !== NONE && !this.#matches(row, address, length)) row = this.get(row, NEXT);
    return row;
  }

  /** NONE if there is no room. */
  add(address: Words, length: number): number {
    if (this.size >= MAX_ROWS) return NONE;
    const row = this.#free || this.#unused++;
    if (row === this.#free) this.#free = this.get(row, NEXT);
    if (row >> BLOCK_BITS === this.#words.length) {
      this.#words.push(new Uint32Array(ROW_WORDS << BLOCK_BITS));
      this.#names.push(new Array(1 << BLOCK_BITS).fill(undefined));
    }
    const bucket = bucketOf(address, length);
    for (let word = 0; word < 4; word++) this.set(row, word, (address[word] as number) & maskOf(length, word));
    this.set(row, LENGTH, length);
    this.set(row, NEXT, this.#buckets[bucket] as number);
    this.#buckets[bucket] = row;
    this.size++;
    return row;
  }

  /** Frees the stale rows in the next few buckets. */
  sweep(buckets: number, isStale: (row: number) => boolean): void {
    for (let left = buckets; left > 0; left--) {
      const bucket = this.#swept;
      this.#swept = (bucket + 1) % BUCKETS;
      for (let previous = NONE, row = this.#buckets[bucket] as number; row !== NONE; ) {
        const next = this.get(row, NEXT);
        if (isStale(row)) {
          if (previous === NONE) this.#buckets[bucket] = next;
          else this.set(previous, NEXT, next);
          this.set(row, NEXT, this.#free);
          this.setName(row, undefined);
          this.#free = row;
          this.size--;
        } else previous = row;
        row = next;
      }
    }
  }

  #matches(row: number, address: Words, length: number): boolean {
    for (let word = 3; word >= 0; word--) {
      if ((this.get(row, word) | 0) !== ((address[word] as number) & maskOf(length, word))) return false;
    }
    return this.get(row, LENGTH) === length;
  }
}

function bucketOf(address: Words, length: number): number {
  let hash = length;
  for (let word = 0; word < 4; word++) {
    hash = Math.imul(hash ^ ((address[word] as number) & maskOf(length, word)), 0x9e3779b1);
    hash ^= hash >>> 15;
  }
  return hash & (BUCKETS - 1);
}
