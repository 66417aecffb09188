import type { ElementName } from '../wire/elements.ts';
import type { Action } from './event.ts';
import type { Layout } from './layout.ts';
import type { Dialect } from './profile.ts';

/** What a template must, or must not, hold for an event number to have a meaning. */
const TRAITS = {
  ipv4: ['sourceIPv4Address'],
  ipv6: ['sourceIPv6Address'],
  subscriber: ['sourceIPv4Address', 'sourceIPv6Address'],
  public: ['postNATSourceIPv4Address'],
  translated: [
    'postNATSourceIPv4Address',
    'postNATSourceIPv6Address',
    'postNATDestinationIPv4Address',
    'postNATDestinationIPv6Address',
  ],
  block: ['portRangeStart'],
  // An originating realm marks F5's session variants that omit the destination.
  session: [
    'destinationIPv4Address',
    'destinationIPv6Address',
    'postNATDestinationIPv4Address',
    'destinationTransportPort',
    'natOriginatingAddressRealm',
  ],
  vrf: ['ingressVRFID'],
  quota: ['natQuotaExceededEvent'],
  threshold: ['natThresholdEvent'],
} as const satisfies Record<string, readonly ElementName[]>;

type Trait = keyof typeof TRAITS;
type Row = readonly [code: number, action: Action, ...shape: (Trait | `no ${Trait}`)[]];

/** 1 and 2 as IANA first defined them: F5, Cisco IOS XE, Juniper's NetFlow v9 and ipt_NETFLOW. */
const HISTORIC: readonly Row[] = [
  [1, 'session-created', 'translated', 'session', 'no block'],
  [2, 'session-deleted', 'session', 'no block'],
  [1, 'binding-created', 'translated', 'no session', 'no block'],
  [2, 'binding-deleted', 'no session', 'no block'],
  [1, 'port-block-allocated', 'public', 'block'],
  [2, 'port-block-released', 'block'],
  [3, 'addresses-exhausted'],
];

/** RFC 8158 table 2; VPP and FreeBSD's pflow follow it. */
const RFC_8158: readonly Row[] = [
  [4, 'session-created', 'ipv4', 'translated'],
  [5, 'session-deleted', 'ipv4'],
  [6, 'session-created', 'ipv6', 'translated'],
  [7, 'session-deleted', 'ipv6'],
  [8, 'binding-created', 'ipv4', 'public'],
  [9, 'binding-deleted', 'ipv4'],
  [10, 'binding-created', 'ipv6', 'public'],
  [11, 'binding-deleted', 'ipv6', 'public'],
  [12, 'ports-exhausted', 'public', 'no subscriber'],
  [13, 'quota-exceeded', 'no public', 'no block'],
  [14, 'binding-created', 'subscriber', 'public', 'no block'],
  [15, 'binding-deleted', 'subscriber', 'public', 'no block'],
  [16, 'port-block-allocated', 'public', 'block'],
  [17, 'port-block-released', 'block'],
  [18, 'threshold-reached'],
];

/** draft-ietf-behave-ipfix-nat-logging-02, which Juniper's IPFIX follows; 16 came with -06. */
const DRAFT: readonly Row[] = [
  [4, 'session-created', 'ipv6', 'translated'],
  [5, 'session-deleted', 'ipv6'],
  [6, 'binding-created', 'ipv4', 'public'],
  [7, 'binding-deleted', 'ipv4'],
  [8, 'binding-created', 'ipv6', 'public'],
  [9, 'binding-deleted', 'ipv6'],
  [10, 'ports-exhausted', 'public', 'no subscriber'],
  [11, 'quota-exceeded', 'no public'],
  [12, 'binding-created', 'subscriber', 'public', 'no block'],
  [13, 'binding-deleted', 'subscriber', 'public', 'no block'],
  [14, 'port-block-allocated', 'public', 'block'],
  [15, 'port-block-released', 'block'],
  [16, 'threshold-reached', 'no public', 'no block'],
];

