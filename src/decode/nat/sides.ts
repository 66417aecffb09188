import type { Address } from '../../values/address/address.ts';
import type { Records } from '../wire/records.ts';
import { ICMP, moveIcmpIdentifiers } from './conntrack.ts';
import { type End, endAt } from './ends.ts';
import type { NatEvent, NatType } from './event.ts';
import { ABSENT } from './layout.ts';
import { placeInState } from './openbsd.ts';
import { subscriberSide } from './subscriber-side.ts';
import type { TemplatePlan } from './template-plan.ts';
import { numberAt } from './values.ts';

/** What became of the subscriber's address. `zero`: the template has a place for its translation, left empty. */
export type Translation = 'changed' | 'unchanged' | 'zero';

/** Fills in the subscriber's side and the far end. The event must have its protocol. */
export function readSides(event: NatEvent, plan: TemplatePlan, records: Records): Translation {
  const { at } = plan;
  let source = endAt(records, at.source4, at.source6, at.sourcePort);
  let postSource = endAt(records, at.postSource4, at.postSource6, at.postSourcePort);
  let destination = endAt(records, at.destination4, at.destination6, at.destinationPort);
  let postDestination = endAt(records, at.postDestination4, at.postDestination6, at.postDestinationPort);
  const ingressVrf = numberAt(records, at.ingressVrf);
  const egressVrf = numberAt(records, at.egressVrf);

  const place = plan.order === 'mirrored' ? placeInState(plan, records) : undefined;
  if (place === 'reply') {
    [source, postSource, destination, postDestination] = [postSource, source, postDestination, destination];
  }
  const realm = numberAt(records, at.originatingRealm);
  const order = place ? 'proven' : plan.order;
  const side = subscriberSide(plan, order, realm, source, postSource, destination, postDestination);
  if (side === 'source-reversed') [source, postSource] = [postSource, source];
  if (side === 'destination-reversed') [destination, postDestination] = [postDestination, destination];
  const inbound = side === 'destination' || side === 'destination-reversed';
  if (event.protocol === ICMP && plan.vendor.conntrack) {
    moveIcmpIdentifiers(inbound, source, postSource, destination, postDestination);
  }

  if (inbound) {
    setInbound(event, plan, source, postSource, destination, postDestination);
    event.subscriberVrf = egressVrf;
    event.publicVrf = ingressVrf;
    return event.subscriberIp === undefined ? 'zero' : 'changed';
  }
  setOutbound(event, plan, source, postSource, destination, postDestination);
  event.subscriberVrf = ingressVrf;
  event.publicVrf = egressVrf;
  if (side !== 'neither') return 'changed';
  return event.publicIp === undefined && (at.postSource4 !== ABSENT || at.postSource6 !== ABSENT)
    ? 'zero'
    : 'unchanged';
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

function typeOf(inside: End, outside: End): NatType | undefined {
  if (inside.ipv6 === undefined) return inside.ipv4 === undefined ? undefined : 'nat44';
  if (inside.ipv4 !== undefined) return 'dslite';
  return outside.ipv4 === undefined && outside.ipv6 !== undefined ? undefined : 'nat64';
}

function inNat64(plan: TemplatePlan, address: Address | undefined): Address | undefined {
  return typeof address === 'number' ? plan.nat64Prefix.embed(address) : undefined;
}
