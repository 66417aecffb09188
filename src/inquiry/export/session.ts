import { endOf, kindOf, mainRecord, type Pair, startOf } from '../holdings/pairing.ts';
import { clipped, instant, type Period } from '../reader/period.ts';
import type { LogRecord } from '../reader/record.ts';

/** A session, binding or block with all its records: one row of an export. */
export interface Session extends Pair {
  /** Its interim records, in order. */
  interims?: LogRecord[];
  /** The create with which someone else got its port, if no end is logged. */
  taker?: LogRecord | undefined;
}

/** The last time at which its records show it. */
export function lastSeen(session: Session): number {
  const last = session.interims?.at(-1) ?? mainRecord(session);
  return endOf(session) ?? last.end ?? last.time;
}

export function recordsOfSession({ opening, interims = [], closing }: Session): [LogRecord, ...LogRecord[]] {
  return [opening, ...interims, closing].filter((record) => record !== undefined) as [LogRecord];
}

/** The times whose lease says whose it is: a session's start, or a block's or a binding's part of the period. */
export function timesOfUse(session: Session, period: Period): Period {
  const record = mainRecord(session);
  if (kindOf(record) === 'session') return instant(startOf(session) ?? record.time);
  const { from, to } = clipped({ from: startOf(session) ?? -Infinity, to: endOf(session) ?? Date.now() }, period);
  return { from, to: Math.max(from, to) };
}
