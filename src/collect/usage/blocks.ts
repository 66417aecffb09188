import { type NatEvent, TAG_UPDATE } from '../../decode/nat/event.ts';
import type { Basis, PortKind } from '../../ecs/usage.ts';
import { DAY_MS } from '../../values/time/units.ts';

/** If more of the releases than this are of allocations that never came here, another collector gets those. */
const ELSEWHERE_SHARE = 0.05;

interface Tally {
  /** When the first allocation came. */
  since: number | undefined;
  releases: number;
  /** Of those, the ones whose allocation was after `since`, and not seen. */
  elsewhere: number;
  /** When a block that the count never had was last released. */
  lastUnknown: number | undefined;
  /** When another unit's blocks were taken over, which a failover may or may not have kept. */
  takenOver: number | undefined;
}

/** Each address has its blocks' first ports and sizes in turn. */
export type BlocksState = Tally & { readonly held: readonly (readonly [number, readonly number[]])[] };

const FRESH: Tally = { since: undefined, releases: 0, elsewhere: 0, lastUnknown: undefined, takenOver: undefined };

/** The port blocks that are held in one pool. They last for days, so each is known by name, and a repeat counts once. */
export class BlockCount {
  #tally: Tally;
  /** The ports of each block, by address and first port. Negative if another collector has counted its allocation. */
  readonly #held = new Map<number, Map<number, number>>();

  constructor(state?: BlocksState) {
    const { held, ...tally } = state ?? { ...FRESH, held: [] };
    this.#tally = tally;
    for (const [ip, flat] of held)
      for (let at = 0; at < flat.length; at += 2) this.#blocksOf(ip).set(flat[at] as number, flat[at + 1] as number);
  }

  get addresses(): Iterable<number> {
    return this.#held.keys();
  }

  /** Whether the pool hands out blocks. */
  get used(): boolean {
    return this.#held.size > 0;
  }

  begin(ip: number, event: NatEvent): void {
    const { portStart = 0, time, tags } = event;
    const [tally, blocks] = [this.#tally, this.#blocksOf(ip)];
    tally.since ??= time;
    if (tally.elsewhere <= tally.releases * ELSEWHERE_SHARE) blocks.set(portStart, sizeOf(event));
    else if (!tags?.includes(TAG_UPDATE)) change(blocks, portStart, sizeOf(event));
  }

  end(ip: number, event: NatEvent): void {
    const { portStart = 0, start = -Infinity, time } = event;
    const [tally, blocks] = [this.#tally, this.#blocksOf(ip)];
    const held = blocks.get(portStart) ?? 0;
    tally.releases++;
    if (held > 0) change(blocks, portStart, -(event.portEnd === undefined ? held : sizeOf(event)));
    else if (start < (tally.since ?? Infinity)) tally.lastUnknown = time;
    else {
      tally.elsewhere++;
      change(blocks, portStart, -sizeOf(event));
    }
  }

  basisAt(time: number): Basis {
    const { releases, since = time, lastUnknown = -Infinity, takenOver = -Infinity } = this.#tally;
    if (releases === 0 || time - takenOver < DAY_MS) return 'estimated';
    // A block that is older than the count shows only when it is released.
    return time - Math.max(since, lastUnknown) < DAY_MS ? 'partial' : 'measured';
  }

  /** Those that were not kept stay until they are allocated again. */
  takeOver(other: BlockCount, time: number): void {
    for (const [ip, blocks] of other.#held)
      for (const [first, ports] of blocks) if (!this.#blocksOf(ip).has(first)) this.#blocksOf(ip).set(first, ports);
    this.#tally.takenOver = time;
  }

  *uses(): Generator<[ip: number, kind: PortKind, ports: number]> {
    for (const [ip, blocks] of this.#held) yield [ip, 'blocks', [...blocks.values()].reduce((a, b) => a + b, 0)];
  }

  count(): number {
    let count = 0;
    for (const blocks of this.#held.values()) for (const ports of blocks.values()) count += Math.sign(ports);
    return count;
  }

  forget(): void {
    this.#tally = { ...FRESH };
    this.#held.clear();
  }

  snapshot(): BlocksState {
    return { ...this.#tally, held: Array.from(this.#held, ([ip, blocks]) => [ip, [...blocks].flat()]) };
  }

  #blocksOf(ip: number): Map<number, number> {
    return this.#held.get(ip) ?? (this.#held.set(ip, new Map()).get(ip) as Map<number, number>);
  }
}

function sizeOf({ portStart = 0, portEnd = portStart, portStep }: NatEvent): number {
  return Math.floor(Math.max(0, portEnd - portStart) / (portStep || 1)) + 1;
}

function change(blocks: Map<number, number>, first: number, by: number): void {
  const ports = (blocks.get(first) ?? 0) + by;
  if (ports === 0) blocks.delete(first);
  else blocks.set(first, ports);
}
