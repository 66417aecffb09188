import type { LeaseRecord } from '../../ecs/lease.ts';

/** Epoch ms, both included. Either may be infinite; it is empty if `from` is after `to`. */
export interface Span {
  readonly from: number;
  readonly to: number;
}

export const NEVER: Span = { from: Infinity, to: -Infinity };

/** Accounting counts whole seconds, so what it dates at one happened up to this much later. */
export const REST_OF_SECOND = 999;

/** A session's start is worked out from two rounded figures, or from an arrival. */
export const START_SLACK_MS = 3000;

/** A router's stamp and an arrival are each cut to the second, so right clocks can differ by this much. */
export const SKEW_ROUNDING_MS = 1000;

export const isSkewed = (skewMs: number): boolean => Math.abs(skewMs) > SKEW_ROUNDING_MS;

/** What tells that a lease is over. Only `stop` and `listed` also tell when. */
export type LeaseEnd =
  'stop' | 'listed' | 'address-changed' | 'reassigned' | 'router-restart' | 'row-closed' | 'lapsed' | 'corrected';

/** When a lease was, by one clock. As a span, it is the longest that it can have lasted. */
export interface Dating extends Span {
  /** The part of it that records enclose. */
  readonly proven: Span;
}

/** An account's time on one inside address or prefix, by its router's clock. */
export interface Lease extends Dating {
  /** Undefined where the records name none. Such a lease still keeps others from being named. */
  readonly account: string | undefined;
  readonly network: string;
  /** How far its router's clock was ahead of the arrivals, at worst. Absent where they agree. */
  readonly skewMs?: number | undefined;
  /** When it was by those arrivals. Absent unless a clock that bears on this address is wrong. */
  readonly byArrival?: Dating | undefined;
  readonly end: LeaseEnd | undefined;
  /** The latest of its own records. */
  readonly record: LeaseRecord;
  /** Those, and whatever ended it. */
  readonly evidence: readonly LeaseRecord[];
  /** A later import overrules it, so it names nobody and is only shown. */
  readonly superseded?: boolean;
}

/** Its times by each clock. Either may be the right one. */
export function datingsOf(lease: Lease): Dating[] {
  return lease.byArrival ? [lease, lease.byArrival] : [lease];
}

export function datedByArrival(lease: Lease): Lease {
  return { ...lease, ...lease.byArrival };
}

/** Whether two records are of different customers, whatever session id they have in common. */
export function areUnrelated(a: LeaseRecord, b: LeaseRecord): boolean {
  const differ = (one?: string, other?: string): boolean => one !== undefined && other !== undefined && one !== other;
  const apart = a.networks.length > 0 && b.networks.length > 0 && !shareAddress(a, b);
  return differ(a.vrfName, b.vrfName) || (differ(a.account, b.account) && apart);
}

export function shareAddress(a: LeaseRecord, b: LeaseRecord): boolean {
  return a.networks.some((network) => b.networks.includes(network));
}

export function meet(a: Span, b: Span): boolean {
  return Math.max(a.from, b.from) <= Math.min(a.to, b.to);
}

/** What is left of the span without the others. */
export function without(span: Span, others: readonly Span[]): Span[] {
  const rest: Span[] = [];
  let from = span.from;
  for (const other of others.filter((each) => meet(each, span)).sort((a, b) => Math.sign(a.from - b.from) || 0)) {
    if (other.from > from) rest.push({ from, to: other.from - 1 });
    if (other.to >= span.to) return rest;
    from = Math.max(from, other.to + 1);
  }
  return [...rest, { from, to: span.to }];
}

export function covers(spans: readonly Span[], span: Span): boolean {
  return without(span, spans).length === 0;
}
