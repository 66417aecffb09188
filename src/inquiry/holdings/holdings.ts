import { TAG_EXPORT_TIME, TAG_FLOW, TAG_STALE_TEMPLATE } from '../../decode/nat/event.ts';
import { includes, overlap, type Period } from '../reader/period.ts';
import type { ExporterAddress, LogRecord } from '../reader/record.ts';
import { handoversOf, type Sighting } from './handovers.ts';
import { endOf, mainRecord, type Pair, pairUp, startOf, subscriberOf } from './pairing.ts';
import { isWholeAddress, type PortMatch, portMatchOf } from './port-match.ts';
import { provingPeriod, type Question, windowOf } from './question.ts';

/**
 * One subscriber's time on a public address, port and protocol. Where its start or end is not logged, `from` and `to`
 * reach as far as the next holder.
 */
export interface Holding extends Readonly<Pair>, Period {
  /** The record that says most about it. */
  readonly record: LogRecord;
  readonly subscriber: string;
  readonly match: PortMatch;
  /** As logged. */
  readonly start: number | undefined;
  readonly end: number | undefined;
  /** When someone else next got its ports, counted from its start; Infinity if nobody did. */
  readonly takenAt: number;
  /** When someone did whom no NAT would have let share them. */
  readonly surelyTakenAt: number;
  /** The longest that it can have lasted on a NAT that gives one port to several subscribers at once. */
  readonly utmost: Period;
}

/** How long an exporter keeps a freed port unused (RFC 6888 REQ-8), in ms. */
type PortRest = (exporter: ExporterAddress) => number;

/** One subscriber's holdings near the time asked about, the strongest first. */
export type Holdings = readonly [Holding, ...Holding[]];

/** An export time is cut to the second, and follows the event by a delay that is usually under one. */
const EXPORT_TIME_MARGIN_MS = 2000;

type Logged = Omit<Holding, 'from' | 'to' | 'takenAt' | 'surelyTakenAt' | 'utmost'>;

/** The holdings on the question's address and port that these records show. */
export function holdingsOf(records: Iterable<LogRecord>, question: Question, restOf: PortRest = () => 0): Holding[] {
  const logged = pairUp(records).flatMap((pair) => loggedOf(pair, question) ?? []);
  // Subscribers may share an address, so a binding of one takes nothing from anybody.
  const takers = logged.filter(({ record }) => !isWholeAddress(record));
  const handovers = (timeOf: (holding: Logged) => number): ((holding: Logged) => [number, number]) => {
    const sighting = (each: Logged): Sighting => ({ ...each, time: timeOf(each) });
    const next = handoversOf(takers.map(sighting), question);
    return (each) => (isWholeAddress(each.record) ? [Infinity, Infinity] : next(sighting(each)));
  };
  const later = handovers(({ start, end }) => (start ?? end) as number);
  let earlier: typeof later | undefined;

  return logged.map((holding) => {
    const [takenAt, surelyTakenAt] = later(holding);
    const { start, renewedAt = Infinity, record } = holding;
    // With someone else between a record and its repeat, it was no repeat, and its own delete is missing.
    const own =
      renewedAt < Infinity && surelyTakenAt < renewedAt ? { ...holding, closing: undefined, end: undefined } : holding;
    // The mirror of an open holding: with no start, it reaches back until someone else had the port.
    if (start === undefined) earlier ??= handovers((other) => -((other.end ?? other.start) as number));
    const [from, earliest] =
      start === undefined ? (earlier as typeof later)(holding).map((time) => 1 - time) : [start, start];
    const until = (taken: number): number =>
      own.end ?? Math.max(start as number, record.end ?? -Infinity, Math.min(taken, renewedAt) - 1);
    const utmost = { from: earliest as number, to: until(surelyTakenAt) };
    // A port that was taken sooner than that shows the rest to be untrue.
    const freed = takenAt - restOf(record.exporter);
    const to = until(freed >= (start ?? freed) ? freed : takenAt);
    return { ...own, takenAt, surelyTakenAt, from: from as number, to, utmost };
  });
}

function loggedOf(pair: Pair, question: Question): Logged | undefined {
  const [record, start] = [mainRecord(pair), startOf(pair)];
  const match = portMatchOf(record, question);
  // A bare release gives too little: its allocation, which was not read, may well end below the port.
  if (!match || (match === 'maybe' && start === undefined && record.portStart !== undefined)) return undefined;
  return { ...pair, record, subscriber: subscriberOf(record), match, start, end: endOf(pair) };
}

export function isNear(holding: Period, question: Question): boolean {
  return overlap(holding, windowOf(question));
}

/** Its delete has no start, so it rests on our pairing of two records. */
export function isInferred({ opening, closing }: Holding): boolean {
  return opening !== undefined && closing !== undefined && closing.start === undefined && opening.start === undefined;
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
  const from = known.from + margin(isInferred(holding) ? opening : last);
  return includes({ from, to: known.to - margin(last) }, provingPeriod(question));
}

/** How far from its stamp an event may lie. */
export const margin = (record?: LogRecord): number =>
  record?.tags.includes(TAG_EXPORT_TIME) ? EXPORT_TIME_MARGIN_MS : 0;

/** Whether the holding can have lasted over the time, with no help from the tolerance. */
export function encloses(holding: Holding, question: Question): boolean {
  return includes(holding, provingPeriod(question));
}

/** Each once. */
export function recordsOf(holdings: readonly Holding[]): LogRecord[] {
  const records = new Set(holdings.flatMap(({ opening, closing }) => [opening, closing]));
  return [...records].filter((record) => record !== undefined);
}
