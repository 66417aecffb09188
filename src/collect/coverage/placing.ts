import { crc32 } from 'node:zlib';
import type { Arrival } from '../../decode/wire/handler.ts';
import type { Header, Message } from '../../decode/wire/message.ts';
import { spoil } from './chain.ts';
import { type ClockNews, MAX_BUFFERING_MS, measure, newClock, setBack } from './clock.ts';
import { seeLag } from './lag.ts';
import { newRange, type SequenceRange } from './sequence-range.ts';
import type { StreamCoverageState } from './state.ts';
import type { Tally } from './tally.ts';

// Which range a message belongs to. `exported` and `latest` are its export time and its latest record's.

/** A time before this comes from a clock that was never set. */
export const EARLIEST = Date.UTC(2000, 0, 1);

/** For the newest message so far. Any doubt about what lies before it begins a range. */
export function append(
  state: StreamCoverageState,
  { message, header, placement, waiting, damaged }: Arrival,
  exported: number,
  latest: number,
  rebooted: boolean,
): SequenceRange {
  const { place } = placement;
  const news = readClock(state, header, Math.max(exported, latest), message.receivedAt);
  endLag(state, news);
  let range = state.ranges.at(-1);
  if (place === 'next' || place === 'after-hole') state.counting ||= header.sequence !== range?.sequence;
  const plain = place === 'next' && !rebooted && !damaged && news !== 'lagging' && news !== 'changed';
  if (!range || !plain || range.spoilt || waiting > 0 !== (range.waiting !== undefined)) {
    // What is spoilt already need not grow in number.
    if (range?.spoilt && state.ranges.at(-2)?.spoilt) state.ranges.splice(-2, 1);
    const isFirst = !range;
    range = open(message, header, exported, latest);
    state.ranges.push(range);
    range.initial = place === 'first';
    range.lagging = news === 'lagging';
    if (place === 'after-hole') range.hole = header.sequence;
    if (rebooted) range.follows = 'restart';
    else if (isFirst || place === 'first') range.follows = 'unknown';
    else if (place === 'doubtful') range.follows = 'loss';
    else if (news === 'changed') range.follows = place === 'next' ? 'clock-change' : 'loss';
    if (place === 'stuck') spoil(range);
  }
  if (!state.clock?.lagging) range.skewMs = state.clock?.skewMs;
  range.bootTime = state.bootTime;
  return range;
}

/** A late message counts with those after its hole, as part of the hole may never fill. */
export function insert(
  state: StreamCoverageState,
  { message, header, placement }: Arrival,
  exported: number,
  latest: number,
): SequenceRange | undefined {
  const { ranges, lag } = state;
  if (placement.place === 'earlier') {
    const index = ranges.findLastIndex(({ initial }) => initial);
    const next = ranges[index];
    if (!next || next.run || next.sequence !== placement.before) return undefined;
    const { follows, skewMs, bootTime } = next;
    const range = { ...open(message, header, exported, latest), initial: true, follows, skewMs, bootTime };
    Object.assign(next, { initial: false, follows: undefined, hole: placement.hole ? placement.before : undefined });
    ranges.splice(index, 0, range);
    state.counting = true;
    return range;
  }
  if (placement.place !== 'late') return undefined;
  const { gap, whole } = placement;
  const range = ranges.find(
    ({ hole, gapBefore }) => gap.before !== undefined && (hole ?? gapBefore?.gap) === gap.before,
  );
  if (!range) return undefined;
  if (latest > range.earliest) seeLag(lag, range.earliest, latest, 0, message.receivedAt);
  if (whole) range.hole = undefined;
  if (whole && range.gapBefore) range.gapBefore.filled = true;
  range.clear = Math.max(range.clear, latest + 1);
  return range;
}

function open({ origin, receivedAt, bytes }: Message, header: Header, exported: number, latest: number): SequenceRange {
  const { sequence, domain } = header;
  const seed = [origin.transport, origin.address, origin.port, domain, sequence, receivedAt, crc32(bytes)];
  return newRange(seed.join(' '), sequence, exported, latest);
}

function readClock(state: StreamCoverageState, { exportTime }: Header, stamp: number, receivedAt: number): ClockNews {
  if (state.origin.transport === 'file' || receivedAt < EARLIEST || stamp === 0) return 'none';
  state.clock ??= newClock(stamp - receivedAt, receivedAt);
  const wentBack = exportTime >= EARLIEST && exportTime < (state.ranges.at(-1)?.exported ?? 0) - MAX_BUFFERING_MS;
  if (wentBack && stamp - receivedAt < state.clock.skewMs - MAX_BUFFERING_MS)
    return setBack(state.clock, stamp - receivedAt, receivedAt);
  return measure(state.clock, stamp - receivedAt, receivedAt, state.origin.transport === 'tcp');
}

/** Ends the doubt about the ranges since the clock began to lag. */
export function endLag(state: StreamCoverageState, news: ClockNews): void {
  if (news === 'none' || news === 'lagging') return;
  const { ranges, clock } = state;
  const since = ranges.findIndex(({ lagging }) => lagging);
  const range = ranges[since];
  if (range) range.lagging = false;
  if (range && news === 'fell') range.follows ??= range.hole === undefined ? 'clock-change' : 'loss';
  const skewMs = news === 'changed' ? ranges[since - 1]?.skewMs : undefined;
  for (const each of ranges) each.skewMs ??= skewMs ?? clock?.skewMs;
}

/** The latest time of a message's records, or 0. One later than both clocks allow must not lengthen a period. */
export function latestOf({ latest }: Tally, { exportTime }: Header, receivedAt: number): number {
  const plausible = latest <= exportTime + MAX_BUFFERING_MS || latest <= receivedAt + 1000 || exportTime < EARLIEST;
  return plausible ? latest : exportTime;
}
