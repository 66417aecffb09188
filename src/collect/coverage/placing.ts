import { crc32 } from 'node:zlib';
import type { Arrival } from '../../decode/wire/handler.ts';
import type { Header, Message } from '../../decode/wire/message.ts';
import { spoil } from './chain.ts';
import { type ClockNews, MAX_BUFFERING_MS, measure, newClock } from './clock.ts';
import { seeLag } from './lag.ts';
import type { StreamCoverageState } from './state.ts';
import { newStretch, type Stretch } from './stretch.ts';
import type { Tally } from './tally.ts';

// Which stretch a message belongs to. `exported` and `latest` are its export time and its latest record's.

/** A time before this comes from a clock that was never set. */
export const EARLIEST = Date.UTC(2000, 0, 1);

/** For the newest message so far. Any doubt about what lies before it begins a stretch. */
export function append(
  state: StreamCoverageState,
  { message, header, placement, waiting, damaged }: Arrival,
  exported: number,
  latest: number,
  rebooted: boolean,
): Stretch {
  const { place } = placement;
  const news = readClock(state, Math.max(exported, latest), message.receivedAt);
  endLag(state, news);
  let stretch = state.stretches.at(-1);
  if (place === 'next' || place === 'after-hole') state.counting ||= header.sequence !== stretch?.sequence;
  const plain = place === 'next' && !rebooted && !damaged && news !== 'lagging' && news !== 'changed';
  if (!stretch || !plain || stretch.spoilt || waiting > 0 !== (stretch.waiting !== undefined)) {
    // What is spoilt already need not grow in number.
    if (stretch?.spoilt && state.stretches.at(-2)?.spoilt) state.stretches.splice(-2, 1);
    const isFirst = !stretch;
    stretch = open(message, header, exported, latest);
    state.stretches.push(stretch);
    stretch.initial = place === 'first';
    stretch.lagging = news === 'lagging';
    if (place === 'after-hole') stretch.hole = header.sequence;
    if (rebooted) stretch.follows = 'restart';
    else if (isFirst || place === 'first') stretch.follows = 'unknown';
    else if (place === 'doubtful') stretch.follows = 'loss';
    else if (news === 'changed') stretch.follows = place === 'next' ? 'clock-change' : 'loss';
    if (place === 'stuck') spoil(stretch);
  }
  if (!state.clock?.lagging) stretch.skewMs = state.clock?.skewMs;
  stretch.bootTime = state.bootTime;
  return stretch;
}

/** A late message counts with those after its hole, as part of the hole may never fill. */
export function insert(
  state: StreamCoverageState,
  { message, header, placement }: Arrival,
  exported: number,
  latest: number,
): Stretch | undefined {
  const { stretches, lag } = state;
  if (placement.place === 'earlier') {
    const index = stretches.findLastIndex(({ initial }) => initial);
    const next = stretches[index];
    if (!next || next.run || next.sequence !== placement.before) return undefined;
    const { follows, skewMs, bootTime } = next;
    const stretch = { ...open(message, header, exported, latest), initial: true, follows, skewMs, bootTime };
    Object.assign(next, { initial: false, follows: undefined, hole: placement.hole ? placement.before : undefined });
    stretches.splice(index, 0, stretch);
    state.counting = true;
    return stretch;
  }
  if (placement.place !== 'late') return undefined;
  const { gap, whole } = placement;
  const stretch = stretches.find(
    ({ hole, bridge }) => gap.before !== undefined && (hole ?? bridge?.gap) === gap.before,
  );
  if (!stretch) return undefined;
  if (latest > stretch.earliest) seeLag(lag, stretch.earliest, latest, 0, message.receivedAt);
  if (whole) stretch.hole = undefined;
  if (whole && stretch.bridge) stretch.bridge.filled = true;
  stretch.clear = Math.max(stretch.clear, latest + 1);
  return stretch;
}

function open({ origin, receivedAt, bytes }: Message, header: Header, exported: number, latest: number): Stretch {
  const { sequence, domain } = header;
  const seed = [origin.transport, origin.address, origin.port, domain, sequence, receivedAt, crc32(bytes)];
  return newStretch(seed.join(' '), sequence, exported, latest);
}

function readClock(state: StreamCoverageState, stamp: number, receivedAt: number): ClockNews {
  if (state.origin.transport === 'file' || receivedAt < EARLIEST || stamp === 0) return 'none';
  state.clock ??= newClock(stamp - receivedAt, receivedAt);
  return measure(state.clock, stamp - receivedAt, receivedAt, state.origin.transport === 'tcp');
}

/** Ends the doubt about the stretches since the clock began to lag. */
export function endLag(state: StreamCoverageState, news: ClockNews): void {
  if (news === 'none' || news === 'lagging') return;
  const { stretches, clock } = state;
  const since = stretches.findIndex(({ lagging }) => lagging);
  const stretch = stretches[since];
  if (stretch) stretch.lagging = false;
  if (stretch && news === 'fell') stretch.follows ??= stretch.hole === undefined ? 'clock-change' : 'loss';
  const skewMs = news === 'changed' ? stretches[since - 1]?.skewMs : undefined;
  for (const each of stretches) each.skewMs ??= skewMs ?? clock?.skewMs;
}

/** The latest time of a message's records, or 0. One that is later than both clocks allow must not stretch a period. */
export function latestOf({ latest }: Tally, { exportTime }: Header, receivedAt: number): number {
  const plausible = latest <= exportTime + MAX_BUFFERING_MS || latest <= receivedAt + 1000 || exportTime < EARLIEST;
  return plausible ? latest : exportTime;
}
