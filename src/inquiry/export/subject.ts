import { DAY_MS } from '../../values/time/units.ts';
import { type Subject, subjectOf } from '../lookup/history.ts';
import { among } from '../search/filter.ts';
import type { Period, Store } from '../search/store.ts';
import type { Target } from '../search/target.ts';

export async function subjectOfTarget(store: Store, target: Target, period: Period): Promise<Subject> {
  if (target.public !== undefined) return { filter: among('publicIp', [target.public]) };
  // A session can outlast the lease under which it was opened.
  return subjectOf(store, target.subscriber ?? '', target.vrf, { ...period, from: period.from - 7 * DAY_MS });
}
