import { CLOSING_ACTIONS, OPENING_ACTIONS, TAG_FLOW } from '../../decode/nat/event.ts';
import { inOneMessage } from '../../ecs/id.ts';
import { groupBy } from '../../values/group-by.ts';
import { among } from '../reader/filter.ts';
import { byTime, type LogRecord } from '../reader/record.ts';
import { differ, farEndOf, portOf, portSetOf, protocolOf } from './port-match.ts';

/** A create, a delete, or both, of one session, binding or block. */
export interface Pair {
  opening?: LogRecord;
  closing?: LogRecord;
  /** When the same was created again, with no delete in between. */
  renewedAt?: number;
  /** The create is the same as one in another message, so it may be that one again. */
  perhapsResent?: boolean;
}

export type Kind = 'session' | 'binding' | 'port-block';

/** A create's time and its delete's start may be stamped apart, or one of them only to the second. */
export const START_SLACK_MS = 2000;

export const OPENING = among('action', OPENING_ACTIONS);
export const CLOSING = among('action', CLOSING_ACTIONS);

export const isOpening = ({ action }: LogRecord): boolean => (OPENING_ACTIONS as readonly string[]).includes(action);
export const isClosing = ({ action }: LogRecord): boolean => (CLOSING_ACTIONS as readonly string[]).includes(action);

export function kindOf({ action }: LogRecord): Kind {
  return action.slice(0, action.lastIndexOf('-')) as Kind;
}

export function subscriberOf({ subscriberIp, vrf, realm }: LogRecord): string {
  return `${subscriberIp} ${vrf ?? ''} ${realm ?? ''}`;
}

/** The record that says most about it. */
export const mainRecord = ({ opening, closing }: Pair): LogRecord => (opening ?? closing) as LogRecord;

export const startOf = ({ opening, closing }: Pair): number | undefined =>
  closing?.start ?? opening?.start ?? opening?.time;

export const endOf = ({ closing }: Pair): number | undefined => closing && (closing.end ?? closing.time);

/** The record names something of which there can be only one at a time. A session needs its far end for that. */
function isIdentified(record: LogRecord): boolean {
  return kindOf(record) !== 'session' || farEndOf(record) !== undefined;
}

/** The result does not depend on the records' order. */
export function pairUp(records: Iterable<LogRecord>): Pair[] {
  const { distinct, repeated } = withoutResends([...records].sort(byTime));
  const pairs = [...groupBy(distinct, insideOf).values()].flatMap((group) => joinRepeats(pairGroup(group)));
  for (const pair of pairs) if (pair.opening && repeated.has(pair.opening)) pair.perhapsResent = true;
  return joinByStart(pairs);
}

/** A subscriber, a public port and a start to the ms are one session, whatever else its two records leave out. */
export function joinByStart(pairs: Pair[]): Pair[] {
  const keyOf = (record: LogRecord, start?: number): string =>
    `${start} ${kindOf(record)} ${subscriberOf(record)} ${record.publicIp} ${portSetOf(record)}`;
  const open = groupBy(
    pairs.filter(({ closing }) => !closing),
    ({ opening }) => opening && keyOf(opening, opening.start ?? opening.time),
  );
  return pairs.filter(({ opening, closing }) => {
    const pair = !opening && closing && open.get(keyOf(closing, closing.start))?.pop();
    if (pair) pair.closing = closing;
    return !pair;
  });
}

/**
 * An exporter that sends a record again gives it another id. Yet identical records in one message are sessions to far
 * ends that the exporter does not log, and a message may end in the middle of such a burst.
 */
function withoutResends(records: readonly LogRecord[]): { distinct: LogRecord[]; repeated: Set<LogRecord> } {
  const repeated = new Set<LogRecord>();
  const distinct = [...groupBy(records, contentOf).values()].flatMap((same) => {
    const [first] = same;
    if (same.length === 1 || isIdentified(first)) return [first];
    const own = [...groupBy(same, ({ id }) => id).values()].flatMap(([each]) =>
      each.exporter === first.exporter ? each : [],
    );
    for (const record of own) if (!inOneMessage(record.id, first.id)) repeated.add(record);
    return own;
  });
  return { distinct, repeated };
}

