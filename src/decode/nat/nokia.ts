import { parseAddress } from '../../values/address/address.ts';
import type { NatEvent, NatType } from './event.ts';

/** Names that stand for a kind of NAT, not for a subscriber. B4 is unverified. */
const KINDS: ReadonlyMap<string, NatType> = new Map([
  ['LSN-Host', 'nat44'],
  ['B4', 'dslite'],
  ['NAT64-Sub', 'nat64'],
]);

/** Nokia names the subscriber only in a string, such as `LSN-Host@10.10.10.101`. */
export function readSubscriberText(event: NatEvent, text: string | undefined): void {
  const [, name, host = ''] = /^(?:(.*)@)?([^@/]+)(?:\/\d+)?$/s.exec(text?.trim() ?? '') ?? [];
  const address = parseAddress(host);
  if (address === undefined) return;
  const kind = KINDS.get(name ?? '');
  event.subscriberIp = address;
  event.type = typeof address === 'number' ? 'nat44' : kind === 'nat44' ? undefined : kind;
  if (event.type !== 'dslite') event.sourceIp = address;
  // In L2-aware NAT the name is the subscriber, and many share one inside address. That NAT is IPv4 only.
  if (name && !kind && event.type === 'nat44') event.subscriberRealm = event.userName = name;
}
