import { TAG_EXPORT_TIME, TAG_FLOW } from '../../decode/nat/event.ts';
import { groupBy } from '../../values/group-by.ts';
import type { LogRecord } from '../search/record.ts';
import type { Period } from '../search/store.ts';
import { type Holding, holdingsOf, isNear } from './holdings.ts';
import { differ, portSetOf, protocolOf } from './port-match.ts';
import { momentOf, type Question, windowOf } from './question.ts';

export type Verdict = 'certain' | 'probable' | 'ambiguous' | 'none';

export interface Resolution {
  readonly verdict: Verdict;
  /** For each subscriber, their holdings near the time asked about, the strongest first. */
  readonly candidates: readonly (readonly [Holding, ...Holding[]])[];
  /** A record lost in this period could change the answer. */
  readonly relevant: Period;
}

/** An export time is cut to the second, and follows the event by a delay that is usually under one. */
const EXPORT_TIME_MARGIN_MS = 2000;

/** The verdict that these records give. Pure: their order, repeats and unrelated records change nothing. */
export function resolve(records: Iterable<LogRecord>, question: Question): Resolution {
  const holdings = holdingsOf(records, question);
  const near = withoutBoundedBlocks(
    holdings.filter((holding) => isNear(holding, question)),
    question,
  );
  const candidates = [...groupBy(near, ({ subscriber }) => subscriber).values()]
    .map((own) => rankHoldings(own, question))
    .sort(([a], [b]) => a.from - b.from || (a.subscriber < b.subscriber ? -1 : 1));
  const [first, second] = candidates;
  const verdict = !first ? 'none' : second ? 'ambiguous' : proves(first[0], question) ? 'certain' : 'probable';
  return { verdict, candidates, relevant: relevantPeriod(holdings, candidates, question) };
}

/** Whether the holding is closed, and encloses the time beyond doubt. */
export function proves(holding: Holding, question: Question): boolean {
  const { start, end, opening, closing, match } = holding;
  if (start === undefined || end === undefined || !closing || match !== 'sure') return false;
  // If someone else came in between, the create and the delete may be of two sessions.
  if (isInferred(holding) && holding.takenAt < end) return false;
  // A flow is exported long after its last packet, so the export time does not place it.
  if (closing.tags.includes(TAG_FLOW) && closing.tags.includes(TAG_EXPORT_TIME)) return false;
  const margin = (record?: LogRecord): number => (record?.tags.includes(TAG_EXPORT_TIME) ? EXPORT_TIME_MARGIN_MS : 0);
  const { from, to } = momentOf(question);
  return start + margin(isInferred(holding) ? opening : closing) <= from && end - margin(closing) >= to;
}

/** Whether the holding can have lasted over the time, with no help from the tolerance. */
export function encloses(holding: Holding, question: Question): boolean {
  const { from, to } = momentOf(question);
  return holding.from <= from && holding.to >= to;
}

/** Its delete has no start, so it rests on our pairing of two records. */
export function isInferred({ opening, closing }: Holding): boolean {
  return opening !== undefined && closing !== undefined && closing.start === undefined;
}

/** Leaves out old open holdings that a later one repeats, and puts the strongest first. */
function rankHoldings(own: readonly Holding[], question: Question): [Holding, ...Holding[]] {
  const { from } = windowOf(question);
  const kept = [...groupBy(own, ({ record }) => portSetOf(record)).values()].flatMap((portSet) => {
    const latest = portSet.reduce(
      (time, holding) => (holding.from < from ? Math.max(time, holding.from) : time),
      -Infinity,
    );
    return portSet.filter((holding) => holding.closing || holding.from >= latest);
  });
  const rank = (holding: Holding): number =>
    Number(proves(holding, question)) * 8 +
    Number(encloses(holding, question)) * 4 +
    Number(holding.match === 'sure') * 2 +
    Number(holding.closing?.start !== undefined);
  return kept.sort((a, b) => rank(b) - rank(a) || b.from - a.from || (a.record.id < b.record.id ? -1 : 1)) as [Holding];
}

/** A block whose last port is not given stops short of the next block that is held all the while. */
function withoutBoundedBlocks(near: readonly Holding[], question: Question): Holding[] {
  const { from, to } = windowOf(question);
  const steady = near.filter(
    (each) =>
      each.record.portStart !== undefined && (each.record.portStep ?? 1) === 1 && each.from <= from && each.to >= to,
  );
  const bounds = (upper: LogRecord, lower: LogRecord): boolean =>
    (upper.portStart as number) > (lower.portStart ?? Infinity) &&
    !differ(upper.publicVrf, lower.publicVrf) &&
    !differ(protocolOf(upper), protocolOf(lower));
  return near.filter(({ match, record }) => match === 'sure' || !steady.some((upper) => bounds(upper.record, record)));
}

/** From the last thing known before the time to the first thing known after it. */
function relevantPeriod(
  holdings: readonly Holding[],
  candidates: Resolution['candidates'],
  question: Question,
): Period {
  const window = windowOf(question);
  const idle = { from: -Infinity, to: Infinity };
  for (const { start, end, match, takenAt } of holdings) {
    if (match !== 'sure') continue;
    if (end !== undefined && end < question.time.at) idle.from = Math.max(idle.from, end);
    // The next holder may have had an earlier session too, which can end at any time until they give the port up.
    if (start !== undefined && start > window.to) idle.to = Math.min(idle.to, takenAt);
  }
  // A delete with its own start needs no other record.
  const periods: Period[] = candidates.map(([best]) => (best.closing?.start === undefined ? best : window));
  if (!candidates.some(([best]) => encloses(best, question))) periods.push(idle);
  return periods.reduce(
    (whole, { from, to }) => ({ from: Math.min(whole.from, from), to: Math.max(whole.to, to) }),
    window,
  );
}
