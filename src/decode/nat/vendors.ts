import type { ElementName } from '../wire/elements.ts';
import { NETFLOW_V9 } from '../wire/message.ts';
import type { Action } from './event.ts';
import type { Layout } from './layout.ts';
import { holds } from './numberings.ts';
import type { Aliases, Dialect } from './profile.ts';

/** Why a record is no NAT event. */
export type SkipReason = 'options' | 'no-nat-fields' | 'untranslated' | 'no-translation-event' | 'ignored';

/**
 * Which of an end's two addresses a record has in the post-NAT element.
 * - `iana`: the one that the packet left with, unless the addresses themselves say otherwise.
 * - `outside-last`: the public one, whichever way the packet went.
 * - `mirrored`: as `iana` in a session's first direction, while its reply keeps each address in the same column.
 * - `proven`: as `iana`, and the record's partner shows it.
 */
export type AddressOrder = 'iana' | 'outside-last' | 'mirrored' | 'proven';

/** A family of templates, and how its records are read. */
export interface Vendor {
  matches(layout: Layout, dialect: Dialect | undefined): boolean;
  aliases?(layout: Layout): Aliases;
  /** The field that says what happened, and what its values mean. With no `meanings`, natEvent's numberings do. */
  readonly event?: { readonly element: ElementName; readonly meanings?: Readonly<Record<number, Action | 'update'>> };
  /** What happened, where the template alone says so. */
  action?(layout: Layout): Action;
  /** The device also reports traffic that it does not translate. */
  readonly reportsUntranslated?: true;
  /** Start and end are a flow's first and last packet. */
  readonly flow?: true;
  /** `iana` if absent. */
  readonly order?: AddressOrder;
  /** The ports are those of Linux's connection tracking, which keeps other things in them for ICMP. */
  readonly conntrack?: true;
  /** The element whose text names the subscriber. */
  readonly subscriberText?: string;
}

const NAT_EVENT = { element: 'natEvent' } as const;

const ASA_OLD_NUMBERS: Aliases = {
  40000: 'userName',
  40001: 'postNATSourceIPv4Address',
  40002: 'postNATDestinationIPv4Address',
  40003: 'postNAPTSourceTransportPort',
  40004: 'postNAPTDestinationTransportPort',
  40005: 'firewallEvent',
};

const NOKIA_SUBSCRIBER = '637/93';
const NOKIA_SERVICES: Aliases = { '637/91': 'ingressVRFID', '637/92': 'egressVRFID' };
const NOKIA_FORMAT_1: Aliases = { 8: 'postNATSourceIPv4Address', 7: 'postNAPTSourceTransportPort' };

/** Cisco IOS XR sends no event and no time, so only the exact set of elements marks a NAT record. */
const IOS_XR: Readonly<Record<string, Action>> = {
  '234 235 8 225 7 227 4': 'binding-created',
  '234 8 7 4': 'binding-deleted',
  '27 225 7 227 4': 'binding-created',
  '27 7 4': 'binding-deleted',
  '27 225 28 226 7 227 11 4': 'session-created',
  '27 28 7 11 4': 'session-deleted',
  '234 235 8 225 361 362': 'port-block-allocated',
  '234 8 361': 'port-block-released',
  '234 235 8 27 225 7 227 4': 'binding-created',
  '234 8 27 7 4': 'binding-deleted',
  '234 235 8 27 225 361 362': 'port-block-allocated',
  '234 8 27 361': 'port-block-released',
  '234 235 8 225 7 227 12 11 4': 'session-created',
  '234 8 12 7 11 4': 'session-deleted',
  '234 235 8 27 225 7 227 12 11 4': 'session-created',
  '234 8 27 12 7 11 4': 'session-deleted',
};

function iosXrAction(layout: Layout): Action | undefined {
  return Object.entries(IOS_XR).find(([keys]) => layout.isExactly(keys))?.[1];
}

const IPT_NETFLOW = '323 8 12 225 226 7 11 227 228 4 230'.split(' ');
const OPENBSD_PFLOW = '8 12 10 14 2 1 152 153 225 226 227 228 7 11 5 4';

const FLOW = {
  action: (layout: Layout): Action => (holds(layout, 'block') ? 'port-block-released' : 'session-deleted'),
  reportsUntranslated: true,
  flow: true,
} as const;

