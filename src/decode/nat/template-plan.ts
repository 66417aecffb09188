import { Nat64Prefix, type Network } from '../../values/address/network.ts';
import type { Records } from '../wire/records.ts';
import type { Template } from '../wire/template.ts';
import {
  type Action,
  CLOSING_ACTIONS,
  type EventKind,
  FAILURE_ACTIONS,
  NOT_UNDERSTOOD,
  type Problem,
} from './event.ts';
import { ABSENT, Layout } from './layout.ts';
import { holds, type Reading, readings, soleDialect } from './numberings.ts';
import type { Dialect, ExporterProfile } from './profile.ts';
import { type TimeFields, timeFieldsOf } from './times.ts';
import { type AddressOrder, type SkipReason, VENDORS, type Vendor } from './vendors.ts';

export interface Meaning {
  readonly action: Action | typeof NOT_UNDERSTOOD;
  readonly kind: EventKind;
  readonly problem: Problem | undefined;
  /** F5 sends one block template for NAT64 and DS-Lite, so an IPv6 subscriber's kind of NAT is unknown. */
  readonly ipv6TypeUnknown: boolean;
  /** With no dialect set: the only one that has this number in this template. */
  readonly only: Dialect | undefined;
  /** With no dialect set: what an ambiguous number means in each. */
  readonly tie: ReadonlyMap<Dialect, Meaning> | undefined;
}

const UPDATE: Meaning = { ...meaning('session-created'), kind: 'update' };

/** A template understood once: where each role's field is (or ABSENT), and what each event number means. */
export class TemplatePlan {
  readonly layout: Layout;
  readonly vendor: Vendor;
  readonly timeFields: TimeFields;
  readonly nat64Prefix: Nat64Prefix;
  readonly publicNetworks: readonly Network[];
  readonly order: AddressOrder;
  readonly event: number;
  /** Whether `event` is natEvent, whose number documents keep. */
  readonly hasCode: boolean;
  readonly at: ReturnType<typeof positionsOf>;
  readonly #profile: ExporterProfile;
  readonly #meanings: (Meaning | SkipReason)[] = [];

  constructor(layout: Layout, vendor: Vendor, profile: ExporterProfile) {
    this.layout = layout;
    this.vendor = vendor;
    this.timeFields = timeFieldsOf(layout);
    this.nat64Prefix = new Nat64Prefix(profile.nat64Prefix);
    this.publicNetworks = profile.publicNetworks ?? [];
    this.order = vendor.order ?? 'iana';
    this.event = vendor.event ? layout.find(vendor.event.element) : ABSENT;
    this.hasCode = vendor.event?.element === 'natEvent';
    this.at = positionsOf(layout, vendor);
    this.#profile = profile;
  }

  /** The value of the current record's event field, or 0 where there is none. */
  codeIn(records: Records): number {
    return this.event === ABSENT ? 0 : records.unsigned(this.event);
  }

  meaningOf(code: number): Meaning | SkipReason {
    // natEvent is one byte; a wider field must not grow the cache without end.
    if (code > 255) return this.#decide(code);
    this.#meanings[code] ??= this.#decide(code);
    return this.#meanings[code];
  }

  #decide(code: number): Meaning | SkipReason {
    const { layout, vendor } = this;
    if (vendor.action) return meaning(vendor.action(layout));
    if (vendor.event?.meanings) {
      const action = vendor.event.meanings[code];
      if (action === 'update') return UPDATE;
      return action ? meaning(action) : 'no-translation-event';
    }
    const configured = this.#profile.events?.[code];
    if (configured) return configured === 'ignore' ? 'ignored' : meaning(configured);
    // Reserved; VPP's UPG fork sends it in mid-flow reports.
    if (code === 0) {
      const { start, end } = this.timeFields;
      return start && end && holds(layout, 'translated') ? UPDATE : 'no-translation-event';
    }

