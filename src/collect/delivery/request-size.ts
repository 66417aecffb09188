/** Under a limit that stays, at most one request in this many is spent on trying a larger size. */
const MAX_PATIENCE = 32;

/** The largest request worth sending. It halves at each 413, and doubles again in case the limit was raised. */
export class RequestSize {
  limit = Infinity;
  #rejected = Infinity;
  /** Requests that have passed since the limit last changed, and how many must before it doubles. */
  #passed = 0;
  #patience = 1;
  #grown = false;

  tooLarge(bytes: number): void {
    if (this.#grown) this.#patience = Math.min(MAX_PATIENCE, this.#patience * 4);
    this.limit = Math.min(this.limit, bytes / 2);
    [this.#rejected, this.#passed, this.#grown] = [bytes, 0, false];
  }

  passed(bytes: number): void {
    if (bytes >= this.#rejected) this.#patience = 1;
    if (++this.#passed < this.#patience) return;
    this.limit = Math.max(this.limit, bytes) * 2;
    [this.#passed, this.#grown] = [0, true];
  }
}
