import { type Network, parseNetwork } from '../../values/address/network.ts';
import { DAY_MS } from '../../values/time/units.ts';
import { type Attributes, numberIn, textIn } from './attributes.ts';
import { type BlockChange, blockChanges } from './blocks.ts';
import { TERMINATE_CAUSES } from './dictionary.ts';

const STATUSES = { 1: 'start', 2: 'stop', 3: 'interim', 7: 'on', 8: 'off' } as const;
export type Status = (typeof STATUSES)[keyof typeof STATUSES];

/** Why a request that is sound says nothing about a lease. */
export const ACCOUNTING_SKIPS = {
  'other-status': 'its Acct-Status-Type is not Start, Interim-Update, Stop, Accounting-On or Accounting-Off',
  'no-session': 'it has no Acct-Session-Id, which RFC 2866 requires',
} as const;

export type AccountingSkip = keyof typeof ACCOUNTING_SKIPS;

/** A request as it reached a server. */
export interface Arrival {
  readonly attributes: Attributes;
  /** Epoch ms. */
  readonly receivedAt: number;
  /** The address that it came from, which may be a relay's. */
  readonly sender: string | undefined;
}

/** One request's meaning. Times are epoch ms, in whole seconds. */
export interface Accounting {
  readonly status: Status;
  readonly time: number;
  /** How far the NAS's own stamp is ahead of the time worked out from the arrival, where it sent one. */
  readonly skewMs: number | undefined;
  readonly sessionStart: number | undefined;
  readonly sessionId: string | undefined;
  /** The NAS's address, or else its name. */
  readonly nas: string;
  readonly nasName: string | undefined;
  readonly vrfName: string | undefined;
  /** IPv4 first. */
  readonly networks: readonly Network[];
  readonly cause: string | undefined;
  readonly blocks: readonly BlockChange[];
  readonly attributes: Attributes;
}

const YEAR_2000 = 946_684_800_000;
const YEAR_MS = 366 * DAY_MS;
const ADDRESSES: readonly string[] = [
  'Framed-IP-Address',
  'Framed-IPv6-Address',
  'Framed-IPv6-Prefix',
  'Delegated-IPv6-Prefix',
];

export function readAccounting({ attributes, receivedAt, sender }: Arrival): Accounting | AccountingSkip {
  const status = STATUSES[numberIn(attributes, 'Acct-Status-Type') as keyof typeof STATUSES] as Status | undefined;
  if (!status) return 'other-status';
  const ofSession = status !== 'on' && status !== 'off';
  const sessionId = ofSession ? textIn(attributes, 'Acct-Session-Id') : undefined;
  if (ofSession && sessionId === undefined) return 'no-session';

  const arrived = Math.floor(receivedAt / 1000) * 1000;
  const delay = (numberIn(attributes, 'Acct-Delay-Time') ?? 0) * 1000;
  const sent = delay < YEAR_MS ? arrived - delay : arrived;
  const stamp = (numberIn(attributes, 'Event-Timestamp') ?? 0) * 1000;
  // A router that has just booted may think that it is 1970.
  const stamped = stamp >= YEAR_2000 && stamp < arrived + YEAR_MS;
  const time = stamped ? stamp : sent;
  const age = status === 'start' ? 0 : numberIn(attributes, 'Acct-Session-Time');
  const cause = numberIn(attributes, 'Acct-Terminate-Cause');
  const nasName = textIn(attributes, 'NAS-Identifier');
  const nasAddress = textIn(attributes, 'NAS-IP-Address', 'NAS-IPv6-Address');
  return {
    status,
    time,
    skewMs: stamped ? stamp - sent : undefined,
    sessionStart: ofSession && age !== undefined && time - age * 1000 >= YEAR_2000 ? time - age * 1000 : undefined,
    sessionId,
    nas: (nasAddress === '0.0.0.0' ? undefined : nasAddress) ?? nasName ?? sender ?? 'unknown',
    nasName,
    vrfName: textIn(attributes, 'ERX-Virtual-Router-Name', 'Huawei-VPN-Instance', 'H3C-VPN-Instance'),
    networks: ofSession ? networksIn(attributes) : [],
    cause: cause ? (TERMINATE_CAUSES[cause - 1] ?? String(cause)) : undefined,
    blocks: ofSession ? blockChanges(attributes) : [],
    attributes,
  };
}

function networksIn(attributes: Attributes): Network[] {
  const texts = ADDRESSES.flatMap((name) => attributes.filter((each) => each[0] === name).map((each) => each[1]));
  return [...new Set(texts)].flatMap((text) => parseNetwork(String(text)) ?? []).filter(isAssigned);
}

/** Zeros stand for none yet, and 255.255.255.254 and .255 for one still to be chosen (RFC 2865 5.8). */
export function isAssigned({ address, prefixLength }: Network): boolean {
  return prefixLength > 0 && address !== 0 && address !== -1 && address !== -2 && address !== '::';
}
