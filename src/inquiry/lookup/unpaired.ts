import { groupBy } from '../../values/group-by.ts';
import type { Hole } from '../coverage/hole.ts';
import { clipped, overlap, widened } from '../search/period.ts';
import type { ExporterAddress, Period } from '../search/store.ts';
import type { Context } from './context.ts';
import type { Holding } from './holdings.ts';
import { generousReach, type Habits } from './reach.ts';

/** The holdings near the time, and the holes because of which others may have been too. */
export interface Nearby {
  readonly near: Holding[];
  readonly holes: Hole[];
}

/**
 * Someone else on the port ends an open holding only where deletes are not logged. Where they are, the NAT may have
 * shared the port, or the delete was lost; coverage and the exporter's habits tell which. The same goes, backwards, for
 * a delete with no start and no create.
 */
export async function nearbyHoldings(context: Context): Promise<Nearby> {
  const { holdings, window } = context;
  const possible = holdings.filter(({ utmost }) => overlap(utmost, window));
  const passed = possible.filter(({ from, to, utmost }) => from > utmost.from || to < utmost.to);
  const logged = await Promise.all(passed.map((holding) => context.lacksLoggedRecord(holding)));
  const contested = new Set(passed.filter((_, index) => logged[index]));
  const judged = await Promise.all(
    [...groupBy(contested, ({ record }) => record.exporter)].map(([exporter, own]) => judgeAll(context, exporter, own)),
  );
  const plain = possible.filter((holding) => !contested.has(holding) && overlap(holding, window));
  return { near: [...plain, ...judged.flatMap(({ near }) => near)], holes: judged.flatMap(({ holes }) => holes) };
}

async function judgeAll(context: Context, exporter: ExporterAddress, contested: readonly Holding[]): Promise<Nearby> {
  const { window } = context;
  const habits = await context.habits(exporter);
  const reachOf = ({ record }: Holding): Period =>
    widened({ from: record.time, to: record.time }, generousReach(habits));
  const holes = await context.holes(exporter, contested.map(reachOf));
  const nearby: Nearby = { near: [], holes: [] };
  for (const holding of contested) {
    const { time } = holding.record;
    // Between its one record and the time asked about; and from that time on, as far as a session can last.
    const [within, beyond] = holding.closing
      ? [holes({ from: window.from, to: time }), holes({ from: reachOf(holding).from, to: window.to })]
      : [holes({ from: time, to: window.to }), holes({ from: window.from, to: reachOf(holding).to })];
    const alive = judge(holding, window, habits, within.length > 0, beyond.length > 0);
    if (alive === 'yes') nearby.near.push({ ...holding, ...holding.utmost, takenAt: holding.surelyTakenAt });
    else if (alive === 'perhaps') nearby.holes.push(...within.map((hole) => clipped(hole, reachOf(holding))));
  }
  return nearby;
}

function judge(
  holding: Holding,
  window: Period,
  habits: Habits,
  lostWithin: boolean,
  lostBeyond: boolean,
): 'yes' | 'perhaps' | 'no' {
  const unchallenged = holding.from <= window.from && holding.to >= window.to;
  if (unchallenged || !(lostWithin || holding.perhapsResent)) return 'yes';
  // Had it lasted until the time, its other record would be in the log, or in a hole on the far side.
  if (!lostBeyond) return 'no';
  return habits.shares || overlap(holding, window) ? 'yes' : 'perhaps';
}
