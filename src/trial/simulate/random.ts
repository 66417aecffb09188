/** A seeded generator (sfc32): the same seed gives the same traffic on every machine. */
export class Random {
  #a = 0x9e3779b9 | 0;
  #b: number;
  #c: number;
  #counter = 1;

  constructor(seed: number) {
    this.#b = seed | 0;
    this.#c = (seed / 2 ** 32) | 0;
    for (let round = 0; round < 16; round++) this.next();
  }

  /** From 0 up to 1. */
  next(): number {
    const result = (this.#a + this.#b + this.#counter++) | 0;
    this.#counter |= 0;
    this.#a = this.#b ^ (this.#b >>> 9);
    this.#b = (this.#c + (this.#c << 3)) | 0;
    this.#c = (((this.#c << 21) | (this.#c >>> 11)) + result) | 0;
    return (result >>> 0) / 2 ** 32;
  }

  /** A whole number from `min` up to, but not including, `max`. */
  between(min: number, max: number): number {
    return min + Math.floor(this.next() * (max - min));
  }

  chance(probability: number): boolean {
    return this.next() < probability;
  }

  /** An index below `count`, low ones far more often. */
  skewed(count: number): number {
    const share = this.next();
    return Math.floor(share * share * count);
  }

  pick<Item>(items: readonly Item[]): Item {
    return items[this.between(0, items.length)] as Item;
  }
}
