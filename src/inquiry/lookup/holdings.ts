import { overlap } from '../search/period.ts';
import type { LogRecord } from '../search/record.ts';
import type { ExporterAddress, Period } from '../search/store.ts';
import { Handovers, type Sighting, SureHandovers } from './handovers.ts';
import { type Pair, subscriberOf } from './pair.ts';
import { pairUp } from './pairing.ts';
import { isWholeAddress, type PortMatch, portMatchOf } from './port-match.ts';
import { type Question, windowOf } from './question.ts';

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
export type PortRest = (exporter: ExporterAddress) => number;

type Logged = Omit<Holding, 'from' | 'to' | 'takenAt' | 'surelyTakenAt' | 'utmost'>;

/** The holdings on the question's address and port that these records show. */
export function holdingsOf(records: Iterable<LogRecord>, question: Question, restOf: PortRest = () => 0): Holding[] {
  const logged = pairUp(records).flatMap((pair) => loggedOf(pair, question) ?? []);
  // Subscribers may share an address, so a binding of one takes nothing from anybody.
  const takers = logged.filter(({ record }) => !isWholeAddress(record));
  const handovers = (timeOf: (holding: Logged) => number): ((holding: Logged) => [number, number]) => {
    const sighting = (each: Logged): Sighting => ({
      record: each.record,
      subscriber: each.subscriber,
      time: timeOf(each),
    });
    const sightings = takers.map(sighting);
    const any = new Handovers(sightings, question);
    const sure = new SureHandovers(any, sightings, question);
    return (each) =>
      isWholeAddress(each.record)
        ? [Infinity, Infinity]
        : [any.nextAfter(sighting(each)), sure.nextAfter(sighting(each))];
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
    return {
      ...own,
      takenAt,
      surelyTakenAt,
      from: from as number,
      to: until(takenAt - restOf(record.exporter)),
      utmost,
    };
  });
}

function loggedOf(pair: Pair, question: Question): Logged | undefined {
  const { opening, closing } = pair;
  const record = (opening ?? closing) as LogRecord;
  const match = portMatchOf(record, question);
  const start = closing?.start ?? opening?.start ?? opening?.time;
  // A bare release gives too little: its allocation, which was not read, may well end below the port.
  if (!match || (match === 'maybe' && start === undefined && record.portStart !== undefined)) return undefined;
  return {
    ...pair,
    record,
    subscriber: subscriberOf(record),
    match,
    start,
    end: closing && (closing.end ?? closing.time),
  };
}

export function isNear(holding: Period, question: Question): boolean {
  return overlap(holding, windowOf(question));
}

/** Its delete has no start, so it rests on our pairing of two records. */
export function isInferred({ opening, closing }: Holding): boolean {
  return opening !== undefined && closing !== undefined && closing.start === undefined && opening.start === undefined;
}
