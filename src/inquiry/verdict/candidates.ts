import { groupBy } from '../../values/group-by.ts';
import { HOUR_MS } from '../../values/time/units.ts';
import { type Hole, holesIn, isEdge } from '../facts/holes.ts';
import { seenReach } from '../facts/reach.ts';
import { excludes, takes } from '../holdings/handovers.ts';
import type { Holding, Holdings } from '../holdings/holdings.ts';
import { encloses, isInferred, isNear, knownPeriod, proves } from '../holdings/holdings.ts';
import { differ, isWholeAddress, portSetOf, protocolOf } from '../holdings/port-match.ts';
import { momentOf, type Question, windowOf } from '../holdings/question.ts';
import { ALWAYS, clipped, distance, includes, instant, overlap, type Period, widened } from '../reader/period.ts';
import { byTime, type LogRecord } from '../reader/record.ts';
import { type Facts, type PortFacts, profileOf } from './facts.ts';

export interface Candidates {
  /** One entry for each subscriber, the likeliest first. */
  readonly candidates: readonly Holdings[];
  /** The holdings near the time, before the far end and the like ruled some out. */
  readonly near: readonly Holding[];
  /** Because of these, someone who is not listed may have been near too. */
  readonly holes: readonly Hole[];
  /** Far ends were logged, and none is the question's. */
  readonly destinationUnmatched: boolean;
  /** Subscribers were bound to the address, but share it, so that only a port's own records count. */
  readonly sharedAddress: boolean;
}

export function candidatesOf(facts: Facts): Candidates {
  const { question, clock } = facts;
  const judged = possibleHoldings(facts).map((holding) =>
    isOvertaken(holding, facts) ? outlasts(holding, facts) : { near: holding },
  );
  const near = judged.flatMap((each) => each.near ?? []);
  const possible = withoutBoundedBlocks(withoutDisplaced(near, question), question);
  const sharedAddress = bindingsOwnNoPort(possible, facts);
  const owning = possible.filter(({ record }) => !(sharedAddress && isWholeAddress(record)));
  const went = owning.map((holding) => wentTo(holding, question.destination));
  const matched = went.includes(true);
  return {
    candidates: ranked(
      matched ? owning.filter((_, at) => went[at] !== false) : owning,
      question,
      clock.error?.skewMs ?? 0,
    ),
    near,
    holes: judged.flatMap((each) => ('holes' in each && each.holes) || []),
    destinationUnmatched: !matched && went.includes(false),
    sharedAddress,
  };
}

/** Those that can turn out to be near the time. */
export function possibleHoldings({ holdings, awaited, question }: PortFacts): Holding[] {
  return holdings.filter((holding) => isNear(awaited.has(holding) ? holding.utmost : holding, question));
}

/** Someone else came on the port while its other record, which the NAT does log, is still missing. */
export function isOvertaken(holding: Holding, { awaited }: PortFacts): boolean {
  return awaited.has(holding) && (holding.from > holding.utmost.from || holding.to < holding.utmost.to);
}

/** Where the missing record of an overtaken holding can lie. The log's edges count only within `seen`. */
export function missingRecordPeriods(holding: Holding, facts: PortFacts): { possible: Period; seen: Period } {
  const profile = profileOf(facts, holding);
  const generous = Math.max(seenReach(profile), !profile.measured || profile.sharesPorts ? HOUR_MS : 0);
  const seen = widened(instant(holding.record.time), generous);
  return { possible: profile.measured ? seen : ALWAYS, seen };
}

/**
 * Whether an overtaken holding lasted until the time. The NAT may have shared the port, or the delete was lost; the
 * holes tell which. The same goes, backwards, for a delete with no start and no create.
 */
