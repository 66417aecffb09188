import type { Packet } from './packet.ts';

/** As long as Linux waits; after that the same id is another datagram. */
const TIMEOUT_MS = 30_000;
const MAX_DATAGRAMS = 256;
const MAX_LENGTH = 65_535;

interface Partial {
  readonly packet: Packet;
  readonly since: number;
  /** By offset, so that a repeated fragment replaces itself. */
  readonly pieces: Map<number, Buffer>;
  bytes: number;
  length: number | undefined;
}

/** Puts IP fragments together, in any order. */
export class Fragments {
  readonly #partials = new Map<string, Partial>();
  readonly #deliver: (packet: Packet) => void;
  readonly #incomplete: () => void;

  /** A datagram that lacks a fragment is delivered as far as it goes, after `incomplete`. */
  constructor(deliver: (packet: Packet) => void, incomplete: () => void) {
    this.#deliver = deliver;
    this.#incomplete = incomplete;
  }

  add(packet: Packet, fragment: NonNullable<Packet['fragment']>, time: number): void {
    for (const [key, { since }] of this.#partials) {
      if (time - since <= TIMEOUT_MS && this.#partials.size < MAX_DATAGRAMS) break;
      this.#giveUp(key);
    }
    const key = `${packet.source} ${packet.destination} ${packet.protocol} ${fragment.id}`;
    const bare = { ...packet, payload: Buffer.alloc(0), fragment: undefined };
    const partial = this.#partials.get(key) ?? {
      packet: bare,
      since: time,
      pieces: new Map(),
      bytes: 0,
      length: undefined,
    };
    this.#partials.set(key, partial);
    partial.bytes += packet.payload.length - (partial.pieces.get(fragment.offset)?.length ?? 0);
    partial.pieces.set(fragment.offset, Buffer.from(packet.payload));
    if (!fragment.more) partial.length = fragment.offset + packet.length;

    const payload = partial.length !== undefined && partial.bytes >= partial.length ? joined(partial) : undefined;
    if (payload && payload.length >= (partial.length ?? 0)) {
      this.#partials.delete(key);
      this.#deliver({ ...partial.packet, payload, length: payload.length });
    } else if (partial.bytes > 2 * MAX_LENGTH) {
      this.#giveUp(key);
    }
  }

  end(): void {
    for (const key of this.#partials.keys()) this.#giveUp(key);
  }

  #giveUp(key: string): void {
    const partial = this.#partials.get(key) as Partial;
    this.#partials.delete(key);
    this.#incomplete();
    const payload = joined(partial);
    if (payload.length > 0) this.#deliver({ ...partial.packet, payload, length: partial.length ?? MAX_LENGTH });
  }
}

/** The datagram up to its first hole. */
function joined({ pieces }: Partial): Buffer {
  const parts: Buffer[] = [];
  let length = 0;
  for (const [offset, piece] of [...pieces].sort(([a], [b]) => a - b)) {
    if (offset > length) break;
    parts.push(piece.subarray(length - offset));
    length = Math.max(length, offset + piece.length);
  }
  return Buffer.concat(parts);
}
