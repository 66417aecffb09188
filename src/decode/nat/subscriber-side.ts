import type { Address } from '../../values/address/address.ts';
import { contains, isInsideOnly } from '../../values/address/network.ts';
import type { End } from './ends.ts';
import { ABSENT } from './layout.ts';
import type { TemplatePlan } from './template-plan.ts';
import type { AddressOrder } from './vendors.ts';

/** The subscriber's end of the packet. `reversed`: the record has that end's two addresses against IANA's order. */
export type Side = 'source' | 'source-reversed' | 'destination' | 'destination-reversed' | 'neither';

/** natOriginatingAddressRealm: where the session was opened from. */
const PRIVATE_REALM = 1;
const PUBLIC_REALM = 2;

/** The least `fit` that rests on the operator's public networks. */
const NAMED = 3;

/**
 * The subscriber is at the end where an inside address was exchanged for a public one. The record's realm says which,
 * else the operator's public networks, else the kinds of address, else the vendor's order; a tie goes to the sender.
 */
export function subscriberSide(
  plan: TemplatePlan,
  order: AddressOrder,
  realm: number | undefined,
  source: End,
  postSource: End,
  destination: End,
  postDestination: End,
): Side {
  const { at } = plan;
  // A source going to IPv6, or a destination going to IPv4, is the far end's half of NAT64.
  const sourceChanged =
    postSource.ipv4 !== undefined ? postSource.ipv4 !== source.ipv4 : changed(source.ipv6, postSource.ipv6);
  const destinationChanged =
    changed(destination.ipv4, postDestination.ipv4) ||
    changed(destination.ipv6 ?? destination.ipv4, postDestination.ipv6);

  if (realm === PUBLIC_REALM && (at.postDestination4 !== ABSENT || at.postDestination6 !== ABSENT)) {
    return sourceChanged && !destinationChanged ? 'source' : 'destination';
  }
  if (realm === PRIVATE_REALM && sourceChanged) return 'source';
  if (!destinationChanged) {
    if (order === 'outside-last' && isNat64Reply(plan, source, postSource, destination, postDestination)) {
      return 'destination-reversed';
    }
    if (!sourceChanged) return 'neither';
    return isSourceReversed(plan, order, source, postSource) ? 'source-reversed' : 'source';
  }

  const inbound = fit(plan, postDestination, destination);
  const reversed = realm === undefined && isDestinationReversed(plan, order, inbound);
  if (sourceChanged) {
    const outbound = fit(plan, source, postSource);
    if (Math.max(outbound, inbound) >= NAMED) return outbound >= inbound ? 'source' : 'destination';
    if (outbound <= -NAMED && outbound <= inbound && plan.vendor.flow) return 'source-reversed';
    if (reversed && inbound <= -NAMED) return 'destination-reversed';
    // A source that became private came from outside, as in a port forward with source NAT.
    if (outbound >= 0 && outbound >= inbound) return 'source';
  }
  return reversed ? 'destination-reversed' : 'destination';
}

/** How well two addresses suit a subscriber and their public address; negative if they suit the other way round. */
function fit(plan: TemplatePlan, inside: End, outside: End): number {
  const named = Number(isNamedPublic(plan, outside)) - Number(isNamedPublic(plan, inside));
  return named * (NAMED + 1) + Math.sign(depth(inside) - depth(outside));
}

/** How far inside an address must be. Against IPv4, IPv6 is the subscriber's, even where the pool is private. */
function depth({ ipv4, ipv6 }: End): number {
  if (ipv6 !== undefined) return 2;
  return ipv4 !== undefined && isInsideOnly(ipv4) ? 1 : 0;
}

function isNamedPublic({ publicNetworks }: TemplatePlan, end: End): boolean {
  const address = end.ipv4 ?? end.ipv6;
  return address !== undefined && publicNetworks.some((network) => contains(network, address));
}

/** Only a record of a reply can have its source reversed, and only flows are reported in both directions. */
function isSourceReversed(plan: TemplatePlan, order: AddressOrder, source: End, postSource: End): boolean {
  if (order === 'mirrored') return fit(plan, source, postSource) < 0;
  return plan.vendor.flow === true && plan.publicNetworks.length > 0 && fit(plan, source, postSource) <= -NAMED;
}

/** Vendors that send both post-NAT addresses differ on their order, so the addresses outrank the vendor's row. */
function isDestinationReversed({ at }: TemplatePlan, order: AddressOrder, inbound: number): boolean {
  if (inbound <= -NAMED) return true;
  if (order === 'proven' || (at.postSource4 === ABSENT && at.postSource6 === ABSENT)) return false;
  return inbound === 0 ? order !== 'iana' : inbound < 0;
}

/** With the outside last, both directions of NAT64 go from IPv6 to IPv4. The far end is the one under the prefix. */
function isNat64Reply(
  { nat64Prefix }: TemplatePlan,
  source: End,
  postSource: End,
  destination: End,
  postDestination: End,
): boolean {
  if (destination.ipv6 === undefined || typeof postDestination.ipv4 !== 'number') return false;
  if (destination.ipv6 === nat64Prefix.embed(postDestination.ipv4)) return false;
  return typeof postSource.ipv4 !== 'number' || source.ipv6 === nat64Prefix.embed(postSource.ipv4);
}

function changed(before: Address | undefined, after: Address | undefined): boolean {
  return before !== undefined && after !== undefined && before !== after;
}
