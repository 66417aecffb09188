import { CLOSING_ACTIONS, OPENING_ACTIONS, TAG_FLOW } from '../../decode/nat/event.ts';
import { groupBy } from '../../values/group-by.ts';
import { byTime, type LogRecord } from '../search/record.ts';
import { differ, portOf, portSetOf, protocolOf } from './port-match.ts';

/** A create, a delete, or both, of one session, binding or block. */
export interface Pair {
  opening?: LogRecord;
  closing?: LogRecord;
}

/** A create's time and its delete's start may be stamped apart, or one of them only to the second. */
const START_SLACK_MS = 2000;

const isOpening = ({ action }: LogRecord): boolean => (OPENING_ACTIONS as readonly string[]).includes(action);
export const isClosing = ({ action }: LogRecord): boolean => (CLOSING_ACTIONS as readonly string[]).includes(action);

export function subscriberOf({ subscriberIp, vrf, realm }: LogRecord): string {
  return `${subscriberIp} ${vrf ?? ''} ${realm ?? ''}`;
}

/** The result does not depend on the records' order, nor on repeats. */
export function pairUp(records: Iterable<LogRecord>): Pair[] {
  const distinct = [...groupBy([...records].sort(byTime), contentOf).values()].map(([first]) => first);
  return joinByStart([...groupBy(distinct, insideOf).values()].flatMap(pairGroup));
}

/** A subscriber, a public port and a start to the ms are one session, whatever else its two records leave out. */
function joinByStart(pairs: Pair[]): Pair[] {
  const keyOf = (record: LogRecord, start?: number): string =>
    `${start} ${kindOf(record)} ${subscriberOf(record)} ${record.publicIp} ${portSetOf(record)}`;
  const open = groupBy(
    pairs.filter(({ closing }) => !closing),
    ({ opening }) => opening && keyOf(opening, opening.time),
  );
  return pairs.filter(({ opening, closing }) => {
    const pair = !opening && closing && open.get(keyOf(closing, closing.start))?.pop();
    if (pair) pair.closing = closing;
    return !pair;
  });
}

function kindOf({ action }: LogRecord): string {
  return action.slice(0, action.lastIndexOf('-'));
}

/** An exporter that sends a record again gives it another id. */
function contentOf(record: LogRecord): string {
  const { action, time, start, end, publicIp, remote } = record;
  return `${action} ${time} ${start} ${end} ${publicIp} ${portSetOf(record)} ${remote} ${insideOf(record)}`;
}

/** What every vendor's delete repeats of its create. Cisco IOS XR sends no more than this. */
function insideOf(record: LogRecord): string {
  return `${kindOf(record)} ${record.portStart ?? record.insidePort} ${record.subscriberIp} ${record.realm ?? ''}`;
}

function pairGroup(records: readonly LogRecord[]): Pair[] {
  const pairs: Pair[] = records.filter(isOpening).map((opening) => ({ opening }));
  const byStart = groupBy(pairs, ({ opening }) => opening?.time);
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
    while (coming.length > 0 && startOf(coming.at(-1) as Pair) <= latest) open.push(coming.pop() as Pair);
    const pair = closing.start === undefined ? lastBefore(open, closing) : nearestStart(open, closing, closing.start);
    if (!pair) {
      pairs.push({ closing });
      continue;
    }
    pair.closing = closing;
    open.splice(open.lastIndexOf(pair), 1);
    if (closing.publicIp === undefined) open = open.filter((older) => !wasReplaced(older, pair));
  }
  return pairs;
}

function startOf({ opening }: Pair): number {
  return (opening as LogRecord).time;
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

/** The latest create claims the least. One of the same instant is more likely the next session than this one. */
function lastBefore(open: readonly Pair[], closing: LogRecord): Pair | undefined {
  return (
    open.findLast((pair) => startOf(pair) < closing.time && fits(pair, closing)) ??
    open.findLast((pair) => startOf(pair) === closing.time && fits(pair, closing))
  );
}

function nearestStart(open: readonly Pair[], closing: LogRecord, start: number): Pair | undefined {
  let best: Pair | undefined;
  for (let index = open.length - 1; index >= 0; index--) {
    const pair = open[index] as Pair;
    const distance = Math.abs(startOf(pair) - start);
    if (startOf(pair) < start - START_SLACK_MS) break;
    // Both ends being the same, a create within the session is the session's.
    const inside = closing.remote !== undefined && startOf(pair) <= closing.time;
    if ((distance > START_SLACK_MS && !inside) || !fits(pair, closing)) continue;
    if (!best || distance < Math.abs(startOf(best) - start)) best = pair;
  }
  return best;
}

/** Its inside port was mapped anew, so its own delete was lost, and no later one may be taken for it. */
function wasReplaced(older: Pair, newer: Pair): boolean {
  const [a, b] = [older.opening, newer.opening] as [LogRecord, LogRecord];
  const moved = a.publicIp !== b.publicIp || a.port !== b.port;
  return moved && a.time < b.time && fits(older, newer.closing as LogRecord);
}
