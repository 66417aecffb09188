import { groupBy } from '../../values/group-by.ts';
import { HOUR_MS } from '../../values/time/units.ts';
import type { CachedStore } from '../search/cached-store.ts';
import { among, during, has, is, none } from '../search/filter.ts';
import { clipped, includes, rounded, widened } from '../search/period.ts';
import type { LogRecord } from '../search/record.ts';
import { excludes, takes } from './handovers.ts';
import { type Holding, isInferred } from './holdings.ts';
import { differ, isWholeAddress, protocolOf } from './port-match.ts';
import { type Question, windowOf } from './question.ts';

/** The holdings near the time that can be the one asked about. */
export interface Narrowed {
  readonly holdings: readonly Holding[];
  /** Far ends were logged, and none is the question's. */
  readonly destinationUnmatched: boolean;
  /** Subscribers were bound to the address, but share it, so that only a port's own records count. */
  readonly sharedAddress: boolean;
}

export async function narrow(store: CachedStore, near: readonly Holding[], question: Question): Promise<Narrowed> {
  const possible = withoutBoundedBlocks(withoutDisplaced(near, question), question);
  const sharedAddress = await bindingsOwnNoPort(store, possible, question);
  const owning = possible.filter(({ record }) => !(sharedAddress && isWholeAddress(record)));
  const verdicts = owning.map((holding) => wentTo(holding, question.destination));
  const matched = verdicts.includes(true);
  return {
    holdings: matched ? owning.filter((_, index) => verdicts[index] !== false) : owning,
    destinationUnmatched: !matched && verdicts.includes(false),
    sharedAddress,
  };
}

/** Undefined if that cannot be told: a binding or a block serves every far end, whichever one opened it. */
function wentTo({ record, closing }: Holding, destination: Question['destination']): boolean | undefined {
  const ends = [...record.farEnds, ...(closing?.farEnds ?? [])];
  if (!destination || ends.length === 0 || !record.action.startsWith('session-')) return undefined;
  const ported = ['6', '17'].includes(protocolOf(record) ?? '');
  return ends.some(({ ip, port }) => ip === destination.ip && !(ported && differ(port || undefined, destination.port)));
}

/** A pairing of ours cannot hold while someone else has what only one can have. Linux, for one, stamps deletes late. */
function withoutDisplaced(near: readonly Holding[], question: Question): Holding[] {
  const window = windowOf(question);
  const displaces = (taker: Holding, held: Holding): boolean =>
    taker.subscriber !== held.subscriber &&
    (taker.start ?? -Infinity) > held.from &&
    includes(taker, clipped(window, held)) &&
    excludes(taker.record, held.record) &&
    takes(taker.record, held.record, question);
  const interrupted = (held: Holding): boolean => isInferred(held) && held.surelyTakenAt <= window.from;
  return near.filter((held) => !(interrupted(held) && near.some((taker) => displaces(taker, held))));
}

/** A block whose last port is not given stops short of the next block that is held all the while. */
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
async function bindingsOwnNoPort(store: CachedStore, near: readonly Holding[], question: Question): Promise<boolean> {
  const bound = near.filter(({ record }) => isWholeAddress(record));
  if (question.port === undefined || bound.length === 0) return false;
  const window = windowOf(question);
  const steady = near.filter((holding) => includes(holding, window));
  if (groupBy(steady, ({ subscriber }) => subscriber).size < 2) return false;
  if (steady.some(({ record }) => !isWholeAddress(record))) return true;
  const hours = during(rounded(widened(window, HOUR_MS), HOUR_MS));
  return store.holds('translation', is('publicIp', question.ip), has('port'), none(among('port', [0])), hours);
}
