import { addressesIn, type Pool } from '../../config/pools.ts';
import type { NatEvent } from '../../decode/nat/event.ts';
import type { Basis, PortKind } from '../../ecs/usage.ts';
import { HOUR_MS, MINUTE_MS } from '../../values/time/units.ts';

const [TCP, UDP] = [6, 17];
/** A session counts in the generation in which it began, and two are kept. So one whose end is lost counts for 12 hours at most. */
const GENERATION_MS = 6 * HOUR_MS;
/** With no end for this long, ends are not logged, or the unit no longer serves the pool. */
const NO_ENDS_MS = 10 * MINUTE_MS;
/** The count is partial while more of the ends than this are of sessions that it never had. */
const UNKNOWN_SHARE = 0.02;
const OVERTAKING_MS = 1000;
/** It is partial too while sessions that no longer count may hold more of the pool than this. */
const AGED_SHARE = 0.1;
/** Most of those have lost their end, so each generation forgets a part of them. */
const AGED_KEPT = 0.8;
/** At a bit for each port and protocol, 64 MB. */
const MOST_PAIRED_ADDRESSES = 4096;

// An address's row has a pair of counts, for TCP and UDP, at each of these places.
const [OPEN, OPEN_OTHER_GENERATION, BEGUN, ROW_LENGTH] = [0, 2, 4, 6];

/** Plain data, but for the rows. */
interface Tally {
  /** Sessions that began before this are not counted. */
  since: number | undefined;
  generation: number;
  lastEnd: number | undefined;
  /** Ends give no start, so each is paired with its create by port. */
  paired: boolean;
  /** Creates are logged. A device that sends flow records has only ends. */
  creates: boolean;
  /** Sessions that have stopped counting with no end. */
  aged: number;
  /** In this minute. */
  ends: number;
  unknownEnds: number;
}

export type SessionsState = Tally & { readonly rows: readonly (readonly [number, readonly number[]])[] };

const FRESH: SessionsState = {
  since: undefined,
  generation: 0,
  lastEnd: undefined,
  paired: false,
  creates: false,
  aged: 0,
  ends: 0,
  unknownEnds: 0,
  rows: [],
};

/**
 * The ports that one exporter's sessions hold in one pool: starts less ends. Those add up even if a start and its end
 * reach different collectors. Every session passes here, so it allocates only for a new address.
 */
export class SessionCount {
  readonly #tally: Tally;
  readonly #rows: Map<number, number[]>;
  readonly #held = new Map<number, Uint8Array>();

