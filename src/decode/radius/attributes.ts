import { isUtf8 } from 'node:buffer';
import { formatAddress, readInt32, readIPv6 } from '../../values/address/address.ts';
import { groupBy } from '../../values/group-by.ts';
import { type AttributeName, DICTIONARY, PORT_RANGE, THREE_GPP, type ValueType } from './dictionary.ts';
import { authenticatorOf, HEADER_BYTES, walk } from './packet.ts';

/** Integers and dates (epoch seconds) are numbers; addresses and prefixes are text. */
export type Value = string | number;

/** In the order sent. `IP-Port-Range` has no value, and marks where the items of one range begin. */
export type Attributes = readonly (readonly [name: AttributeName | 'IP-Port-Range', value: Value])[];

const VENDOR_SPECIFIC = 26;
const EXTENDED = 241;
const EXTENDED_PORT_RANGE = 6;

const NAMES = new Map(
  Array.from(
    groupBy(Object.entries(DICTIONARY), ([, [vendor]]): number => vendor),
    ([vendor, rows]) => [vendor, new Map(rows.map(([name, [, type]]) => [type as number, name as AttributeName]))],
  ),
);

type Visit = (vendor: number, type: number, start: number, end: number) => void;

/** An unknown vendor is skipped whole, as some lay their items out otherwise. Returns false if a known one's are damaged. */
function eachAttribute(packet: Buffer, visit: Visit): boolean {
  let sound = true;
  const inside = (vendor: number, from: number, to: number): void => {
    sound = walk(packet, from, to, (type, start, end) => visit(vendor, type, start, end)) && sound;
  };
  walk(packet, HEADER_BYTES, packet.length, (type, start, end) => {
    const vendor = type === VENDOR_SPECIFIC && end - start >= 4 ? packet.readUInt32BE(start) : 0;
    if (vendor > 0 && NAMES.has(vendor)) inside(vendor, start + 4, end);
    else if (type === EXTENDED && end > start && packet[start] === EXTENDED_PORT_RANGE) {
      visit(PORT_RANGE, -1, start, start);
      inside(PORT_RANGE, start + 1, end);
    } else visit(0, type, start, end);
  });
  return sound;
}

/** Undefined if one that is read has an impossible value: the rest of that record cannot be trusted. */
export function attributesOf(packet: Buffer): Attributes | undefined {
  const attributes: Attributes[number][] = [];
  let sound = true;
  const whole = eachAttribute(packet, (vendor, type, start, end) => {
    if (type < 0) attributes.push(['IP-Port-Range', '']);
    const name = NAMES.get(vendor)?.get(type);
    if (!name || start === end) return;
    const value = readValue(DICTIONARY[name][2], packet.subarray(start, end));
    if (value === undefined) sound = false;
    else if (value !== '') attributes.push([name, value]);
  });
  return whole && sound ? attributes : undefined;
}

function readValue(type: ValueType, bytes: Buffer): Value | undefined {
  if (type === 'text') return textOf(bytes);
  if (type === 'ipv6') return bytes.length === 16 ? formatAddress(readIPv6(bytes, 0)) : undefined;
  if (type === 'ipv6-prefix') return readPrefix(bytes);
  if (bytes.length !== 4) return undefined;
  return type === 'ipv4' ? formatAddress(readInt32(bytes, 0)) : bytes.readUInt32BE(0);
}

/** RFC 3162 2.3: reserved (1), length (1), and as few bytes as the sender likes. */
function readPrefix(bytes: Buffer): string | undefined {
  const length = bytes[1];
  if (length === undefined || length > 128 || bytes.length > 18) return undefined;
  const address = readIPv6(Buffer.concat([bytes.subarray(2)], 16), 0);
  return typeof address === 'string' ? `${address}/${length}` : undefined;
}

/** What is not plain UTF-8 becomes hex, so that two different values never read alike. */
export function textOf(bytes: Buffer): string {
  const text = bytes.toString();
  if (/^[ -~]*$/.test(text)) return text;
  // Some senders count C's closing zero.
  const bare = text.replace(/\0$/, '');
  return isUtf8(bytes) && !/\p{Cc}/u.test(bare) ? bare : `0x${bytes.toString('hex')}`;
}

/** User-Password, CHAP-Password, Tunnel-Password and Message-Authenticator. */
const SECRET_TYPES = [2, 3, 69, 80];
const USER_LOCATION = 22;

/** A copy fit to be stored: without a handset's location, or anything from which the secret could be guessed. */
export function withoutSecrets(packet: Buffer): Buffer {
  const copy = Buffer.from(packet);
  authenticatorOf(copy).fill(0);
  eachAttribute(packet, (vendor, type, start, end) => {
    if (vendor === 0 ? SECRET_TYPES.includes(type) : vendor === THREE_GPP && type === USER_LOCATION)
      copy.fill(0, start, end);
  });
  return copy;
}

export function textIn(attributes: Attributes, ...names: readonly AttributeName[]): string | undefined {
  for (const name of names) {
    const value = attributes.find((each) => each[0] === name)?.[1];
    if (value !== undefined) return String(value);
  }
  return undefined;
}

export function numberIn(attributes: Attributes, name: AttributeName): number | undefined {
  return attributes.find((each) => each[0] === name)?.[1] as number | undefined;
}
