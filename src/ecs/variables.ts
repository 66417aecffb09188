import type { NatEvent } from '../decode/nat/event.ts';

/** The parts of a document that change from record to record, and how each is written. There is room for 32. */
export const VARIABLES = {
  sourceIp: 'address',
  sourceNatIp: 'address',
  destinationIp: 'address',
  destinationNatIp: 'address',
  subscriberIp: 'address',
  publicIp: 'address',
  time: 'time',
  start: 'time',
  end: 'time',
  durationMs: 'nanoseconds',
  sourcePort: 'integer',
  sourceNatPort: 'integer',
  destinationPort: 'integer',
  destinationNatPort: 'integer',
  subscriberVrf: 'integer',
  publicPort: 'integer',
  publicVrf: 'integer',
  portStart: 'integer',
  portEnd: 'integer',
  portStep: 'integer',
  poolId: 'integer',
  limit: 'integer',
  subscriberRealm: 'json',
  poolName: 'json',
  limitKind: 'json',
  userName: 'json',
  tags: 'json',
  reason: 'json',
  message: 'json',
  original: 'json',
  observer: 'literal',
} as const;

export type Variable = keyof typeof VARIABLES;

/** In the order of VARIABLES, filled up to 32. Spelt out, as reading members by a name in a variable is several times slower. */
export function valuesOf(event: NatEvent, observer: unknown): unknown[] {
  return [
    event.sourceIp,
    event.sourceNatIp,
    event.destinationIp,
    event.destinationNatIp,
    event.subscriberIp,
    event.publicIp,
    event.time,
    event.start,
    event.end,
    event.durationMs,
    event.sourcePort,
    event.sourceNatPort,
    event.destinationPort,
    event.destinationNatPort,
    event.subscriberVrf,
    event.publicPort,
    event.publicVrf,
    event.portStart,
    event.portEnd,
    event.portStep,
    event.poolId,
    event.limit,
    event.subscriberRealm,
    event.poolName,
    event.limitKind,
    event.userName,
    event.tags,
    event.problem?.reason,
    event.problem?.message,
    event.original,
    observer,
    undefined,
  ];
}

/** A bit for each value that is there. Four at a time, as a loop's own checks cost more than the comparisons. */
export function presentBits(values: readonly unknown[]): number {
  const low = fourBits(values, 0) | fourBits(values, 4) | fourBits(values, 8) | fourBits(values, 12);
  return low | fourBits(values, 16) | fourBits(values, 20) | fourBits(values, 24) | fourBits(values, 28);
}

function fourBits(values: readonly unknown[], at: number): number {
  const low = (values[at] === undefined ? 0 : 1) | (values[at + 1] === undefined ? 0 : 2);
  return (low | (values[at + 2] === undefined ? 0 : 4) | (values[at + 3] === undefined ? 0 : 8)) << at;
}

const RELATED: readonly Variable[] = ['sourceIp', 'sourceNatIp', 'destinationIp', 'destinationNatIp', 'subscriberIp'];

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

export function relatedAddresses(event: NatEvent): Variable[] {
  const bits = relatedBits(event);
  return RELATED.filter((_, index) => bits & (1 << index));
}
