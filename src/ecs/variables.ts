import type { NatEvent } from '../nat/event.ts';

export const ADDRESS = 0;
export const INTEGER = 1;
export const TIME = 2;
export const NANOSECONDS = 3;
const JSON_VALUE = 4;
export const LITERAL = 5;

/** The parts of a document that change from record to record, and how each is written. There is room for 31. */
export const VARIABLES = {
  sourceIp: ADDRESS,
  sourceNatIp: ADDRESS,
  destinationIp: ADDRESS,
  destinationNatIp: ADDRESS,
  subscriberIp: ADDRESS,
  publicIp: ADDRESS,
  time: TIME,
  start: TIME,
  end: TIME,
  durationMs: NANOSECONDS,
  sourcePort: INTEGER,
  sourceNatPort: INTEGER,
  destinationPort: INTEGER,
  destinationNatPort: INTEGER,
  subscriberVrf: INTEGER,
  publicPort: INTEGER,
  publicVrf: INTEGER,
  portStart: INTEGER,
  portEnd: INTEGER,
  portStep: INTEGER,
  poolId: INTEGER,
  limit: INTEGER,
  subscriberRealm: JSON_VALUE,
  poolName: JSON_VALUE,
  limitKind: JSON_VALUE,
  userName: JSON_VALUE,
  tags: JSON_VALUE,
  reason: JSON_VALUE,
  message: JSON_VALUE,
  original: JSON_VALUE,
  observer: LITERAL,
} as const;

export type Variable = keyof typeof VARIABLES;

/** In the order of VARIABLES. Spelt out, as reading members by a name in a variable is several times slower. */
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
  ];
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
