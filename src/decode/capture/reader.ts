import { codeOf, messageOf, UsageError } from '../../errors.ts';
import { Framer } from '../wire/framer.ts';
import { type Message, type Origin, readHeader, sameOrigin } from '../wire/message.ts';
import type { Container } from './container.ts';
import { formatOf } from './formats.ts';
import { Fragments } from './fragments.ts';
import { readInput } from './input.ts';
import { isKnownLink, type Packet, readPacket, TCP, UDP } from './packet.ts';
import type { CaptureSink, CaptureSkip } from './sink.ts';
import { TcpFlows } from './tcp.ts';
import { UdpFlows } from './udp.ts';

/** A message, or word that the templates of some origins have ended. */
export type CaptureItem = Message | { readonly ended: (origin: Origin) => boolean };

export interface CaptureEvents {
  warning(text: string): void;
  read(bytes: number): void;
}

const FILE_ORIGIN: Origin = { transport: 'file', address: '', port: 0 };
/** A capture's own packet times can step back a little. */
const JITTER_MS = 10;

interface Parser {
  push(chunk: Buffer): void;
  /** Returns what was wrong with the file, if anything. */
  end(): string | undefined;
}

/** Capture files to messages. Files that follow each other in time, as rotated captures do, are read as one. */
export class CaptureReader {
  readonly skipped: Partial<Record<CaptureSkip, number>> = {};
  readonly #events: CaptureEvents;
  readonly #sink: CaptureSink;
  readonly #udp: UdpFlows;
  readonly #tcp: TcpFlows;
  readonly #fragments: Fragments;
  #items: CaptureItem[] = [];
  #time = 0;

  constructor(events: CaptureEvents) {
    this.#events = events;
    this.#sink = {
      message: (origin, bytes) => this.#items.push({ origin, receivedAt: this.#time, bytes }),
      closed: (origin) => this.#items.push({ ended: (each) => sameOrigin(each, origin) }),
      skipped: (reason, amount) => {
        if (amount > 0) this.skipped[reason] = (this.skipped[reason] ?? 0) + amount;
      },
    };
    this.#udp = new UdpFlows(this.#sink);
    this.#tcp = new TcpFlows(this.#sink);
    this.#fragments = new Fragments(
      (packet) => this.#transport(packet),
      () => this.#sink.skipped('incomplete-datagram', 1),
    );
  }

  /** One file's items, a chunk's worth at a time. A file that cannot be read is a UsageError. */
  async *read(path: string): AsyncGenerator<CaptureItem[]> {
    const name = path === '-' ? 'the input' : path;
    let parser: Parser | undefined;
    let damage: string | undefined;
    const damagedGzip = (): void => {
      damage = 'is truncated or damaged inside its gzip compression';
    };
    try {
      for await (const chunk of readInput(path, { read: this.#events.read, damagedGzip })) {
        parser ??= this.#parserFor(formatOf(chunk, name));
        parser.push(chunk);
        yield this.#items.splice(0);
      }
    } catch (error) {
      throw codeOf(error) ? new UsageError(`cannot read ${name}: ${messageOf(error)}; check the path`) : error;
    }
    if (!parser) throw new UsageError(`${name} ${damage ?? 'is empty'}, and so is not a pcap, pcapng or IPFIX file`);
    const cut = parser.end();
    if (damage ?? cut) this.#events.warning(`${name} ${damage ?? cut}; all that is whole before that was read`);
    yield this.#items.splice(0);
  }

  /** What was still held for a fragment or segment that never came. */
  end(): CaptureItem[] {
    this.#flush();
    return this.#items.splice(0);
  }

  #flush(): void {
    this.#fragments.end();
    this.#tcp.end();
  }

  #parserFor(format: Container | 'ipfix'): Parser {
    return format === 'ipfix' ? this.#ipfixParser() : this.#packetParser(format);
  }

  #ipfixParser(): Parser {
    let damage: string | undefined;
    const framer = new Framer({
      message: (bytes) => {
        const header = readHeader(bytes);
        if (header?.length !== bytes.length) damage = 'is truncated';
        this.#items.push({ origin: FILE_ORIGIN, receivedAt: header?.exportTime ?? 0, bytes });
      },
      skipped: (length) => {
        damage ??= 'is truncated or damaged';
        this.#sink.skipped('stray-bytes', length);
      },
    });
    return {
      push: (chunk) => framer.push(chunk),
      end: () => {
        framer.end();
        // RFC 5655 7.1: a file is a transport session of its own.
        this.#sink.closed(FILE_ORIGIN);
        return damage;
      },
    };
  }

  #packetParser(container: Container): Parser {
    let rest: Buffer = Buffer.alloc(0);
    let offset = 0;
    let first = true;
    const onFrame = (linkType: number, time: number, frame: Buffer): void => {
      if (first && time < this.#time - JITTER_MS) {
        // This file does not continue the last one, whose templates could misread it.
        this.#flush();
        this.#items.push({ ended: () => true });
      }
      first = false;
      this.#time = time;
      this.#frame(linkType, frame);
    };
    return {
      push: (chunk) => {
        if (container.damaged) return;
        const bytes = rest.length > 0 ? Buffer.concat([rest, chunk]) : chunk;
        const used = container.parse(bytes, false, onFrame);
        offset += used;
        rest = bytes.subarray(used);
      },
      end: () => {
        if (container.damaged) return `is damaged at byte ${offset}`;
        container.parse(rest, true, onFrame);
        return rest.length > 0 ? 'is truncated' : undefined;
      },
    };
  }

  #frame(linkType: number, frame: Buffer): void {
    const packet = readPacket(linkType, frame);
    if (!packet || (packet.protocol !== UDP && packet.protocol !== TCP)) {
      this.#sink.skipped(isKnownLink(linkType) ? 'other-traffic' : 'unknown-link', 1);
    } else if (packet.fragment) {
      this.#fragments.add(packet, packet.fragment, this.#time);
    } else {
      this.#transport(packet);
    }
  }

  #transport(packet: Packet): void {
    (packet.protocol === UDP ? this.#udp : this.#tcp).add(packet);
  }
}
