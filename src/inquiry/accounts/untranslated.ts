import { networksAround } from '../../accounts/leases/holder.ts';
import { type Address, parseAddress } from '../../values/address/address.ts';
import { formatNetwork, isInsideOnly, maskAddress } from '../../values/address/network.ts';
import { among, during, is } from '../reader/filter.ts';
import { ALWAYS, clipped, type Period, weeksAround } from '../reader/period.ts';
import type { Reader } from '../reader/reader.ts';
import { type KnownLeases, NO_LEASES } from './known-leases.ts';
import { findLeases } from './lease-search.ts';

/** The leases of an address that the internet saw as it is, such as a fixed IPv4 address or one of an IPv6 prefix. */
export interface Untranslated extends KnownLeases {
  /** Its neighbours are behind a NAT, so the network may be someone else's, borrowed for the inside. */
  readonly besideSubscribers: boolean;
  /** A NAT gave it out at another time for which a lease claims it, so that lease is wrongly dated. */
  readonly oncePooled: boolean;
}

const NEIGHBOURHOOD_BITS = 16;

export async function untranslatedLeases(
  reader: Reader,
  text: string,
  period: Period,
): Promise<Untranslated | undefined> {
  const ip = parseAddress(text) as Address;
  if (isInsideOnly(ip) || !(await reader.has('account'))) return undefined;
  if (!(await reader.has('account', among('network', networksAround(ip))))) return undefined;
  // An IPv6 client of a NAT64 reaches the IPv6 internet directly.
  const behindNat = (prefixLength: number): Promise<boolean> | false =>
    typeof ip === 'number' &&
    reader.has(
      'translation',
      is('subscriberIp', formatNetwork({ address: maskAddress(ip, prefixLength), prefixLength })),
      during(weeksAround(period)),
    );
  const [found, inside, besideSubscribers] = await Promise.all([
    findLeases(reader, { ip, vrf: undefined, exporter: undefined, anywhere: true }, period),
    behindNat(32),
    behindNat(NEIGHBOURHOOD_BITS),
  ]);
  // A lease of addresses that a NAT is giving out is that of a pool, and names no subscriber.
  const pooled = (times: Period): Promise<boolean[]> =>
    Promise.all(
      found.leases.map((lease) =>
        reader.has('translation', among('publicIp', [lease.network]), during(clipped(times, lease))),
      ),
    );
  const [now, ever] = await Promise.all([pooled(weeksAround(period)), pooled(ALWAYS)]);
  const leases = found.leases.filter((_, at) => !now[at]);
  const oncePooled = ever.some((each, at) => each && !now[at]);
  if (inside || leases.length === 0) return undefined;
  return { ...NO_LEASES, ...found, leases, besideSubscribers, oncePooled };
}