function contentOf(record: LogRecord): string {
  const { action, time, start, end, publicIp, remote } = record;
  return `${action} ${time} ${start} ${end} ${publicIp} ${portSetOf(record)} ${remote} ${record.vrf} ${insideOf(record)}`;
}

/** What every vendor's delete repeats of its create. Cisco IOS XR sends no more than this. */
export function insideOf(record: LogRecord): string {
  return `${kindOf(record)} ${record.portStart ?? record.insidePort} ${record.subscriberIp} ${record.realm ?? ''}`;
}

function pairGroup(records: readonly LogRecord[]): Pair[] {
  const pairs: Pair[] = records.filter(isOpening).map((opening) => ({ opening }));
  pairs.sort((a, b) => firstSeen(a) - firstSeen(b));
  const byStart = groupBy<Pair, number | undefined>(pairs, firstSeen);
  const closings = records.filter(isClosing);
  // Exact starts go first, so that no near miss takes their create.
  const unmatched = closings.filter((closing) => {
    const pair = byStart.get(closing.start)?.find((each) => fits(each, closing));
    if (pair) pair.closing = closing;
    return !pair;
  });

  const coming = pairs.filter(({ closing }) => !closing).reverse();
  let open: Pair[] = [];
  for (const closing of unmatched) {
    const latest = closing.time + (closing.start === undefined ? 0 : START_SLACK_MS);
    while (coming.length > 0 && firstSeen(coming.at(-1) as Pair) <= latest) open.push(coming.pop() as Pair);
    const pair = closing.start === undefined ? lastBefore(open, closing) : nearestStart(open, closing, closing.start);
    if (!pair) {
      pairs.push({ closing });
      continue;
    }
    pair.closing = closing;
    open.splice(open.lastIndexOf(pair), 1);
    if (closing.publicIp === undefined) open = open.filter((older) => !wasReplaced(older, pair));
    if (closing.start === undefined) open = withoutEnded(open, pair);
  }
  return pairs;
}

function fits({ opening, closing: taken }: Pair, closing: LogRecord): boolean {
  if (!opening || taken || closing.tags.includes(TAG_FLOW)) return false;
  return !(
    differ(opening.vrf, closing.vrf) ||
    differ(opening.remote, closing.remote) ||
    differ(protocolOf(opening), protocolOf(closing)) ||
    differ(opening.publicIp, closing.publicIp) ||
    differ(portOf(opening), portOf(closing)) ||
    differ(opening.publicVrf, closing.publicVrf) ||
    // Two NATs may use the same inside addresses.
    (closing.publicIp === undefined && differ(opening.exporter, closing.exporter))
  );
}

/**
 * The latest create claims the least. One of the same instant is more likely the next session than this one, and one
 * of another exporter may be the mirror of its own.
 */
function lastBefore(open: readonly Pair[], closing: LogRecord): Pair | undefined {
  const own = (pair: Pair): boolean => pair.opening?.exporter === closing.exporter;
  return (
    open.findLast((pair) => firstSeen(pair) < closing.time && own(pair) && fits(pair, closing)) ??
    open.findLast((pair) => firstSeen(pair) < closing.time && fits(pair, closing)) ??
    open.findLast((pair) => firstSeen(pair) === closing.time && fits(pair, closing))
  );
}

function nearestStart(open: readonly Pair[], closing: LogRecord, start: number): Pair | undefined {
  let best: Pair | undefined;
  for (let index = open.length - 1; index >= 0; index--) {
    const pair = open[index] as Pair;
    const distance = Math.abs(firstSeen(pair) - start);
    if (firstSeen(pair) < start - START_SLACK_MS) break;
    // Both ends being the same, a create within the session is the session's.
    const inside = closing.remote !== undefined && firstSeen(pair) <= closing.time;
    if ((distance > START_SLACK_MS && !inside) || !fits(pair, closing)) continue;
    if (!best || distance < Math.abs(firstSeen(best) - start)) best = pair;
  }
  return best;
}

