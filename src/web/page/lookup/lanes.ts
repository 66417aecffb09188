import type { LeaseView } from '../../../inquiry/accounts/lease-view.ts';
import type { Gap } from '../../../inquiry/facts/gaps.ts';
import type { Candidate } from '../../../inquiry/verdict/answer.ts';
import { leaseWords } from '../parts/records.tsx';
import { count, period } from '../words.ts';
import { heldOf } from './candidate.tsx';
import type { Span } from './scale.ts';

export interface Bar extends Span {
  /** `maybe` is as long as it can have lasted, beyond what records enclose. */
  readonly kind: 'held' | 'held maybe' | 'lease' | 'lease maybe' | 'gap';
}

/** One line of the timeline. */
export interface Lane {
  readonly kind: 'held' | 'lease' | 'gap';
  readonly title: string;
  readonly detail: string;
  readonly bars: readonly Bar[];
}

const MOST_LEASES = 4;

const spanOf = (from: string | null | undefined, to: string | null | undefined): Span => ({
  from: from ? Date.parse(from) : -Infinity,
  to: to ? Date.parse(to) : Infinity,
});

function barsOf({ start, end, reassigned }: Candidate['holdings'][number]): Bar[] {
  if (start && end) return [{ kind: 'held', ...spanOf(start, end) }];
  const logged = start ?? end;
  const mark: Bar[] = logged ? [{ kind: 'held', ...spanOf(logged, logged) }] : [];
  return [{ kind: 'held maybe', ...spanOf(start, end ?? reassigned) }, ...mark];
}

function leaseLane(lease: LeaseView): Lane {
  const { account = 'no name', role, proven_from, proven_until } = lease;
  const proven: Bar[] = proven_from === undefined ? [] : [{ kind: 'lease', ...spanOf(proven_from, proven_until) }];
  return {
    kind: 'lease',
    title: `Lease of ${account}${role === 'other' ? ', at another time' : ''}`,
    detail: leaseWords(lease),
    bars: [{ kind: 'lease maybe', ...spanOf(lease.from, lease.until) }, ...proven],
  };
}

/** Leases that do not count at the time are shown only where none does. */
export function candidateLanes(candidate: Candidate): Lane[] {
  const { subscriber, holdings, leases = [] } = candidate;
  const bearing = leases.filter(({ role }) => role === 'holder' || role === 'contender');
  const shown = bearing.length > 0 ? bearing : leases.filter(({ role }) => role === 'other');
  const detail = holdings.length > 1 ? count(holdings.length, 'holding') : heldOf(candidate);
  const title = `${subscriber.ip}${subscriber.vrf === undefined ? '' : ` (VRF ${subscriber.vrf})`}`;
  return [
    { kind: 'held', title, detail, bars: holdings.flatMap(barsOf) },
    ...shown.slice(0, MOST_LEASES).map(leaseLane),
  ];
}

export function gapLane(gaps: readonly Gap[]): Lane {
  const [first] = gaps;
  return {
    kind: 'gap',
    title: 'Gaps in the log',
    detail: !first
      ? 'none that bears on this'
      : gaps.length > 1
        ? count(gaps.length, 'gap')
        : period(first.start, first.end),
    bars: gaps.map(({ start, end }) => ({ kind: 'gap', ...spanOf(start, end) })),
  };
}
