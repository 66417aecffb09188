import { hash } from 'node:crypto';
import { type Address, addressBytes, parseAddress } from '../values/address/address.ts';

// Where a reader would look for a document, and the numbers by which it finds the seals of that.

/** An address as a number, and a range of its ports. */
export interface Spot {
  readonly place: number;
  readonly low: number;
  readonly high: number;
}

export const LAST_PORT = 0xffff;
/** The place of what names no address and may bear on any. */
export const ANYWHERE = 0;
/** And of sessions that name none. They are many, and none can make an answer certain by being gone. */
export const NOWHERE = 1;

/** With no port, or 0, all of them. */
export const spotAt = (place: number, port = 0): Spot => ({ place, low: port, high: port || LAST_PORT });

export function placeOf(address: Address): number {
  return typeof address === 'number' ? address >>> 0 : hash('sha256', address, 'buffer').readUInt32BE(0);
}

/** `network` is as `formatNetwork` writes it. Neighbouring networks have neighbouring places. */
export function spotOfNetwork(network: string): Spot {
  const address = parseAddress(network.slice(0, network.indexOf('/'))) ?? 0;
  const place = typeof address === 'number' ? address >>> 0 : addressBytes(address).readUInt32BE(4);
  const low = hash('sha256', network, 'buffer').readUInt16BE(0);
  return { place, low, high: low };
}

export const spotsMeet = (a: Spot, b: Spot): boolean => a.place === b.place && a.low <= b.high && b.low <= a.high;

export const lowestOf = ({ place, low }: Spot): number => place * 2 ** 16 + low;
export const highestOf = ({ place, high }: Spot): number => place * 2 ** 16 + high;

/** The ports are cut into cells of each power of two. A range is marked by the one or two smallest that can have it. */
export function marksOf({ place, low, high }: Spot): number[] {
  const level = 32 - Math.clz32(high - low);
  return [markOf(place, low, level), markOf(place, high, level)];
}

/** Any spot that has this port has one of these. The first is that of the port alone. */
export function marksAround({ place, low }: Spot): number[] {
  return Array.from({ length: 17 }, (_, level) => markOf(place, low, level));
}

/** 24 bits. Two cells that share one only make a reader open a seal in vain. */
function markOf(place: number, port: number, level: number): number {
  const cell = (2 ** 16 + port) >> level;
  return ((Math.imul(place, 0x9e37_79b1) >>> 8) + cell) % 2 ** 24;
}