/** A delete also ends the other unit's mirror of its create, and all earlier records of what exists only once. */
function withoutEnded(open: Pair[], pair: Pair): Pair[] {
  const [opening, closing] = [pair.opening, pair.closing] as [LogRecord, LogRecord];
  const isSame = (other: Pair): boolean => fits(other, closing) && firstSeen(other) < closing.time;
  if (isIdentified(opening) && isIdentified(closing)) return open.filter((other) => !isSame(other));
  const mirror = open.findLast(
    (other) =>
      other.opening?.exporter !== opening.exporter &&
      Math.abs(firstSeen(other) - firstSeen(pair)) <= START_SLACK_MS &&
      isSame(other),
  );
  return mirror ? open.filter((other) => other !== mirror) : open;
}

/** Its inside port was mapped anew, so its own delete was lost, and no later one may be taken for it. */
function wasReplaced(older: Pair, newer: Pair): boolean {
  const [a, b] = [older.opening, newer.opening] as [LogRecord, LogRecord];
  const moved = a.publicIp !== b.publicIp || a.port !== b.port;
  return moved && a.time < b.time && fits(older, newer.closing as LogRecord);
}

/**
 * One holding can be logged more than once: in a block's interim records, a session's updates, or by both devices of an
 * HA pair. Its delete ends them all. The pairs are those of one subscriber's inside port or block.
 */
function joinRepeats(pairs: readonly Pair[]): Pair[] {
  if (pairs.length === 1) return [...pairs];
  return [...groupBy(pairs, outsideOf).values()].flatMap((alike) => {
    const sorted = alike.sort((a, b) => firstSeen(a) - firstSeen(b));
    const closed = sorted.filter(({ closing }) => closing);
    const kept = sorted.filter(
      (pair) => (pair.opening && pair.closing) || !closed.some((other) => repeats(pair, other)),
    );
    return renew(kept);
  });
}

const firstSeen = (pair: Pair): number => startOf(pair) ?? mainRecord(pair).time;

/** Of the pairs of one inside port or block, those with the same key may be one holding. */
export function outsideOf(pair: Pair): string {
  const record = mainRecord(pair);
  return `${record.vrf} ${record.publicIp} ${portSetOf(record)} ${kindOf(record) === 'session' && record.remote}`;
}

/** Whether a lone record says nothing that a closed pair does not. */
function repeats(lone: Pair, other: Pair): boolean {
  const { opening, closing } = lone;
  const end = (other.closing as LogRecord).time;
  if (closing) {
    // The other device's delete. One with its start stands alone, and does no harm.
    const mirrored = other.opening !== undefined && other.closing?.exporter !== closing.exporter;
    return mirrored && closing.start === undefined && Math.abs(closing.time - end) <= START_SLACK_MS;
  }
  const record = opening as LogRecord;
  if (other.opening === undefined && other.closing?.start === undefined) return false;
  const mirrored = (other.opening ?? other.closing)?.exporter !== record.exporter;
  const during = firstSeen(lone) >= firstSeen(other) - (mirrored ? START_SLACK_MS : 0) && firstSeen(lone) < end;
  // An update gives its session's start, which identifies it as well as a far end does.
  return during && (mirrored || isIdentified(record) || record.start === firstSeen(other));
}

/** A create that is followed by the same again runs on in that one. They are in order. */
function renew(pairs: Pair[]): Pair[] {
  for (let index = pairs.length - 2; index >= 0; index--) {
    const [pair, next] = [pairs[index], pairs[index + 1]] as [Pair, Pair];
    if (!pair.opening || pair.closing || !isIdentified(pair.opening)) continue;
    if (!next.opening && next.closing?.start === undefined) continue;
    if (firstSeen(next) > firstSeen(pair)) pair.renewedAt = firstSeen(next);
    // A delete that gives a later start is of another session.
    if (next.closing && next.closing.start === undefined) pair.closing = next.closing;
  }
  return pairs;
}
