import { formatAddress } from '../../values/address/address.ts';
import { Framer } from '../wire/framer.ts';
import type { Origin } from '../wire/message.ts';
import type { Packet } from './packet.ts';
import type { CaptureSink } from './sink.ts';

const FIN = 1;
const SYN = 2;
const RST = 4;
/** Connections not yet known to carry exports, and those over; the oldest is forgotten first. */
const MAX_UNPROVEN = 1024;
/** A stream joined in the middle shows a whole message within two of the largest. */
const SEARCH_BYTES = 2 * 65_536;
/** Segments held, over all connections, for a missing one; beyond this the capture has lost it. */
const MAX_EARLY_BYTES = 16 * 1024 * 1024;
const MAX_EARLY_SEGMENTS = 4096;

interface Segment {
  readonly sequence: number;
  readonly data: Buffer;
  /** The data's length on the wire. */
  readonly length: number;
  readonly fin: boolean;
}

/** One direction of a connection. */
class Connection {
  readonly initial: number | undefined;
  proven = false;
  over = false;
  earlyBytes = 0;
  #next: number;
  #stray = 0;
  #packets = 0;
  readonly #early: Segment[] = [];
  readonly #origin: Origin;
  readonly #sink: CaptureSink;
  readonly #framer: Framer;

  constructor(origin: Origin, sink: CaptureSink, next: number, initial: number | undefined) {
    this.initial = initial;
    this.#next = next;
    this.#origin = origin;
    this.#sink = sink;
    const message = (bytes: Buffer): void => {
      this.proven = true;
      sink.message(origin, bytes);
    };
    this.#framer = new Framer({ message, skipped: (length) => (this.#stray += length) }, false);
  }

  add(segment: Segment): void {
    this.#packets++;
    if (this.#ahead(segment) > 0) {
      const after = this.#early.findLastIndex((each) => this.#ahead(each) <= this.#ahead(segment));
      this.#early.splice(after + 1, 0, { ...segment, data: Buffer.from(segment.data) });
      this.earlyBytes += segment.data.length;
    } else {
      this.#take(segment);
    }
    this.drain(this.#early.length > MAX_EARLY_SEGMENTS);
    if (!this.proven && this.#stray > (this.initial === undefined ? SEARCH_BYTES : 0)) this.close();
  }

  /** Takes the held segments that are next; with `skipHoles`, all of them. */
  drain(skipHoles: boolean): void {
    for (let segment = this.#early[0]; segment && (skipHoles || this.#ahead(segment) <= 0); segment = this.#early[0]) {
      this.#early.shift();
      this.earlyBytes -= segment.data.length;
      this.#take(segment);
    }
  }

  close(): void {
    this.drain(true);
    if (this.over) return;
    this.over = true;
    this.#framer.end();
    if (!this.proven) {
      this.#sink.skipped('other-traffic', this.#packets);
      return;
    }
    this.#sink.skipped('stray-bytes', this.#stray);
    this.#sink.closed(this.#origin);
  }

  #ahead(segment: Segment): number {
    return (segment.sequence - this.#next) | 0;
  }

  #take(segment: Segment): void {
    const ahead = this.#ahead(segment);
    if (this.over || ahead + segment.length < 0) return;
    if (ahead > 0) this.#framer.end();
    this.#framer.push(segment.data.subarray(Math.max(0, -ahead)));
    if (segment.data.length < segment.length && ahead + segment.length > 0) this.#framer.end();
    this.#next = (segment.sequence + segment.length) >>> 0;
    if (segment.fin) this.close();
  }
}

/** Rebuilds TCP streams, with retransmissions, reordering and holes, and picks out those that carry exports. */
export class TcpFlows {
  readonly #proven = new Map<string, Connection>();
  readonly #others = new Map<string, Connection>();
  readonly #sink: CaptureSink;
  #earlyBytes = 0;

  constructor(sink: CaptureSink) {
    this.#sink = sink;
  }

  add(packet: Packet): void {
    const { payload } = packet;
    const start = payload.length < 20 ? 0 : (payload.readUInt8(12) >> 4) * 4;
    if (start < 20 || start > packet.length) {
      this.#sink.skipped('other-traffic', 1);
      return;
    }
    const flags = payload.readUInt8(13);
    const length = packet.length - start;
    // A bare acknowledgement holds nothing to lose.
    if (length === 0 && !(flags & (SYN | FIN | RST))) return;
    const sequence = (payload.readUInt32BE(4) + (flags & SYN ? 1 : 0)) >>> 0;
    const key = `${packet.source} ${packet.destination} ${payload.readInt32BE(0)}`;
    const connection = this.#connection(key, packet, sequence, (flags & SYN) !== 0);
    if (connection.over) {
      if (!connection.proven) this.#sink.skipped('other-traffic', 1);
      return;
    }
    this.#change(connection, () => {
      connection.add({ sequence, data: payload.subarray(start), length, fin: (flags & FIN) !== 0 });
      if (flags & RST) connection.close();
      else if (this.#earlyBytes > MAX_EARLY_BYTES) connection.drain(true);
    });
    this.#file(key, connection);
  }

  end(): void {
    for (const connections of [this.#proven, this.#others]) {
      for (const connection of connections.values()) this.#close(connection);
      connections.clear();
    }
  }

  #connection(key: string, packet: Packet, sequence: number, syn: boolean): Connection {
    const known = this.#proven.get(key) ?? this.#others.get(key);
    if (known && (!syn || known.initial === sequence)) return known;
    if (known) this.#close(known);
    const origin = {
      transport: 'tcp',
      address: formatAddress(packet.source),
      port: packet.payload.readUInt16BE(0),
    } as const;
    return new Connection(origin, this.#sink, sequence, syn ? sequence : undefined);
  }

  #file(key: string, connection: Connection): void {
    const live = connection.proven && !connection.over;
    (live ? this.#others : this.#proven).delete(key);
    (live ? this.#proven : this.#others).set(key, connection);
    for (const [oldest, each] of this.#others) {
      if (this.#others.size <= MAX_UNPROVEN) break;
      this.#close(each);
      this.#others.delete(oldest);
    }
  }

  #close(connection: Connection): void {
    this.#change(connection, () => connection.close());
  }

  #change(connection: Connection, action: () => void): void {
    const before = connection.earlyBytes;
    action();
    this.#earlyBytes += connection.earlyBytes - before;
  }
}
