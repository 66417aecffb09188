import type { End } from './ends.ts';

export const ICMP = 1;

/** The requests that Linux tracks, and their replies: echo, timestamp, information and address mask. */
const REPLY_TYPES: Readonly<Record<number, number>> = { 8: 0, 13: 14, 15: 16, 17: 18 };

/**
 * ipt_NETFLOW copies conntrack's two tuples into the port elements. For ICMP each tuple is an identifier, then a type
 * and code, so the translated identifier arrives as the post-NAT destination port. Gives both to the subscriber's end.
 */
export function moveIcmpIdentifiers(
  inbound: boolean,
  source: End,
  postSource: End,
  destination: End,
  postDestination: End,
): void {
  const request = destination.port ?? 0;
  const replyType = REPLY_TYPES[request >> 8];
  if (replyType === undefined || postSource.port !== ((replyType << 8) | (request & 255))) return;
  if (inbound) {
    destination.port = source.port;
    source.port = postSource.port = undefined;
  } else {
    postSource.port = postDestination.port;
    destination.port = postDestination.port = undefined;
  }
}
