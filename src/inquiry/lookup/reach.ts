import { groupBy } from '../../values/group-by.ts';
import { DAY_MS, HOUR_MS, MINUTE_MS } from '../../values/time/units.ts';
import type { Totals } from '../coverage/exporter-log.ts';
import { byStart } from '../search/period.ts';
import { isExclusive } from './handovers.ts';
import type { Holding } from './holdings.ts';
import { kindOf } from './pair.ts';
import { farEndOf, portOf, portSetOf } from './port-match.ts';

/** No session that bears on a question is looked for further from it than this, once someone else has had the port. */
export const HORIZON_MS = 35 * DAY_MS;

/** What an exporter has been seen to do with its ports. */
export interface Habits {
  /** It has given a port to two subscribers at once. */
  readonly shares: boolean;
  /** Twice the longest session seen: one that would have to be longer is taken not to exist. */
  readonly reachMs: number;
  /** The deletes give no start, so that only this port's sessions could be measured. */
  readonly unmeasured: boolean;
}

export function habitsOf({ longestSessionMs: measured }: Totals, holdings: readonly Holding[]): Habits {
  const closed = holdings.filter(
    ({ start, end, record }) => start !== undefined && end !== undefined && kindOf(record) === 'session',
  );
  const longest = closed.reduce((most, { from, to }) => Math.max(most, to - from), measured ?? 0);
  return { shares: shared(closed), reachMs: Math.max(MINUTE_MS, 2 * longest), unmeasured: measured === undefined };
}

/** How old a holding can be, for a doubt that must not be dropped too soon. */
export function generousReach({ reachMs, unmeasured, shares }: Habits): number {
  return unmeasured || shares ? Math.max(reachMs, HOUR_MS) : reachMs;
}

/** A delete stamped late overlaps the next session to the same far end, which shows nothing. */
function shared(closed: readonly Holding[]): boolean {
  const ported = closed.filter(({ record }) => !isExclusive(record) && portOf(record) !== undefined);
  return [...groupBy(ported, ({ record }) => portSetOf(record)).values()].some((own) => {
    let latest: Holding | undefined;
    for (const holding of own.sort(byStart)) {
      const remote = farEndOf(holding.record);
      const rival = latest && latest.to > holding.from && latest.subscriber !== holding.subscriber;
      if (rival && (remote === undefined || remote !== latest?.record.remote)) return true;
      if (!latest || holding.to > latest.to) latest = holding;
    }
    return false;
  });
}