/** The first row that matches reads the template. */
export const VENDORS: readonly Vendor[] = [
  // FreeBSD pflow mirrors each session for its replies. Only the order of its fields tells it from RFC 8158's.
  {
    matches: (layout, dialect) =>
      layout.hasAny('natEvent') &&
      (dialect ? dialect === 'pflow' : layout.keys.join(' ') === '323 230 4 8 7 225 227 12 11 226 228'),
    event: NAT_EVENT,
    order: 'outside-last',
  },
  // ipt_NETFLOW. Cisco and Juniper send the same elements with a VRF or a realm.
  {
    matches: (layout) =>
      IPT_NETFLOW.every((key) => layout.keys.includes(key)) &&
      layout.hasAny('natEvent') &&
      !layout.hasAny('ingressVRFID', 'natOriginatingAddressRealm'),
    event: NAT_EVENT,
    conntrack: true,
  },
  // F5, RFC 8158, Juniper, Cisco IOS XE and VPP.
  { matches: (layout) => layout.hasAny('natEvent'), event: NAT_EVENT },
  // Cisco ASA (NSEL). 33002 is its extended event.
  {
    matches: (layout) =>
      (layout.keys.includes('33002') || layout.keys.includes('40005') || isFirewallEventLog(layout)) &&
      (holds(layout, 'translated') || layout.keys.includes('40001')),
    aliases: () => ASA_OLD_NUMBERS,
    event: { element: 'firewallEvent', meanings: { 1: 'session-created', 2: 'session-deleted', 5: 'update' } },
    reportsUntranslated: true,
  },
  // Nokia SR OS. Its format 1 has the outside address and port where others have the inside ones.
  {
    matches: (layout) => layout.keys.includes(NOKIA_SUBSCRIBER),
    aliases: (layout) => ({ ...NOKIA_SERVICES, ...(holds(layout, 'public') ? {} : NOKIA_FORMAT_1) }),
    action: (layout) => (layout.hasAny('flowEndMilliseconds') ? 'session-deleted' : 'session-created'),
    subscriberText: NOKIA_SUBSCRIBER,
  },
  {
    matches: (layout) => layout.template.version === NETFLOW_V9 && iosXrAction(layout) !== undefined,
    action: (layout) => iosXrAction(layout) as Action,
  },
  // A translation with no event number, in which nothing says that it is over.
  {
    matches: (layout) => holds(layout, 'translated') && !layout.hasAny('firewallEvent') && !tellsOfTraffic(layout),
    action: (layout) =>
      holds(layout, 'block')
        ? 'port-block-allocated'
        : holds(layout, 'session')
          ? 'session-created'
          : 'binding-created',
    reportsUntranslated: true,
  },
  // OpenBSD pflow.
  { ...FLOW, matches: (layout) => layout.isExactly(OPENBSD_PFLOW), order: 'mirrored' },
  // FortiGate, known by its post-treatment counters.
  {
    ...FLOW,
    matches: (layout, dialect) =>
      holds(layout, 'translated') &&
      (dialect ? dialect === 'fortigate' : layout.keys.includes('23') && layout.keys.includes('24')),
    order: 'outside-last',
  },
  // Palo Alto reports a flow when it is created (1), deleted (2) and updated (5); 3 is a denied one.
  {
    matches: (layout) => holds(layout, 'translated') && layout.hasAny('firewallEvent'),
    event: { element: 'firewallEvent', meanings: { 1: 'session-deleted', 2: 'session-deleted', 5: 'session-deleted' } },
    reportsUntranslated: true,
    flow: true,
  },
  // MikroTik, and any other flow record with post-NAT fields.
  { ...FLOW, matches: (layout) => holds(layout, 'translated') },
];

/** Whether the template has an end, a duration or a counter, which a record of a beginning cannot have. */
function tellsOfTraffic(layout: Layout): boolean {
  return layout.names.some((name) => name && /^flow(End|Duration)|(Delta|Total)Count$|(Octets|Packets)$/.test(name));
}

/** A firewall event with a time of its own, and no flow's last packet. */
function isFirewallEventLog(layout: Layout): boolean {
  return (
    layout.hasAny('firewallEvent') &&
    layout.hasAny('observationTimeMilliseconds') &&
    !layout.hasAny('flowEndSysUpTime', 'flowEndMilliseconds')
  );
}
