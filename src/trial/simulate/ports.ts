import type { Random } from './random.ts';

const FIRST_PORT = 1024;
const ATTEMPTS = 16;
/** How often a session gets the port that was freed longest ago, so that reuse shows even in a short run. */
const REUSE_SHARE = 0.05;

/** The ports of one public address and protocol. No two sessions hold one at once. */
export class PortPool {
  readonly #taken = new Uint8Array(65_536 / 8);
  readonly #resting: { port: number; until: number }[] = [];

  /** Undefined if no free port was found: a translation failure. */
  allocate(now: number, random: Random): number | undefined {
    const reuse = random.chance(REUSE_SHARE);
    for (let rested = this.#resting[0]; rested && rested.until <= now; rested = this.#resting[0]) {
      this.#resting.shift();
      if (reuse) return rested.port;
      this.#flip(rested.port);
    }
    for (let attempt = 0; attempt < ATTEMPTS; attempt++) {
      const port = random.between(FIRST_PORT, 65_536);
      if ((this.#taken[port >> 3] as number) & (1 << (port & 7))) continue;
      this.#flip(port);
      return port;
    }
    return undefined;
  }

  release(port: number, until: number): void {
    this.#resting.push({ port, until });
  }

  #flip(port: number): void {
    this.#taken[port >> 3] = (this.#taken[port >> 3] as number) ^ (1 << (port & 7));
  }
}
