import { groupBy } from '../../values/group-by.ts';
import type { LogRecord } from '../search/record.ts';
import { isIdentified, kindOf, type Pair, START_SLACK_MS } from './pair.ts';
import { portSetOf } from './port-match.ts';

/**
 * One holding can be logged more than once: in a block's interim records, a session's updates, or by both devices of an
 * HA pair. Its delete ends them all. The pairs are those of one subscriber's inside port or block.
 */
export function joinRepeats(pairs: readonly Pair[]): Pair[] {
  if (pairs.length === 1) return [...pairs];
  const keyOf = ({ opening, closing }: Pair): string => {
    const record = (opening ?? closing) as LogRecord;
    const remote = kindOf(record) === 'session' ? record.remote : undefined;
    return `${record.vrf} ${record.publicIp} ${portSetOf(record)} ${remote}`;
  };
  return [...groupBy(pairs, keyOf).values()].flatMap((alike) => {
    const sorted = alike.sort((a, b) => startOf(a) - startOf(b));
    const closed = sorted.filter(({ closing }) => closing);
    const kept = sorted.filter(
      (pair) => (pair.opening && pair.closing) || !closed.some((other) => repeats(pair, other)),
    );
    return renew(kept);
  });
}

function startOf({ opening, closing }: Pair): number {
  return closing?.start ?? opening?.start ?? ((opening ?? closing) as LogRecord).time;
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
  const during = startOf(lone) >= startOf(other) - (mirrored ? START_SLACK_MS : 0) && startOf(lone) < end;
  // An update gives its session's start, which identifies it as well as a far end does.
  return during && (mirrored || isIdentified(record) || record.start === startOf(other));
}

/** A create that is followed by the same again runs on in that one. They are in order. */
function renew(pairs: Pair[]): Pair[] {
  for (let index = pairs.length - 2; index >= 0; index--) {
    const [pair, next] = [pairs[index], pairs[index + 1]] as [Pair, Pair];
    if (!pair.opening || pair.closing || !isIdentified(pair.opening)) continue;
    if (!next.opening && next.closing?.start === undefined) continue;
    if (startOf(next) > startOf(pair)) pair.renewedAt = startOf(next);
    // A delete that gives a later start is of another session.
    if (next.closing && next.closing.start === undefined) pair.closing = next.closing;
  }
  return pairs;
}
