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

/** What tells that a lease is over. Only `stop` and `listed` also tell when. */
export type LeaseEnd =
  'stop' | 'listed' | 'address-changed' | 'reassigned' | 'router-restart' | 'row-closed' | 'lapsed' | 'corrected';

/** An account's time on one inside address or prefix. As a span, it is the longest that it can have lasted. */
export interface Lease extends Span {
  /** Undefined where the records name none. Such a lease still keeps others from being named. */
  readonly account: string | undefined;
  readonly network: string;
  /** The part of it that records enclose. */
  readonly proven: Span;
  readonly end: LeaseEnd | undefined;
  /** The latest of its own records. */
  readonly record: LeaseRecord;
  /** Those, and whatever ended it. */
  readonly evidence: readonly LeaseRecord[];
  /** A later import overrules it, so it names nobody and is only shown. */
  readonly superseded?: boolean;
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
