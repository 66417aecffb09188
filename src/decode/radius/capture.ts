import { formatAddress } from '../../values/address/address.ts';
import type { Container } from '../capture/container.ts';
import { Fragments } from '../capture/fragments.ts';
import { type Packet, readPacket, UDP } from '../capture/packet.ts';
import type { Arrival } from './accounting.ts';
import { attributesOf } from './attributes.ts';
import { ACCOUNTING_REQUEST, ACCOUNTING_RESPONSE, authenticatorOf, isSignedWith, packetIn } from './packet.ts';

export const CAPTURED_SKIPS = {
  'wrong-secret': "it is not signed with that client's secret; check CGNAT_RADIUS_SECRET or radius_clients",
  unanswered: 'the capture has no reply to it, so it may be forged; set CGNAT_RADIUS_SECRET to check its signature',
  damaged: 'it is damaged or cut short; capture whole packets',
} as const;

export type Captured = Arrival | keyof typeof CAPTURED_SKIPS;

const UDP_HEADER = 8;
const USUAL_PORTS = [1813, 1646];
/** RFC 5080 2.2.2. */
const REPEAT_MS = 30_000;

interface Seen {
  readonly authenticator: string;
  readonly time: number;
  /** Set until the server's reply vouches for it. */
  waiting: Arrival | undefined;
}

/** The accounting requests in a pcap or pcapng file: those signed with their client's secret, or if none is known, answered. */
export class RadiusCapture {
  readonly #container: Container;
  readonly #secretOf: (sender: string) => Buffer | undefined;
  readonly #fragments = new Fragments(
    (packet) => this.#datagram(packet),
    () => {},
  );
  /** By client, server and identifier, oldest first. */
  readonly #seen = new Map<string, Seen>();
  #found: Captured[] = [];
  #rest: Buffer = Buffer.alloc(0);
  #time = 0;

  constructor(container: Container, secretOf: (sender: string) => Buffer | undefined) {
    this.#container = container;
    this.#secretOf = secretOf;
  }

  push(chunk: Buffer): Captured[] {
    if (!this.#container.damaged) this.#parse(Buffer.concat([this.#rest, chunk]));
    for (const [key, { time }] of this.#seen) {
      if (this.#time - time <= REPEAT_MS) break;
      this.#forget(key);
    }
    return this.#found.splice(0);
  }

  end(): Captured[] {
    if (this.#container.damaged || this.#rest.length > 0) this.#found.push('damaged');
    this.#fragments.end();
    for (const key of this.#seen.keys()) this.#forget(key);
    return this.#found.splice(0);
  }

  #parse(bytes: Buffer): void {
    const used = this.#container.parse(bytes, false, (linkType, time, frame) => {
      const packet = readPacket(linkType, frame);
      this.#time = time;
      if (packet?.protocol !== UDP) return;
      if (packet.fragment) this.#fragments.add(packet, packet.fragment, time);
      else this.#datagram(packet);
    });
    this.#rest = bytes.subarray(used);
  }

  #datagram({ source, destination, payload }: Packet): void {
    const code = payload[UDP_HEADER];
    if (code !== ACCOUNTING_REQUEST && code !== ACCOUNTING_RESPONSE) return;
    const packet = packetIn(payload.subarray(UDP_HEADER));
    const [from, to] = [`${source} ${payload.readUInt16BE(0)}`, `${destination} ${payload.readUInt16BE(2)}`];
    if (code === ACCOUNTING_RESPONSE) {
      const request = packet && this.#seen.get(`${to} ${from} ${packet[1]}`);
      if (request?.waiting) this.#found.push(request.waiting);
      if (request) request.waiting = undefined;
    } else if (packet) this.#request(`${from} ${to} ${packet[1]}`, formatAddress(source), packet);
    else if (USUAL_PORTS.includes(payload.readUInt16BE(2))) this.#found.push('damaged');
  }

  #request(key: string, sender: string, packet: Buffer): void {
    const authenticator = authenticatorOf(packet).toString('latin1');
    if (this.#seen.get(key)?.authenticator === authenticator) return;
    this.#forget(key);
    const attributes = attributesOf(packet);
    const arrival = attributes && { attributes, receivedAt: this.#time, sender };
    const secret = this.#secretOf(sender);
    if (!arrival) this.#found.push('damaged');
    else if (secret) this.#found.push(isSignedWith(packet, secret) ? arrival : 'wrong-secret');
    this.#seen.set(key, { authenticator, time: this.#time, waiting: secret ? undefined : arrival });
  }

  #forget(key: string): void {
    if (this.#seen.get(key)?.waiting) this.#found.push('unanswered');
    this.#seen.delete(key);
  }
}
