import type { NatEvent } from '../decode/nat/event.ts';
import type { Observer } from '../ecs/observer.ts';
import type { Address } from '../values/address/address.ts';
import { encodePack, PACK_SPAN_MS, type SearchablePack } from './pack.ts';
import { PendingRows } from './pending-rows.ts';
import { Member, Splitter } from './splitter.ts';

/** A minute of 40,000 events a second, in 80 MB. */
const MAX_PENDING = 2_500_000;
/** Subscribers, shapes and packs under way, each of which takes about 200 bytes of the heap. */
const MAX_ENTRIES = 250_000;
/** Records with no public address are found by subscriber, so they are spread over this many packs. */
const ADDRESSLESS_LANES = 256;
const MAX_LOOKED_AT = 8;

/** The records that go into one pack, or into several if they are very many. */
interface Lane {
  readonly observer: Observer;
  readonly publicIp: Address | undefined;
  /** The start of their span. */
  readonly base: number;
  readonly members: Map<Address | undefined, Member>;
  readonly number: number;
  /** The one before it with the same address. */
  readonly other: Lane | undefined;
}

/** Holds session events until `take` turns them into packs. The same events in the same order give the same packs. */
export class Packer {
  readonly #pending = new PendingRows();
  #splitter = new Splitter();
  #byAddress = new Map<Address, Lane>();
  #lanes: Lane[] = [];
  #members: Member[] = [];
  #laneOfMember: number[] = [];

  get count(): number {
    return this.#pending.count;
  }

  /** Whether memory calls for `take`. It still takes more, so that a message need not be split. */
  get full(): boolean {
    const entries = this.#members.length + this.#splitter.shapes.length + 2 * this.#lanes.length;
    return this.#pending.load >= MAX_PENDING || entries >= MAX_ENTRIES;
  }

  /** `digest` and `offset` are from the id of its document. An event that comes twice with both the same is one. */
  add(event: NatEvent, observer: Observer, digest: number, offset: number): void {
    const splitter = this.#splitter;
    splitter.split(event);
    const lane = this.#laneOf(event, observer);
    const latest = lane.members.get(event.subscriberIp);
    let member = latest;
    for (let looked = 1; member && !member.fits(event, splitter); looked++) {
      member = looked < MAX_LOOKED_AT ? member.other : undefined;
    }
    if (!member) {
      member = new Member(event, splitter, this.#members.length, latest);
      lane.members.set(event.subscriberIp, member);
      this.#members.push(member);
      this.#laneOfMember.push(lane.number);
    }
    this.#pending.add(event, splitter, event.time - lane.base, member.number, digest, offset);
  }

  /** Empties it. Nothing may be added until the last pack has been taken. */
  *take(): Generator<SearchablePack> {
    const groups = this.#pending.groups(this.#laneOfMember, this.#lanes.length);
    for (const [number, { observer, publicIp, base }] of this.#lanes.entries()) {
      for (const part of this.#pending.parts(groups(number))) {
        const { first, ...tables } = this.#pending.contents(part, this.#splitter.shapes, this.#members);
        yield encodePack(observer, { publicIp, first: base + first, ...tables });
      }
    }
    this.#pending.clear();
    [this.#splitter, this.#byAddress] = [new Splitter(), new Map()];
    [this.#lanes, this.#members, this.#laneOfMember] = [[], [], []];
  }

  #laneOf({ publicIp, subscriberIp = 0, time }: NatEvent, observer: Observer): Lane {
    const key = publicIp ?? `none ${spread(subscriberIp)}`;
    const latest = this.#byAddress.get(key);
    for (let lane = latest; lane; lane = lane.other) {
      if (time < lane.base || time >= lane.base + PACK_SPAN_MS) continue;
      if (lane.observer.address === observer.address && lane.observer.name === observer.name) return lane;
    }
    const lane: Lane = {
      observer: { address: observer.address, name: observer.name },
      publicIp,
      base: Math.floor(time / PACK_SPAN_MS) * PACK_SPAN_MS,
      members: new Map(),
      number: this.#lanes.length,
      other: latest,
    };
    this.#lanes.push(lane);
    this.#byAddress.set(key, lane);
    return lane;
  }
}

function spread(address: Address): number {
  let sum = typeof address === 'number' ? address >>> 4 : 0;
  if (typeof address === 'string')
    for (let at = 0; at < address.length; at++) sum = (sum * 31 + address.charCodeAt(at)) | 0;
  return sum & (ADDRESSLESS_LANES - 1);
}