/** 10 to 12 are in F5's manual. 13 to 16, for port blocks, are unverified. */
const F5: readonly Row[] = [
  [10, 'translation-failed', 'subscriber', 'no public'],
  [11, 'session-quota-exceeded', 'subscriber', 'no public', 'no quota'],
  [12, 'port-quota-exceeded', 'subscriber', 'no public'],
  [13, 'port-block-allocated', 'public', 'block'],
  [14, 'port-block-released', 'public', 'block'],
  [15, 'quota-exceeded', 'subscriber', 'no public', 'no block'],
  [16, 'port-quota-exceeded', 'subscriber', 'no public', 'no block', 'no threshold'],
];

export const NUMBERINGS: Partial<Record<Dialect, readonly Row[]>> = { f5: F5, juniper: DRAFT, rfc8158: RFC_8158 };

export interface Reading {
  readonly action: Action;
  /** Undefined where all dialects share the number. */
  readonly dialect: Dialect | undefined;
}

/** What `code` can mean in this template: under the exporter's dialect, or else under any. */
export function readings(layout: Layout, code: number, only: Dialect | undefined): Reading[] {
  const found = allReadings(layout, code, only);
  // 11 is a quota either way, and only F5's template, which always has a VRF, says which.
  if (code === 11 && found.length > 1)
    return found.filter(({ dialect }) => (dialect === 'f5') === holds(layout, 'vrf'));
  return found;
}

/** The dialect, if just one has `code` in this template. */
export function soleDialect(layout: Layout, code: number): Dialect | undefined {
  const found = allReadings(layout, code, undefined);
  return found.length === 1 ? found[0]?.dialect : undefined;
}

function allReadings(layout: Layout, code: number, only: Dialect | undefined): Reading[] {
  const fitting = (rows: readonly Row[], dialect: Dialect | undefined): Reading[] =>
    rows
      .filter(([number, , ...shape]) => number === code && shape.every((trait) => holds(layout, trait)))
      .map(([, action]) => ({ action, dialect }));
  const dialects = only && NUMBERINGS[only] ? [only] : (Object.keys(NUMBERINGS) as Dialect[]);
  return [...fitting(HISTORIC, undefined), ...dialects.flatMap((name) => fitting(NUMBERINGS[name] ?? [], name))];
}

export function holds(layout: Layout, trait: Trait | `no ${Trait}`): boolean {
  const wanted = !trait.startsWith('no ');
  return layout.hasAny(...TRAITS[trait.replace('no ', '') as Trait]) === wanted;
}

interface Limit {
  readonly kind: string;
  /** The elements that may hold the limit's value, best first. */
  readonly elements: readonly ElementName[];
}

/** natQuotaExceededEvent, RFC 8158 table 3. */
export const QUOTAS: Readonly<Record<number, Limit>> = {
  1: { kind: 'session-entries', elements: ['maxSessionEntries'] },
  2: { kind: 'bib-entries', elements: ['maxBIBEntries'] },
  3: { kind: 'entries-per-user', elements: ['maxEntriesPerUser'] },
  4: { kind: 'subscribers', elements: ['maxSubscribers'] },
  5: { kind: 'fragments-pending', elements: ['maxFragmentsPendingReassembly'] },
};

const MAPPING_THRESHOLDS = ['addressPortMappingHighThreshold', 'addressPortMappingLowThreshold'] as const;

/** natThresholdEvent, RFC 8158 table 4. Its per-user template names the general elements, not the per-user one. */
export const THRESHOLDS: Readonly<Record<number, Limit>> = {
  1: { kind: 'address-pool-high', elements: ['addressPoolHighThreshold'] },
  2: { kind: 'address-pool-low', elements: ['addressPoolLowThreshold'] },
  3: { kind: 'address-port-mapping-high', elements: MAPPING_THRESHOLDS },
  4: {
    kind: 'address-port-mapping-per-user-high',
    elements: ['addressPortMappingPerUserHighThreshold', ...MAPPING_THRESHOLDS],
  },
  5: { kind: 'global-address-mapping-high', elements: ['globalAddressMappingHighThreshold'] },
};
