import type { NatEvent } from '../decode/nat/event.ts';

const RELATED: readonly (keyof NatEvent)[] = [
  'sourceIp',
  'sourceNatIp',
  'destinationIp',
  'destinationNatIp',
  'subscriberIp',
];

/** A bit for each of RELATED that is there and repeats none before it. The public address is always among them. */
export function relatedBits(event: NatEvent): number {
  const { sourceIp: a, sourceNatIp: b, destinationIp: c, destinationNatIp: d, subscriberIp: e } = event;
  return (
    (a !== undefined ? 1 : 0) |
    (b !== undefined && b !== a ? 2 : 0) |
    (c !== undefined && c !== a && c !== b ? 4 : 0) |
    (d !== undefined && d !== a && d !== b && d !== c ? 8 : 0) |
    (e !== undefined && e !== a && e !== b && e !== c && e !== d ? 16 : 0)
  );
}

/** The members whose addresses make up `related.ip`. */
export function relatedAddresses(event: NatEvent): string[] {
  const bits = relatedBits(event);
  return RELATED.filter((_, index) => bits & (1 << index));
}
