import type { Attributes } from '../../decode/radius/attributes.ts';
import { DICTIONARY, PORT_RANGE, type ValueType } from '../../decode/radius/dictionary.ts';
import { ACCOUNTING_REQUEST, HEADER_BYTES, replyTo, sign } from '../../decode/radius/packet.ts';
import { addressBytes, formatAddress } from '../../values/address/address.ts';
import { maskAddress, type Network, parseNetwork } from '../../values/address/network.ts';
import type { Datagram } from './pcap.ts';
import { makeSubscribers, type Subscriber, VRFS } from './population.ts';
import { Random } from './random.ts';
import type { TrafficOptions } from './traffic.ts';

const ROUTER = '192.0.2.10';
const INTERIM_MS = 600_000;
const [START, INTERIM] = [1, 3];

export interface SimulatedRequest {
  /** When the router made it, in epoch ms. */
  readonly time: number;
  readonly attributes: Attributes;
}

/** The `radius_nas` setting that tells the simulated VRFs apart, as each has the same addresses. */
export const SIMULATED_NAS = Array.from({ length: VRFS }, (_, index) => ({
  vrf_name: `vrf-${index + 1}`,
  vrf: index + 1,
}));

/**
 * What a router reports of the subscribers of `traffic(options)`, in time order: a Start just before their traffic, an
 * interim every ten minutes, and one more as it ends.
 */
export function* accounting(options: TrafficOptions): Generator<SimulatedRequest> {
  const subscribers = makeSubscribers(options.subscribers, options.exporters, new Random(options.seed));
  const began = Math.floor(options.start / 1000) * 1000 - 5000;
  const end = options.start + (options.count * 1000) / options.rate;
  function* round(status: number, timeOf: (index: number) => number): Generator<SimulatedRequest> {
    for (const [index, subscriber] of subscribers.entries()) {
      const time = timeOf(index);
      if (time <= end) yield { time, attributes: attributesOf(subscriber, index, status, time, began) };
    }
  }
  yield* round(START, () => began);
  for (let from = began + INTERIM_MS; from < end; from += INTERIM_MS) {
    yield* round(INTERIM, (index) => from + (index * INTERIM_MS) / subscribers.length);
  }
  yield* round(INTERIM, () => end);
}

function attributesOf(
  { address, vrf }: Subscriber,
  index: number,
  status: number,
  time: number,
  began: number,
): Attributes {
  const second = Math.floor(time / 1000);
  return [
    ['Acct-Status-Type', status],
    ['User-Name', `account-${index + 1}`],
    ['Acct-Session-Id', `${(began / 1000).toString(16)}-${index.toString(16)}`],
    ['NAS-IP-Address', ROUTER],
    ['NAS-Identifier', 'bng-1'],
    ['NAS-Port-Id', `ge-1/0/${index >> 12}.${index & 4095}`],
    ['ERX-Virtual-Router-Name', `vrf-${vrf}`],
    typeof address === 'number'
      ? ['Framed-IP-Address', formatAddress(address)]
      : ['Delegated-IPv6-Prefix', `${maskAddress(address, 64)}/64`],
    ['Acct-Session-Time', second - began / 1000],
    ['Event-Timestamp', second],
  ];
}

/** The requests and their replies, as a capture holds them. */
export function* exchanges(requests: Iterable<SimulatedRequest>, secret: string): Generator<Datagram> {
  const key = Buffer.from(secret);
  let count = 0;
  for (const { time, attributes } of requests) {
    const bytes = sign(requestOf(attributes, count % 256), key);
    const origin = { transport: 'udp', address: ROUTER, port: 32_768 + ((count++ >> 8) % 16_384) } as const;
    const common = { origin, receivedAt: Math.floor(time), port: 1813 };
    yield { ...common, bytes };
    yield { ...common, bytes: replyTo(bytes, key), reply: true };
  }
}

/** An Accounting-Request, still to be signed. */
export function requestOf(attributes: Attributes, identifier: number): Buffer {
  const item = (type: number, ...parts: Buffer[]): Buffer => {
    const value = Buffer.concat(parts);
    return Buffer.concat([Buffer.of(type, value.length + 2), value]);
  };
  const items = attributes.map(([name, value]) => {
    if (name === 'IP-Port-Range' || DICTIONARY[name][0] === PORT_RANGE) throw new Error(`${name} is not simulated`);
    const [vendor, type, kind] = DICTIONARY[name];
    const own = item(type, bytesOf(kind, value));
    return vendor === 0 ? own : item(26, bytesOf('integer', vendor), own);
  });
  const header = Buffer.alloc(HEADER_BYTES);
  header.set([ACCOUNTING_REQUEST, identifier]);
  return Buffer.concat([header, ...items]);
}

function bytesOf(type: ValueType, value: string | number): Buffer {
  if (typeof value === 'number') return addressBytes(value | 0);
  if (type === 'text') return Buffer.from(value);
  const { address, prefixLength } = parseNetwork(value) as Network;
  const bytes = addressBytes(address);
  return type === 'ipv6-prefix' ? Buffer.concat([Buffer.of(0, prefixLength), bytes]) : bytes;
}
