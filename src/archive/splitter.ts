import type { NatEvent } from '../decode/nat/event.ts';
import { type Address, addressBytes, formatAddress } from '../values/address/address.ts';
import { needsTag } from './identity.ts';
import { HAS, type Party, SAME_AS_SUBSCRIBER, type Shape } from './parts.ts';

const MAX_ADDRESSES = 50_000;

/** A party as events have it, which compares faster than its text. */
export class Member {
  readonly subscriberIp: Address | undefined;
  readonly userName: string | undefined;
  readonly type: NatEvent['type'];
  readonly insideIp: Address | undefined;
  readonly subscriberVrf: number | undefined;
  readonly publicVrf: number | undefined;
  readonly poolName: string | undefined;
  /** The members that few devices send, as JSON. */
  readonly rare: string | undefined;
  /** The one before it with the same address. */
  readonly other: Member | undefined;
  readonly number: number;

  constructor(event: NatEvent, split: Splitter, number: number, other: Member | undefined) {
    this.subscriberIp = event.subscriberIp;
    this.userName = event.userName;
    this.type = event.type;
    this.insideIp = split.insideIp === event.subscriberIp ? event.subscriberIp : split.insideIp;
    this.subscriberVrf = event.subscriberVrf;
    this.publicVrf = event.publicVrf;
    this.poolName = event.poolName;
    this.rare = split.rare;
    this.other = other;
    this.number = number;
  }

  /** For an event with the same subscriber address. */
  fits(event: NatEvent, split: Splitter): boolean {
    return (
      this.subscriberVrf === event.subscriberVrf &&
      this.userName === event.userName &&
      this.type === event.type &&
      this.insideIp === split.insideIp &&
      this.publicVrf === event.publicVrf &&
      this.poolName === event.poolName &&
      this.rare === split.rare
    );
  }

  party(): Party {
    const { subscriberIp, insideIp, type, subscriberVrf, publicVrf, poolName } = this;
    const { subscriberRealm, poolId, portStart, portEnd, portStep, outsideIp, outsidePort } = this.rare
      ? JSON.parse(this.rare)
      : ({} as Partial<Party['traits']>);
    return {
      subscriber: textOf(subscriberIp),
      account: this.userName,
      traits: {
        type,
        insideIp: insideIp !== undefined && insideIp === subscriberIp ? SAME_AS_SUBSCRIBER : textOf(insideIp),
        subscriberVrf,
        subscriberRealm,
        publicVrf,
        poolName,
        poolId,
        portStart,
        portEnd,
        portStep,
        outsideIp,
        outsidePort,
      },
    };
  }
}

/** Takes events apart, as `eventAt` puts them together. Its members are those of the event that was split last. */
export class Splitter {
  readonly shapes: Shape[] = [];
  shape = 0;
  insideIp: Address | undefined;
  insidePort = 0;
  far = 0;
  farPort = 0;
  post = 0;
  postPort = 0;
  rare: string | undefined;
  /** The numbers of the shapes, by all that tells them apart but for their texts and codes. */
  readonly #shapeNumbers = new Map<number | string, number[]>();
  readonly #addresses = new Map<string, { prefix: string; low: number }>();
  readonly #prefixes = new Map<string, string>();

  split(event: NatEvent): void {
    const inbound = event.direction === 'inbound';
    const insidePort = inbound ? event.destinationNatPort : event.sourcePort;
    const outsideIp = inbound ? event.destinationIp : event.sourceNatIp;
    const outsidePort = inbound ? event.destinationPort : event.sourceNatPort;
    const far = inbound ? event.sourceIp : event.destinationIp;
    const farPort = inbound ? event.sourcePort : event.destinationPort;
    const post = inbound ? event.sourceNatIp : event.destinationNatIp;
    const postPort = inbound ? event.sourceNatPort : event.destinationNatPort;
    const has =
      (event.publicPort === undefined ? 0 : HAS.port) |
      (insidePort === undefined ? 0 : HAS.insidePort) |
      (far === undefined ? 0 : HAS.far) |
      (farPort === undefined ? 0 : HAS.farPort) |
      (post === undefined ? 0 : HAS.post) |
      (postPort === undefined ? 0 : HAS.postPort) |
      (event.start === undefined ? 0 : HAS.start) |
      (event.end === undefined ? 0 : HAS.end) |
      (event.durationMs === undefined ? 0 : HAS.duration) |
      (outsideIp === event.publicIp ? HAS.outsideIp : 0) |
      (outsidePort === event.publicPort ? HAS.outsidePort : 0) |
      (needsTag(event.time, event.protocol, far !== undefined, farPort !== undefined) ? HAS.tag : 0);
    const far6 = typeof far === 'string' ? this.#halves(far) : undefined;
    const post6 = typeof post === 'string' ? this.#halves(post) : undefined;
    this.shape = this.#shapeOf(event, has, far6?.prefix, post6?.prefix);
    this.insideIp = inbound ? event.destinationNatIp : event.sourceIp;
    this.insidePort = insidePort ?? 0;
    this.far = far6 ? far6.low : ((far as number | undefined) ?? 0);
    this.farPort = farPort ?? 0;
    this.post = post6 ? post6.low : ((post as number | undefined) ?? this.far);
    this.postPort = postPort ?? this.farPort;

    const { subscriberRealm, poolId, portStart, portEnd, portStep } = event;
    const otherIp = has & HAS.outsideIp ? undefined : textOf(outsideIp);
    const otherPort = has & HAS.outsidePort ? undefined : outsidePort;
    this.rare =
      (subscriberRealm ?? poolId ?? portStart ?? portEnd ?? portStep ?? otherIp ?? otherPort) === undefined
        ? undefined
        : JSON.stringify({
            ...{ subscriberRealm, poolId, portStart, portEnd, portStep },
            ...{ outsideIp: otherIp, outsidePort: otherPort },
          });
  }

  #shapeOf(event: NatEvent, has: number, farPrefix: string | undefined, postPrefix: string | undefined): number {
    const { action, direction, code, protocol } = event;
    const tags = event.tags && JSON.stringify(event.tags);
    const bits = ((protocol ?? 256) << 12) | has;
    // Native IPv6 far ends have many prefixes, which would make one long list.
    const key = this.#prefixes.size > 4 ? `${bits} ${farPrefix} ${postPrefix}` : bits;
    const numbers = this.#shapeNumbers.get(key) ?? [];
    for (let at = 0; at < numbers.length; at++) {
      const shape = this.shapes[numbers[at] as number] as Shape;
      if (shape.action !== action || shape.direction !== direction || shape.code !== code) continue;
      if (shape.tags === tags && shape.farPrefix === farPrefix && shape.postPrefix === postPrefix) {
        return numbers[at] as number;
      }
    }
    this.#shapeNumbers.set(key, [...numbers, this.shapes.length]);
    return this.shapes.push({ action, has, direction, code, protocol, tags, farPrefix, postPrefix }) - 1;
  }

  #halves(address: string): { prefix: string; low: number } {
    const known = this.#addresses.get(address);
    if (known) return known;
    const bytes = addressBytes(address);
    const text = bytes.toString('hex', 0, 12);
    // One string for each prefix, so that shapes compare by reference.
    const prefix = this.#prefixes.get(text) ?? text;
    const halves = { prefix, low: bytes.readInt32BE(12) };
    if (this.#addresses.size >= MAX_ADDRESSES) this.#addresses.clear();
    this.#prefixes.set(prefix, prefix);
    this.#addresses.set(address, halves);
    return halves;
  }
}

function textOf(address: Address | undefined): string | undefined {
  return address === undefined ? undefined : formatAddress(address);
}
