import type { Origin } from '../../decode/wire/message.ts';
import { formatAddress, parseAddress } from '../../values/address/address.ts';
import { contains, type Network } from '../../values/address/network.ts';
import type { JournalWriter } from '../journal/writer.ts';
import { ENTRY, encodeOrigin } from './entries.ts';
import type { Losses } from './losses.ts';

/** Messages wait this long for others to share a write with. */
const WRITE_DELAY_MS = 5;
const MAX_CACHED_PEERS = 16_384;
const MAX_LABELLED = 1024;

/** Metrics name the first exporters only, as spoofed addresses must not make series without end. */
export function labelFor(address: string, labelled: ReadonlyMap<string, unknown>): string {
  return labelled.size < MAX_LABELLED || labelled.has(address) ? address : 'other';
}

export interface Traffic {
  messages: number;
  bytes: number;
  lastSeen: number;
}

/** A sender, with all that need not be worked out again for each of its messages. */
export interface Peer {
  readonly origin: Origin;
  readonly encoded: Buffer;
  readonly allowed: boolean;
  traffic?: Traffic;
}

/** The way from every socket into the journal. */
export class Intake {
  readonly traffic = new Map<string, Traffic>();
  readonly journal: JournalWriter;
  readonly losses: Losses;
  #allow: readonly Network[];
  readonly #udpPeers = new Map<string, Map<number, Peer>>();
  #cached = 0;
  #writeDue = false;
  readonly #writeTimer: NodeJS.Timeout;

  constructor(journal: JournalWriter, losses: Losses, allow: readonly Network[]) {
    this.journal = journal;
    this.losses = losses;
    this.#allow = allow;
    this.#writeTimer = setTimeout(() => {
      this.#writeDue = false;
      journal.flush();
    }, WRITE_DELAY_MS);
  }

  peer(transport: 'udp' | 'tcp', remoteAddress: string, port: number): Peer {
    const address = parseAddress(remoteAddress) ?? 0;
    const origin = { transport, address: formatAddress(address), port };
    return { origin, encoded: encodeOrigin(origin), allowed: this.allows(origin.address) };
  }

  allows(sender: string): boolean {
    const address = parseAddress(sender) ?? 0;
    return this.#allow.length === 0 || this.#allow.some((network) => contains(network, address));
  }

  allow(networks: readonly Network[]): void {
    this.#allow = networks;
    this.#udpPeers.clear();
    this.#cached = 0;
  }

  datagram(bytes: Buffer, remoteAddress: string, port: number): void {
    const peer = this.#udpPeers.get(remoteAddress)?.get(port) ?? this.#addUdpPeer(remoteAddress, port);
    if (!peer.allowed) this.losses.add('not-allowed', peer.origin.address, { messages: 1, bytes: bytes.length });
    else this.message(peer, bytes, { droppable: true });
  }

  /** A message that is not `droppable` is taken even by a full journal, as its connection is about to be paused. */
  message(peer: Peer, bytes: Buffer, { droppable }: { droppable: boolean }): void {
    const now = Date.now();
    peer.traffic ??= this.#trafficOf(peer.origin.address);
    peer.traffic.messages++;
    peer.traffic.bytes += bytes.length;
    peer.traffic.lastSeen = now;
    if (droppable && this.journal.full) {
      this.losses.add('journal-full', peer.origin.address, { messages: 1, bytes: bytes.length });
    } else {
      this.#append(ENTRY.message, now, peer.encoded, bytes);
    }
  }

  closed(peer: Peer): void {
    // A health check that sent nothing left no templates.
    if (peer.traffic) this.#append(ENTRY.closed, Date.now(), peer.encoded);
  }

  #append(kind: number, now: number, head: Buffer, body?: Buffer): void {
    this.journal.append(kind, now, head, body);
    if (!this.#writeDue) this.#writeTimer.refresh();
    this.#writeDue = true;
  }

  #addUdpPeer(remoteAddress: string, port: number): Peer {
    if (++this.#cached > MAX_CACHED_PEERS) {
      this.#udpPeers.clear();
      this.#cached = 0;
    }
    const peer = this.peer('udp', remoteAddress, port);
    this.#udpPeers.set(remoteAddress, (this.#udpPeers.get(remoteAddress) ?? new Map()).set(port, peer));
    return peer;
  }

  #trafficOf(address: string): Traffic {
    const label = labelFor(address, this.traffic);
    const traffic = this.traffic.get(label) ?? { messages: 0, bytes: 0, lastSeen: 0 };
    this.traffic.set(label, traffic);
    return traffic;
  }
}