  constructor(state: SessionsState = FRESH) {
    const { rows, ...tally } = state;
    this.#tally = tally;
    this.#rows = new Map(rows.map(([ip, row]) => [ip, [...row]]));
    // Which ports are held is too much for a checkpoint, and is soon learnt again.
    if (this.#tally.paired) this.forget();
  }

  begin(ip: number, { protocol, publicPort = 0, time }: NatEvent): void {
    if (protocol !== TCP && protocol !== UDP) return;
    const [tally, row, lane] = [this.#tally, this.#rowOf(ip), protocol === TCP ? 0 : 1];
    tally.creates = true;
    // The messages of a NAT's cores overtake each other a little.
    if (tally.since === undefined || (time < tally.since && time > tally.since - OVERTAKING_MS)) tally.since = time;
    add(row, BEGUN + lane, 1);
    if (tally.paired) this.#hold(ip, lane, publicPort, true);
    else if (time >= tally.since) this.#count(row, lane, time, 1);
  }

  end(ip: number, { protocol, publicPort = 0, start, time }: NatEvent, pool: Pool): void {
    if (protocol !== TCP && protocol !== UDP) return;
    const [tally, row, lane] = [this.#tally, this.#rowOf(ip), protocol === TCP ? 0 : 1];
    if (!tally.creates) {
      add(row, BEGUN + lane, 1);
      return;
    }
    if (start === undefined && !tally.paired) {
      if (addressesIn(pool) > MOST_PAIRED_ADDRESSES) return;
      tally.paired = true;
      this.forget();
    }
    tally.lastEnd = time;
    tally.ends++;
    if (tally.paired) tally.unknownEnds += this.#hold(ip, lane, publicPort, false) ? 0 : 1;
    else if ((start as number) >= (tally.since ?? Infinity)) this.#count(row, lane, start as number, -1);
    else tally.unknownEnds++;
  }

  basisAt(time: number, capacity: number): Basis {
    const { lastEnd = -Infinity, ends, unknownEnds, aged } = this.#tally;
    if (time - lastEnd > NO_ENDS_MS) return 'estimated';
    return unknownEnds > ends * UNKNOWN_SHARE || aged > capacity * AGED_SHARE ? 'partial' : 'measured';
  }

  /** With no ends, it goes by the rate at which sessions began in the `seenMs` of this minute. */
  *uses(pool: Pool, basis: Basis, seenMs: number): Generator<[ip: number, kind: PortKind, ports: number]> {
    for (const [ip, row] of this.#rows) {
      for (const [lane, kind] of (['tcp', 'udp'] as const).entries()) {
        const at = (place: number): number => row[place + lane] as number;
        const open = at(OPEN) + at(OPEN_OTHER_GENERATION);
        yield [ip, kind, basis === 'estimated' ? Math.round((at(BEGUN) * pool.session_life) / seenMs) : open];
      }
    }
  }

  /** Call it before the first record of each minute. */
  turn(minute: number): void {
    const tally = this.#tally;
    const generation = Math.floor(minute / GENERATION_MS);
    const quiet = minute - Math.max(tally.lastEnd ?? -Infinity, tally.since ?? -Infinity) > NO_ENDS_MS;
    if (quiet) this.forget();
    const reused = generation !== tally.generation && !tally.paired ? placeOf(generation) : undefined;
    if (reused !== undefined) tally.aged *= AGED_KEPT;
    for (const row of this.#rows.values()) {
      row.fill(0, BEGUN);
      if (reused === undefined) continue;
      tally.aged += (row[reused] as number) + (row[reused + 1] as number);
      row.fill(0, reused, reused + 2);
    }
    [tally.generation, tally.ends, tally.unknownEnds] = [generation, 0, 0];
  }

  /** The count begins again. */
  forget(): void {
    [this.#tally.since, this.#tally.aged] = [undefined, 0];
    for (const row of this.#rows.values()) row.fill(0, OPEN, BEGUN);
    this.#held.clear();
  }

  snapshot(): SessionsState {
    return { ...this.#tally, rows: Array.from(this.#rows, ([ip, row]) => [ip, [...row]]) };
  }

  #count(row: number[], lane: number, start: number, change: number): void {
    const { generation } = this.#tally;
    const own = Math.min(Math.floor(start / GENERATION_MS), generation);
    if (own >= generation - 1) add(row, placeOf(own) + lane, change);
    else this.#tally.aged += change;
  }

  /** Returns whether that changed anything. */
  #hold(ip: number, lane: number, port: number, held: boolean): boolean {
    const bits = this.#held.get(ip) ?? new Uint8Array(2 ** 14);
    this.#held.set(ip, bits);
    const [at, bit] = [(lane << 13) | (port >> 3), 1 << (port & 7)];
    if (((bits[at] as number) & bit) > 0 === held) return false;
    bits[at] = (bits[at] as number) ^ bit;
    add(this.#rowOf(ip), OPEN + lane, held ? 1 : -1);
    return true;
  }

  #rowOf(ip: number): number[] {
    return this.#rows.get(ip) ?? (this.#rows.set(ip, Array(ROW_LENGTH).fill(0)).get(ip) as number[]);
  }
}

const placeOf = (generation: number): number => (generation % 2 === 0 ? OPEN : OPEN_OTHER_GENERATION);

function add(row: number[], at: number, change: number): void {
  row[at] = (row[at] as number) + change;
}
