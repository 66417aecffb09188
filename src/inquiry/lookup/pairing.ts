import { TAG_FLOW } from '../../decode/nat/event.ts';
import { inOneMessage } from '../../ecs/id.ts';
import { groupBy } from '../../values/group-by.ts';
import { byTime, type LogRecord } from '../search/record.ts';
import { isClosing, isIdentified, isOpening, kindOf, type Pair, START_SLACK_MS, subscriberOf } from './pair.ts';
import { differ, portOf, portSetOf, protocolOf } from './port-match.ts';
import { joinRepeats } from './repeats.ts';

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
  pairs.sort((a, b) => startOf(a) - startOf(b));
  const byStart = groupBy<Pair, number | undefined>(pairs, startOf);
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
  return opening?.start ?? (opening as LogRecord).time;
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
    open.findLast((pair) => startOf(pair) < closing.time && own(pair) && fits(pair, closing)) ??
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
