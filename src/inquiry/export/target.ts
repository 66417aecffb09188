import { type Subject, subjectOf } from '../lookup/history.ts';
import { among } from '../search/filter.ts';
import { DAY_MS } from '../search/period.ts';
import type { Period, Store } from '../search/store.ts';

/** Whose sessions an order is about: one of `subscriber` and `public`. */
export interface Target {
  /** An inside address, a prefix, or an account. */
  readonly subscriber?: string | undefined;
  readonly vrf?: number | undefined;
  readonly public?: string | undefined;
}

/** As the audit log has it. */
export function targetText({ subscriber, vrf, public: ip }: Target): string {
  return ip === undefined ? `${subscriber}${vrf === undefined ? '' : ` vrf ${vrf}`}` : `public ${ip}`;
}

export async function subjectOfTarget(store: Store, target: Target, period: Period): Promise<Subject> {
  if (target.public !== undefined) return { filter: among('publicIp', [target.public]) };
  // A session can outlast the lease under which it was opened.
  return subjectOf(store, target.subscriber ?? '', target.vrf, { ...period, from: period.from - 7 * DAY_MS });
}