    const inferring = this.#profile.dialect === undefined;
    const found = readings(layout, code, this.#profile.dialect);
    const meant = ({ action, dialect }: Reading): Meaning =>
      meaning(action, dialect === 'f5' && layout.hasAny('portRangeStart'));
    const [first] = found;
    if (!first) {
      return notUnderstood(
        'unknown-event',
        `natEvent ${code} has no known meaning in a template with these elements; ` +
          'check the exporter\'s "dialect" setting, or map the number under its "events" in the config file',
      );
    }
    if (found.some(({ action }) => action !== first.action)) {
      const options = found.map(({ action, dialect }) => `${action} for ${dialect}`).join(' and ');
      const ambiguous = notUnderstood(
        'ambiguous-event',
        `natEvent ${code} in this template means ${options}; set the exporter's "dialect" in the config file`,
      );
      const tie = new Map(found.flatMap((each) => (each.dialect ? [[each.dialect, meant(each)] as const] : [])));
      return { ...ambiguous, kind: 'ambiguous', tie: inferring ? tie : undefined };
    }
    return meaning(first.action, meant(first).ipv6TypeUnknown, inferring ? soleDialect(layout, code) : undefined);
  }
}

export function planFor(template: Template, profile: ExporterProfile): TemplatePlan | SkipReason {
  if (template.options) return 'options';
  const layout = new Layout(template, profile.elements);
  const vendor = VENDORS.find((row) => row.matches(layout, profile.dialect));
  if (!vendor) return 'no-nat-fields';
  return new TemplatePlan(new Layout(template, { ...vendor.aliases?.(layout), ...profile.elements }), vendor, profile);
}

export function notUnderstood(reason: Problem['reason'], message: string): Meaning {
  return {
    action: NOT_UNDERSTOOD,
    kind: 'unknown',
    problem: { reason, message },
    ipv6TypeUnknown: false,
    only: undefined,
    tie: undefined,
  };
}

function meaning(action: Action, ipv6TypeUnknown = false, only?: Dialect): Meaning {
  const among = (actions: readonly Action[]): boolean => actions.includes(action);
  const kind = among(FAILURE_ACTIONS) ? 'failure' : among(CLOSING_ACTIONS) ? 'closing' : 'opening';
  return { action, kind, problem: undefined, ipv6TypeUnknown, only, tie: undefined };
}

function positionsOf(layout: Layout, vendor: Vendor) {
  // A flow's VLAN changes with its direction; in RFC 8158 it stands for the VRF.
  const identifies = vendor.reportsUntranslated === undefined;
  return {
    source4: layout.find('sourceIPv4Address'),
    source6: layout.find('sourceIPv6Address'),
    sourcePort: layout.find('sourceTransportPort'),
    postSource4: layout.find('postNATSourceIPv4Address'),
    postSource6: layout.find('postNATSourceIPv6Address'),
    postSourcePort: layout.find('postNAPTSourceTransportPort'),
    destination4: layout.find('destinationIPv4Address'),
    destination6: layout.find('destinationIPv6Address'),
    destinationPort: layout.find('destinationTransportPort'),
    postDestination4: layout.find('postNATDestinationIPv4Address'),
    postDestination6: layout.find('postNATDestinationIPv6Address'),
    postDestinationPort: layout.find('postNAPTDestinationTransportPort'),
    protocol: layout.find('protocolIdentifier'),
    originatingRealm: layout.find('natOriginatingAddressRealm'),
    ingressVrf: layout.find('ingressVRFID'),
    egressVrf: layout.find('egressVRFID'),
    vlan: identifies ? layout.find('vlanId') : ABSENT,
    internalRealm: layout.find('internalAddressRealm'),
    portStart: layout.find('portRangeStart'),
    portEnd: layout.find('portRangeEnd'),
    portStep: layout.find('portRangeStepSize'),
    portCount: layout.find('portRangeNumPorts'),
    poolName: layout.find('natPoolName'),
    poolId: layout.find('natPoolId'),
    quota: layout.find('natQuotaExceededEvent'),
    threshold: layout.find('natThresholdEvent'),
    userName: layout.find('userName'),
    subscriberText: vendor.subscriberText ? layout.keys.indexOf(vendor.subscriberText) : ABSENT,
  } as const;
}
