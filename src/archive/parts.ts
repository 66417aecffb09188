import { NatEvent, type NatType } from '../decode/nat/event.ts';
import { type Address, parseAddress, readIPv6 } from '../values/address/address.ts';

// A session record is taken apart into what its subscriber's records share, what records of its sort share, and numbers.

/** Which values the records of a shape have. */
export const HAS = {
  port: 1,
  insidePort: 2,
  far: 4,
  farPort: 8,
  /** The far end after the NAT changed it, as NAT64 does. */
  post: 16,
  postPort: 32,
  start: 64,
  end: 128,
  duration: 256,
  /** The packet's own field for the public side repeats the public address, or port. */
  outsideIp: 512,
  outsidePort: 1024,
  tag: 2048,
} as const;

export interface Shape {
  readonly action: NatEvent['action'];
  readonly has: number;
  readonly direction: NatEvent['direction'];
  readonly code: number | undefined;
  readonly protocol: number | undefined;
  /** As a JSON list. */
  readonly tags: string | undefined;
  /** Of an IPv6 address, the first 96 bits in hex. The row has the other 32. */
  readonly farPrefix: string | undefined;
  readonly postPrefix: string | undefined;
}

/** What goes with a subscriber, beside the address and the account. */
export interface Traits {
  readonly type: NatType | undefined;
  /** The packet's own field for the subscriber's side: `subscriber` if it repeats that address. */
  readonly insideIp: string | undefined;
  readonly subscriberVrf: number | undefined;
  readonly subscriberRealm: string | undefined;
  readonly publicVrf: number | undefined;
  readonly poolName: string | undefined;
  readonly poolId: number | undefined;
  readonly portStart: number | undefined;
  readonly portEnd: number | undefined;
  readonly portStep: number | undefined;
  /** Only where they are not the public address and port. */
  readonly outsideIp: string | undefined;
  readonly outsidePort: number | undefined;
}

export const SAME_AS_SUBSCRIBER = 'subscriber';

export interface Party {
  readonly subscriber: string | undefined;
  readonly account: string | undefined;
  readonly traits: Traits;
}

/** A pack's records, by public port and then by time. A value that a record lacks is 0. */
export class Rows {
  count: number;
  readonly shape: Int32Array;
  readonly party: Int32Array;
  /** With `portStart` or no port at all, a record may concern any port. */
  readonly port: Int32Array;
  /** In ms since the pack's first. */
  readonly time: Int32Array;
  readonly insidePort: Int32Array;
  readonly far: Int32Array;
  readonly farPort: Int32Array;
  readonly post: Int32Array;
  readonly postPort: Int32Array;
  readonly tag: Int32Array;
  /** Time less start; end less time; and duration less the time since the start. */
  readonly age: Float64Array;
  readonly overrun: Float64Array;
  readonly excess: Float64Array;

  constructor(count: number) {
    const memory = new ArrayBuffer(count * 64);
    const words = (column: number): Int32Array => new Int32Array(memory, count * (24 + 4 * column), count);
    this.count = count;
    this.age = new Float64Array(memory, 0, count);
    this.overrun = new Float64Array(memory, count * 8, count);
    this.excess = new Float64Array(memory, count * 16, count);
    this.shape = words(0);
    this.party = words(1);
    this.port = words(2);
    this.time = words(3);
    this.insidePort = words(4);
    this.far = words(5);
    this.farPort = words(6);
    this.post = words(7);
    this.postPort = words(8);
    this.tag = words(9);
  }
}

/** All that a pack holds. */
export interface Contents {
  readonly publicIp: Address | undefined;
  /** The earliest time, in epoch ms. */
  readonly first: number;
  readonly shapes: readonly Shape[];
  readonly parties: readonly Party[];
  readonly rows: Rows;
}

/** Puts one record together again. */
export function eventAt({ publicIp, first, shapes, parties, rows }: Contents, row: number): NatEvent {
  const shape = shapes[rows.shape[row] as number] as Shape;
  const { subscriber, account, traits } = parties[rows.party[row] as number] as Party;
  const { has } = shape;
  const event = new NatEvent();
  event.action = shape.action;
  event.direction = shape.direction;
  event.code = shape.code;
  event.protocol = shape.protocol;
  event.tags = shape.tags === undefined ? undefined : JSON.parse(shape.tags);
  event.time = first + (rows.time[row] as number);
  const age = rows.age[row] as number;
  if (has & HAS.start) event.start = event.time - age;
  if (has & HAS.end) event.end = event.time + (rows.overrun[row] as number);
  if (has & HAS.duration) event.durationMs = age + (rows.excess[row] as number);

  event.type = traits.type;
  event.subscriberIp = addressOf(subscriber);
  event.subscriberVrf = traits.subscriberVrf;
  event.subscriberRealm = traits.subscriberRealm;
  event.userName = account;
  event.publicIp = publicIp;
  event.publicPort = has & HAS.port ? rows.port[row] : undefined;
  event.publicVrf = traits.publicVrf;
  event.poolName = traits.poolName;
  event.poolId = traits.poolId;
  event.portStart = traits.portStart;
  event.portEnd = traits.portEnd;
  event.portStep = traits.portStep;

  const inside = [
    traits.insideIp === SAME_AS_SUBSCRIBER ? event.subscriberIp : addressOf(traits.insideIp),
    has & HAS.insidePort ? rows.insidePort[row] : undefined,
  ] as const;
  const outside = [
    has & HAS.outsideIp ? publicIp : addressOf(traits.outsideIp),
    has & HAS.outsidePort ? event.publicPort : traits.outsidePort,
  ] as const;
  const far = [
    has & HAS.far ? joined(shape.farPrefix, rows.far[row] as number) : undefined,
    has & HAS.farPort ? rows.farPort[row] : undefined,
  ] as const;
  const post = [
    has & HAS.post ? joined(shape.postPrefix, rows.post[row] as number) : undefined,
    has & HAS.postPort ? rows.postPort[row] : undefined,
  ] as const;
  const inbound = shape.direction === 'inbound';
  [event.sourceIp, event.sourcePort] = inbound ? far : inside;
  [event.sourceNatIp, event.sourceNatPort] = inbound ? post : outside;
  [event.destinationIp, event.destinationPort] = inbound ? outside : far;
  [event.destinationNatIp, event.destinationNatPort] = inbound ? inside : post;
  return event;
}

function addressOf(text: string | undefined): Address | undefined {
  // IPv6 is kept in the one spelling that an address has.
  return text === undefined || text.includes(':') ? text : parseAddress(text);
}

const address = Buffer.alloc(16);

function joined(prefix: string | undefined, low: number): Address {
  if (prefix === undefined) return low;
  address.write(prefix, 'hex');
  address.writeInt32BE(low, 12);
  return readIPv6(address, 0);
}