function outlasts(holding: Holding, facts: Facts): { near?: Holding; holes?: Hole[] } {
  const [window, { time }] = [windowOf(facts.question), holding.record];
  const { possible, seen } = missingRecordPeriods(holding, facts);
  // Between its one record and the time asked about; and from that time on.
  const [within, beyond] = holding.closing
    ? [
        { from: window.from, to: time },
        { from: -Infinity, to: window.to },
      ]
    : [
        { from: time, to: window.to },
        { from: window.from, to: Infinity },
      ];
  const lost = holesIn(facts.log.holes, within);
  const alive = { near: { ...holding, ...holding.utmost, takenAt: holding.surelyTakenAt } };
  if (includes(holding, window) || !(lost.length > 0 || holding.perhapsResent)) return alive;
  // Had it lasted until the time, its other record would be in the log, or in a hole on the far side.
  const hides = (hole: Hole): boolean => {
    const period = clipped(beyond, isEdge(hole) ? seen : possible);
    return period.from <= period.to && overlap(hole, period);
  };
  if (!facts.log.holes.some(hides)) return {};
  if (profileOf(facts, holding).sharesPorts || overlap(holding, window)) return alive;
  return { holes: lost.map((hole) => clipped(hole, possible)).filter(({ from, to }) => from <= to) };
}

/** Undefined if that cannot be told: a binding or a block serves every far end, whichever one opened it. */
export function wentTo({ record, closing }: Holding, destination: Question['destination']): boolean | undefined {
  const ends = [...record.farEnds, ...(closing?.farEnds ?? [])];
  if (!destination || ends.length === 0 || !record.action.startsWith('session-')) return undefined;
  const ported = ['6', '17'].includes(protocolOf(record) ?? '');
  return ends.some(({ ip, port }) => ip === destination.ip && !(ported && differ(port || undefined, destination.port)));
}

/** A pairing of ours cannot hold while someone else has what only one can have. Linux, for one, stamps deletes late. */
function withoutDisplaced(near: readonly Holding[], question: Question): Holding[] {
  const window = windowOf(question);
  const displaces = (taker: Holding, own: Holding): boolean =>
    taker.subscriber !== own.subscriber &&
    (taker.start ?? -Infinity) > own.from &&
    includes(taker, clipped(window, own)) &&
    excludes(taker.record, own.record) &&
    takes(taker.record, own.record, question);
  const interrupted = (own: Holding): boolean => isInferred(own) && own.surelyTakenAt <= window.from;
  return near.filter((own) => !(interrupted(own) && near.some((taker) => displaces(taker, own))));
}

/** A block whose last port is not given stops short of the next block that is allocated all the while. */
function withoutBoundedBlocks(near: readonly Holding[], question: Question): Holding[] {
  const window = windowOf(question);
  const steady = near.filter(
    (each) => each.record.portStart !== undefined && (each.record.portStep ?? 1) === 1 && includes(each, window),
  );
  const bounds = (upper: LogRecord, lower: LogRecord): boolean =>
    (upper.portStart as number) > (lower.portStart ?? Infinity) &&
    !differ(upper.publicVrf, lower.publicVrf) &&
    !differ(protocolOf(upper), protocolOf(lower));
  return near.filter(({ match, record }) => match === 'sure' || !steady.some((upper) => bounds(upper.record, record)));
}

/** Where ports are logged too, and the address has several subscribers at once, a binding says nothing of a port. */
function bindingsOwnNoPort(near: readonly Holding[], { question, portsLogged }: Facts): boolean {
  if (question.port === undefined || !near.some(({ record }) => isWholeAddress(record))) return false;
  const steady = near.filter((holding) => includes(holding, windowOf(question)));
  if (groupBy(steady, ({ subscriber }) => subscriber).size < 2) return false;
  return portsLogged || steady.some(({ record }) => !isWholeAddress(record));
}

/** `skewMs` is how far the NAT's clock is known to be ahead. */
function ranked(near: readonly Holding[], question: Question, skewMs: number): Holdings[] {
  const moment = momentOf(question);
  const likely = { from: moment.from + skewMs, to: moment.to + skewMs };
  const entries = [...groupBy(near, ({ subscriber }) => subscriber).values()].map((own) => {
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
  entries.sort((a, b) => a.offBy - b.offBy || a.fromStart - b.fromStart || tie(a.holdings, b.holdings));
  return entries.map(({ holdings }) => holdings);
}

/** Leaves out old holdings that a later one repeats, and puts the strongest first. */
export function rankHoldings(own: readonly Holding[], question: Question): Holdings {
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
