import type { LogRecord } from '../search/record.ts';
import { Handovers } from './handovers.ts';
import { type Pair, pairUp, subscriberOf } from './pairing.ts';
import { type PortMatch, portMatchOf } from './port-match.ts';
import { type Question, windowOf } from './question.ts';

/** One subscriber's time on a public address, port and protocol. */
export interface Holding extends Readonly<Pair> {
  /** The record that says most about it. */
  readonly record: LogRecord;
  readonly subscriber: string;
  readonly match: PortMatch;
  /** As logged. */
  readonly start: number | undefined;
  readonly end: number | undefined;
  /** When its ports next went to someone else, counted from its start; Infinity if they never did. */
  readonly takenAt: number;
  /** The longest that it can have lasted, both instants included. */
  readonly from: number;
  readonly to: number;
}

/** The holdings on the question's address and port that these records show. */
export function holdingsOf(records: Iterable<LogRecord>, question: Question): Holding[] {
  const logged = pairUp(records).flatMap(({ opening, closing }) => {
    const record = (opening ?? closing) as LogRecord;
    const match = portMatchOf(record, question);
    const start = closing?.start ?? opening?.time;
    // A bare release gives too little: its allocation, which was not read, may well end below the port.
    if (!match || (match === 'maybe' && start === undefined && record.portStart !== undefined)) return [];
    const end = closing && (closing.end ?? closing.time);
    return [{ opening, closing, record, subscriber: subscriberOf(record), match, start, end }];
  });
  const succession = (timeOf: (holding: (typeof logged)[number]) => number): Handovers =>
    new Handovers(
      logged.map((holding) => ({ record: holding.record, subscriber: holding.subscriber, time: timeOf(holding) })),
      question,
    );
  const later = succession(({ start, end }) => (start ?? end) as number);
  let earlier: Handovers | undefined;

  return logged.map((holding) => {
    const { record, subscriber, start, end } = holding;
    const takenAt = later.nextAfter({ record, subscriber, time: (start ?? end) as number });
    // The mirror of an open holding: with no start, it reaches back until someone else had the port.
    if (start === undefined) earlier ??= succession((other) => -((other.end ?? other.start) as number));
    const from = start ?? 1 - (earlier as Handovers).nextAfter({ record, subscriber, time: -(end as number) });
    return { ...holding, takenAt, from, to: end ?? takenAt - 1 };
  });
}

export function isNear({ from, to }: Holding, question: Question): boolean {
  const window = windowOf(question);
  return from <= window.to && to >= window.from;
}
