import type { Address } from '../../values/address/address.ts';
import { isInsideOnly } from '../../values/address/network.ts';
import type { Records } from '../wire/records.ts';
import type { NatEvent, NatType } from './event.ts';
import { ABSENT } from './layout.ts';
import type { TemplatePlan } from './template-plan.ts';
import { addressAt, numberAt, portAt } from './values.ts';

/** natOriginatingAddressRealm: the session was opened from the internet. */
const PUBLIC_REALM = 2;

/** One end of the packet, before or after the NAT. DS-Lite has both addresses: the inner IPv4 and the tunnel's IPv6. */
interface End {
  readonly ipv4: Address | undefined;
  readonly ipv6: Address | undefined;
  readonly port: number | undefined;
}

/** Works out which side is the subscriber, and fills in both. Returns whether anything was translated. */
export function readSides(event: NatEvent, plan: TemplatePlan, records: Records): boolean {
  const { at } = plan;
  const source = endAt(records, at.source4, at.source6, at.sourcePort);
  const postSource = endAt(records, at.postSource4, at.postSource6, at.postSourcePort);
  let destination = endAt(records, at.destination4, at.destination6, at.destinationPort);
  let postDestination = endAt(records, at.postDestination4, at.postDestination6, at.postDestinationPort);
  const ingressVrf = numberAt(records, at.ingressVrf);
  const egressVrf = numberAt(records, at.egressVrf);

  // IPv4 to IPv6 is the remote end's half of an inbound NAT64 session, and so no sign of an outbound one.
  const sourceChanged =
    postSource.ipv4 !== undefined ? postSource.ipv4 !== source.ipv4 : changed(source.ipv6, postSource.ipv6);
  if (isReversed(plan, destination, postDestination, sourceChanged)) {
    [destination, postDestination] = [postDestination, destination];
  }
  const destinationChanged =
    changed(destination.ipv4, postDestination.ipv4) ||
    changed(destination.ipv6 ?? destination.ipv4, postDestination.ipv6);
  const fromInternet =
    numberAt(records, at.originatingRealm) === PUBLIC_REALM &&
    (at.postDestination4 !== ABSENT || at.postDestination6 !== ABSENT);

  if (sourceChanged ? fromInternet && destinationChanged : fromInternet || destinationChanged) {
    setInbound(event, plan, source, postSource, destination, postDestination);
    event.subscriberVrf = egressVrf;
    event.publicVrf = ingressVrf;
  } else {
    setOutbound(event, plan, source, postSource, destination, postDestination);
    event.subscriberVrf = ingressVrf;
    event.publicVrf = egressVrf;
  }
  return sourceChanged || destinationChanged;
}

function setOutbound(
  event: NatEvent,
  plan: TemplatePlan,
  inside: End,
  outside: End,
  remote: End,
  postRemote: End,
): void {
  const type = typeOf(inside, outside);
  event.type = type;
  event.direction = 'outbound';
  event.subscriberIp = inside.ipv6 ?? inside.ipv4;
  event.sourceIp = inside.ipv4 ?? inside.ipv6;
  event.sourcePort = inside.port;
  event.publicIp = event.sourceNatIp = outside.ipv4 ?? outside.ipv6;
  event.publicPort = event.sourceNatPort = outside.port;

  const sent = type === 'nat64' ? (remote.ipv6 ?? remote.ipv4) : (remote.ipv4 ?? remote.ipv6);
  const after = postRemote.ipv4 ?? postRemote.ipv6;
  event.destinationIp = sent ?? (type === 'nat64' ? inNat64(plan, after) : undefined) ?? after;
  // An obscured port is 0.
  event.destinationPort = remote.port || undefined;
  if (after !== event.destinationIp) event.destinationNatIp = after;
  if (postRemote.port && (event.destinationNatIp !== undefined || postRemote.port !== remote.port)) {
    event.destinationNatPort = postRemote.port;
  }
}

function setInbound(
  event: NatEvent,
  plan: TemplatePlan,
  remote: End,
  postRemote: End,
  outside: End,
  inside: End,
): void {
  const type = typeOf(inside, outside);
  event.type = type;
  event.direction = 'inbound';
  event.subscriberIp = inside.ipv6 ?? inside.ipv4;
  event.destinationNatIp = inside.ipv4 ?? inside.ipv6;
  event.destinationNatPort = inside.port;
  event.publicIp = event.destinationIp = outside.ipv4 ?? outside.ipv6;
  event.publicPort = event.destinationPort = outside.port;

  event.sourceIp = remote.ipv4 ?? remote.ipv6;
  event.sourcePort = remote.port || undefined;
  const after = postRemote.ipv6 ?? (type === 'nat64' ? inNat64(plan, remote.ipv4) : postRemote.ipv4);
  if (after !== event.sourceIp) event.sourceNatIp = after;
  if (postRemote.port && (event.sourceNatIp !== undefined || postRemote.port !== remote.port)) {
    event.sourceNatPort = postRemote.port;
  }
}

/**
 * Whether the record has the inside address as the destination and the outside one as its translation. Vendors that
 * send both post-NAT addresses differ on this, so an address that the internet cannot see outranks the vendor's row.
 */
function isReversed(plan: TemplatePlan, destination: End, post: End, sourceChanged: boolean): boolean {
  const { at, vendor } = plan;
  if (at.originatingRealm !== ABSENT || (at.postSource4 === ABSENT && at.postSource6 === ABSENT)) return false;
  if (post.ipv4 === undefined && post.ipv6 === undefined) return false;
  if (!sourceChanged && destination.ipv4 !== undefined && post.ipv4 !== undefined) {
    const inside = isInsideOnly(destination.ipv4);
    if (inside !== isInsideOnly(post.ipv4)) return inside;
  }
  return vendor.reversedDestination === true;
}

function typeOf(inside: End, outside: End): NatType | undefined {
  if (inside.ipv6 === undefined) return inside.ipv4 === undefined ? undefined : 'nat44';
  if (inside.ipv4 !== undefined) return 'dslite';
  return outside.ipv4 === undefined && outside.ipv6 !== undefined ? undefined : 'nat64';
}

function inNat64(plan: TemplatePlan, address: Address | undefined): Address | undefined {
  return typeof address === 'number' ? plan.nat64Prefix.embed(address) : undefined;
}

function changed(before: Address | undefined, after: Address | undefined): boolean {
  return before !== undefined && after !== undefined && before !== after;
}

function endAt(records: Records, ipv4: number, ipv6: number, port: number): End {
  return { ipv4: addressAt(records, ipv4), ipv6: addressAt(records, ipv6), port: portAt(records, port) };
}
