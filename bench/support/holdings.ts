import type { Random } from '../../src/trial/simulate/random.ts';
import { parseAddress } from '../../src/values/address/address.ts';
import { DAY_MS, HOUR_MS } from '../../src/values/time/units.ts';

// Who truly had what. A run cannot bear all of a NAT's ports, so it follows a few, each as busy as a real one.

/** A session, or a port block from `port` on. It may end after the log does. */
export interface Holding {
  readonly subscriber: number;
  readonly publicIp: number;
  readonly port: number;
  readonly start: number;
  readonly end: number;
  readonly session?: { readonly protocol: number; readonly remoteIp: number };
}

export interface Span {
  readonly from: number;
  readonly to: number;
}

export const BLOCK_SIZE = 512;
export const REMOTE_PORT = 443;
const FIRST_PORT = 1024;
const FIRST_PUBLIC = parseAddress('203.0.113.1') as number;
const FIRST_SUBSCRIBER = parseAddress('100.64.0.1') as number;
const FIRST_REMOTE = parseAddress('198.51.100.1') as number;
const SUBSCRIBERS_PER_ADDRESS = 64;
const [TCP, UDP] = [6, 17];

const exponential = (random: Random, mean: number): number => Math.ceil(-mean * Math.log(1 - random.next()));
const logUniform = (random: Random, min: number, max: number): number => Math.round(min * (max / min) ** random.next());
const subscriberOf = (random: Random, address: number): number =>
  FIRST_SUBSCRIBER + address * SUBSCRIBERS_PER_ADDRESS + random.between(0, SUBSCRIBERS_PER_ADDRESS);

/** A NAT logs a session's end after its timeout, so even a single exchange lasts some seconds. */
function sessionLength(random: Random): number {
  const share = random.next();
  if (share < 0.9) return logUniform(random, 5000, 300_000);
  return share < 0.99 ? logUniform(random, 300_000, HOUR_MS) : logUniform(random, HOUR_MS, 12 * HOUR_MS);
}

/** 64 ports of one address. No port has two holders of one protocol at once. */
export function sessions(random: Random, { from, to }: Span): Holding[] {
  const all: Holding[] = [];
  // About three new sessions a second on an address and protocol; one port in twenty is used again at once.
  const idle = (): number => (random.chance(0.05) ? random.between(1000, 10_000) : exponential(random, 6 * HOUR_MS));
  for (let place = 0; place < 64; place++) {
    const where = { publicIp: FIRST_PUBLIC, port: FIRST_PORT + place * 1001 };
    for (const protocol of [TCP, UDP]) {
      for (let start = from + idle(); start < to; ) {
        const end = start + sessionLength(random);
        const session = { protocol, remoteIp: FIRST_REMOTE + random.skewed(254) };
        all.push({ ...where, subscriber: subscriberOf(random, 0), start, end, session });
        start = end + idle();
      }
    }
  }
  return all;
}

/** Every block of four addresses, held from two hours to four weeks. */
export function blocks(random: Random, { from, to }: Span): Holding[] {
  const all: Holding[] = [];
  // In a busy pool a freed block often goes straight on, so one datagram can hold the whole handover.
  const idle = (): number => (random.chance(0.2) ? random.between(1, 1000) : exponential(random, 12 * HOUR_MS));
  for (let address = 0; address < 4; address++) {
    for (let port = FIRST_PORT; port < 65_536; port += BLOCK_SIZE) {
      for (let start = from + exponential(random, 12 * HOUR_MS); start < to; ) {
        const end = start + logUniform(random, 2 * HOUR_MS, 28 * DAY_MS);
        all.push({ publicIp: FIRST_PUBLIC + address, port, subscriber: subscriberOf(random, address), start, end });
        start = end + idle();
      }
    }
  }
  return all;
}
