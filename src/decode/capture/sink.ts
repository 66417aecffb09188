import type { Origin } from '../wire/message.ts';

/** What of a capture did not become messages, and how to say so. */
export const CAPTURE_SKIPS = {
  'other-traffic': 'packets of other traffic',
  'netflow-v5': 'packets of NetFlow v5, which has no fields for NAT; set the device to export IPFIX or NetFlow v9',
  'unknown-link': 'packets of a link type that cannot be read; capture on Ethernet or on "any"',
  'incomplete-datagram': 'fragmented datagrams with a piece missing; filter the capture by host, not by port',
  'stray-bytes': 'bytes of a stream that belong to no whole message',
} as const;

export type CaptureSkip = keyof typeof CAPTURE_SKIPS;

export interface CaptureSink {
  message(origin: Origin, bytes: Buffer): void;
  /** A connection has ended. */
  closed(origin: Origin): void;
  skipped(reason: CaptureSkip, amount: number): void;
}
