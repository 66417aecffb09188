import { TAG_EXPORT_TIME, TAG_FLOW, TAG_STALE_TEMPLATE } from '../../decode/nat/event.ts';
import { groupBy } from '../../values/group-by.ts';
import { distance, includes, instant } from '../search/period.ts';
import type { LogRecord } from '../search/record.ts';
import { byTime } from '../search/record.ts';
import type { Period } from '../search/store.ts';
import { type Holding, isInferred } from './holdings.ts';
import { portSetOf } from './port-match.ts';
import { momentOf, type Question, windowOf } from './question.ts';

export type Verdict = 'certain' | 'probable' | 'ambiguous' | 'none';

/** One subscriber's holdings near the time asked about, the strongest first. */
export type Holdings = readonly [Holding, ...Holding[]];

/** An export time is cut to the second, and follows the event by a delay that is usually under one. */
const EXPORT_TIME_MARGIN_MS = 2000;

/** One entry for each subscriber, the likeliest first. `skewMs` is how far the NAT's clock is known to be ahead. */
export function candidatesOf(near: readonly Holding[], question: Question, skewMs: number): Holdings[] {
  const moment = momentOf(question);
  const likely = { from: moment.from + skewMs, to: moment.to + skewMs };
  const ranked = [...groupBy(near, ({ subscriber }) => subscriber).values()].map((own) => {
    const holdings = rankHoldings(own, question);
    const least = (ms: (holding: Holding) => number): number => holdings.reduce((a, b) => Math.min(a, ms(b)), Infinity);
    const offBy = least((holding) => distance(knownPeriod(holding), likely));
    // A request's time is most often that of a connection.
    return {
      holdings,
      offBy,
      fromStart: question.until ? 0 : least(({ start = 0 }) => distance(instant(start), likely)),
    };
  });
  // A period's holders stand in order of time, which favours none.
  const since = (own: Holdings): number =>
    question.until ? own.reduce((first, { from }) => Math.min(first, from), Infinity) : own[0].from;
  const tie = (a: Holdings, b: Holdings): number => since(a) - since(b) || (a[0].subscriber < b[0].subscriber ? -1 : 1);
  ranked.sort((a, b) => a.offBy - b.offBy || a.fromStart - b.fromStart || tie(a.holdings, b.holdings));
  return ranked.map(({ holdings }) => holdings);
}

/** What the candidates alone give, before gaps and clocks. */
export function verdictOf([first, second]: readonly Holdings[], question: Question): Verdict {
  return !first ? 'none' : second ? 'ambiguous' : proves(first[0], question) ? 'certain' : 'probable';
}

/** The time that its records themselves show. */
export function knownPeriod({ start, end, record }: Holding): Period {
  return { from: (start ?? end) as number, to: end ?? record.end ?? (start as number) };
}

/** Whether its records enclose the time beyond doubt. */
export function proves(holding: Holding, question: Question): boolean {
  const { start, opening, closing, match } = holding;
  // An update, or a create that carries its end, shows that the holding lasted until then.
  const last = closing ?? (opening?.end === undefined ? undefined : opening);
  if (start === undefined || !last || match !== 'sure') return false;
  const known = knownPeriod(holding);
  // If someone else came in between, the create and the delete may be of two sessions.
  if (isInferred(holding) && holding.surelyTakenAt < known.to) return false;
  // A flow is exported long after its last packet, so the export time does not place it.
  if (last.tags.includes(TAG_FLOW) && last.tags.includes(TAG_EXPORT_TIME)) return false;
  if ([opening, closing].some((record) => record?.tags.includes(TAG_STALE_TEMPLATE))) return false;
  const margin = (record?: LogRecord): number => (record?.tags.includes(TAG_EXPORT_TIME) ? EXPORT_TIME_MARGIN_MS : 0);
  const from = known.from + margin(isInferred(holding) ? opening : last);
  return includes({ from, to: known.to - margin(last) }, momentOf(question));
}

/** Whether the holding can have lasted over the time, with no help from the tolerance. */
export function encloses(holding: Holding, question: Question): boolean {
  return includes(holding, momentOf(question));
}

/** Leaves out old holdings that a later one repeats, and puts the strongest first. */
function rankHoldings(own: readonly Holding[], question: Question): Holdings {
  const { from } = windowOf(question);
  const kept = [...groupBy(own, ({ record }) => portSetOf(record)).values()].flatMap((portSet) => {
    const latest = portSet.reduce(
      (time, holding) => (holding.from < from ? Math.max(time, holding.from) : time),
      -Infinity,
    );
    const superseded = (holding: Holding): boolean =>
      holding.from < latest &&
      (holding.closing ? (holding.renewedAt ?? Infinity) < from : knownPeriod(holding).to < from);
    return portSet.filter((holding) => !superseded(holding));
  });
  const rank = (holding: Holding): number =>
    Number(proves(holding, question)) * 16 +
    Number(encloses(holding, question)) * 8 +
    Number(holding.match === 'sure') * 4 +
    Number(holding.closing?.start !== undefined) * 2 +
    Number(holding.closing !== undefined);
  return kept.sort((a, b) => rank(b) - rank(a) || b.from - a.from || byTime(a.record, b.record)) as [Holding];
}
