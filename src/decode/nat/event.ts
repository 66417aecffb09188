import type { Address } from '../../values/address/address.ts';

export const OPENING_ACTIONS = ['session-created', 'binding-created', 'port-block-allocated'] as const;
export const CLOSING_ACTIONS = ['session-deleted', 'binding-deleted', 'port-block-released'] as const;
export const FAILURE_ACTIONS = [
  'translation-failed',
  'session-quota-exceeded',
  'port-quota-exceeded',
  'quota-exceeded',
  'addresses-exhausted',
  'ports-exhausted',
  'threshold-reached',
] as const;
export const ACTIONS = [...OPENING_ACTIONS, ...CLOSING_ACTIONS, ...FAILURE_ACTIONS] as const;
export type Action = (typeof ACTIONS)[number];

/** The action of a NAT record whose meaning is unknown. It is kept with its raw fields, and never guessed at. */
export const NOT_UNDERSTOOD = 'record-not-understood';

export type NatType = 'nat44' | 'nat64' | 'dslite';

/** The record has no usable time of its own, so its times derive from the message's export second. */
export const TAG_EXPORT_TIME = 'export-time';
/** The template is that of another source port of the exporter. */
export const TAG_BORROWED_TEMPLATE = 'borrowed-template';
/** A flow record: start and end are its first and last packet, and the translation may have lasted longer. */
export const TAG_FLOW = 'flow-record';
export type Tag = typeof TAG_EXPORT_TIME | typeof TAG_BORROWED_TEMPLATE | typeof TAG_FLOW;

export interface Problem {
  readonly reason: 'ambiguous-event' | 'unknown-event' | 'no-subscriber';
  /** The cause and the remedy. */
  readonly message: string;
}

/** One record's meaning. Every member always exists, so that V8 sees one shape; what was not sent is undefined. */
export class NatEvent {
  action: Action | typeof NOT_UNDERSTOOD = NOT_UNDERSTOOD;
  /** The raw natEvent number. */
  code: number | undefined = undefined;
  /** Epoch ms, as are `start` and `end`. */
  time = 0;
  start: number | undefined = undefined;
  end: number | undefined = undefined;
  durationMs: number | undefined = undefined;
  type: NatType | undefined = undefined;
  direction: 'outbound' | 'inbound' | undefined = undefined;
  protocol: number | undefined = undefined;

  // The packet as it reached the NAT, and as it left.
  sourceIp: Address | undefined = undefined;
  sourcePort: number | undefined = undefined;
  sourceNatIp: Address | undefined = undefined;
  sourceNatPort: number | undefined = undefined;
  destinationIp: Address | undefined = undefined;
  destinationPort: number | undefined = undefined;
  destinationNatIp: Address | undefined = undefined;
  destinationNatPort: number | undefined = undefined;

  // The same, by role, whichever way the packet went.
  subscriberIp: Address | undefined = undefined;
  subscriberVrf: number | undefined = undefined;
  subscriberRealm: string | undefined = undefined;
  publicIp: Address | undefined = undefined;
  publicPort: number | undefined = undefined;
  publicVrf: number | undefined = undefined;
  portStart: number | undefined = undefined;
  portEnd: number | undefined = undefined;
  portStep: number | undefined = undefined;

  poolName: string | undefined = undefined;
  poolId: number | undefined = undefined;
  limitKind: string | undefined = undefined;
  limit: number | undefined = undefined;
  userName: string | undefined = undefined;
  tags: Tag[] | undefined = undefined;

  problem: Problem | undefined = undefined;
  /** With a problem: the record's fields, as JSON. */
  original: string | undefined = undefined;

  tag(tag: Tag): void {
    this.tags = [...(this.tags ?? []), tag];
  }

  /** Forgets the far end: whom the subscriber talked to (RFC 6888 REQ-12). */
  dropRemote(): void {
    if (this.direction === 'inbound') {
      this.sourceIp = this.sourcePort = this.sourceNatIp = this.sourceNatPort = undefined;
    } else {
      this.destinationIp = this.destinationPort = this.destinationNatIp = this.destinationNatPort = undefined;
    }
  }
}
