import { NatEvent } from './event.generated.ts';

export { NatEvent };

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
/** Of those, the ones that say that the NAT had nothing to give. */
export const FAILED_ACTIONS = ['translation-failed', 'addresses-exhausted', 'ports-exhausted'] as const;
export const QUOTA_ACTIONS = ['session-quota-exceeded', 'port-quota-exceeded', 'quota-exceeded'] as const;
export const ACTIONS = [...OPENING_ACTIONS, ...CLOSING_ACTIONS, ...FAILURE_ACTIONS] as const;
export type Action = (typeof ACTIONS)[number];

/** The action of a NAT record whose meaning is unknown. It is kept with its raw fields, and never guessed at. */
export const NOT_UNDERSTOOD = 'record-not-understood';

/** What a record does to a holding. An update shows one that is still open. */
export type EventKind = 'opening' | 'update' | 'closing' | 'failure' | 'ambiguous' | 'unknown';

export type NatType = 'nat44' | 'nat64' | 'dslite';

/** The record has no usable time of its own, so its times derive from the message's export second. */
export const TAG_EXPORT_TIME = 'export-time';
/** The template is that of another source port of the exporter. */
export const TAG_BORROWED_TEMPLATE = 'borrowed-template';
/** The template may be out of date: it is from before the exporter restarted, or does not fit the record's set. */
export const TAG_STALE_TEMPLATE = 'stale-template';
/** A flow record: start and end are its first and last packet, and the translation may have lasted longer. */
export const TAG_FLOW = 'flow-record';
/** A report on a session that began earlier: it has lasted from start until end, and may go on. */
export const TAG_UPDATE = 'update';
export type Tag =
  | typeof TAG_EXPORT_TIME
  | typeof TAG_BORROWED_TEMPLATE
  | typeof TAG_STALE_TEMPLATE
  | typeof TAG_FLOW
  | typeof TAG_UPDATE;

export interface Problem {
  readonly reason: 'ambiguous-event' | 'unknown-event' | 'no-subscriber';
  /** The cause and the remedy. */
  readonly message: string;
}

export function addTag(event: NatEvent, tag: Tag): void {
  event.tags = [...(event.tags ?? []), tag];
}

/** Forgets the far end: whom the subscriber talked to (RFC 6888 REQ-12). */
export function dropRemote(event: NatEvent): void {
  if (event.direction === 'inbound') {
    event.sourceIp = event.sourcePort = event.sourceNatIp = event.sourceNatPort = undefined;
  } else {
    event.destinationIp = event.destinationPort = event.destinationNatIp = event.destinationNatPort = undefined;
  }
}
