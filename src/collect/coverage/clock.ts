/** Export times are in whole seconds, and a message takes a moment to be sent. */
export const MAX_SKEW_MS = 3000;
/** No exporter is known to keep a record or a header for longer before it sends it. */
export const MAX_BUFFERING_MS = 10_000;
const WINDOW_MS = 60_000;
/** Two windows agree if their least delays are this near. Those of a backlog that grows or shrinks are not. */
const STEADY_MS = 1500;
/** A clock that seems behind from the start may be a backlog, unless it stays so for this long. */
const PROBATION_MS = 20_000;

/**
 * How far an exporter's clock is ahead of the receiver's, by the least delayed message. Delay can only make a clock seem
 * behind, so the figure rises at once, and falls only when two minutes agree. Plain data.
 */
export interface Clock {
  skewMs: number;
  /** The skew when it last changed enough to matter. */
  referenceMs: number;
  /** When it began or last rose by a second, and to what, until a period has been written with it. */
  probation: { since: number; skewMs: number } | undefined;
  windowStart: number;
  /** The highest readings of this window and the one before, and the last reading. */
  current: number;
  previous: number | undefined;
  last: number;
  /** The latest messages all seem behind, and it is not yet known whether they are only late. */
  lagging: boolean;
}

/** `changed`: from this message on. `fell`: from when it began to lag. */
export type ClockNews = 'none' | 'lagging' | 'caught-up' | 'changed' | 'fell';

export function newClock(reading: number, now: number): Clock {
  return {
    skewMs: reading,
    referenceMs: reading,
    probation: { since: now, skewMs: reading },
    windowStart: now,
    current: reading,
    previous: undefined,
    last: reading,
    lagging: false,
  };
}

/** `reading` is a message's newest time less its time of arrival. `queues` is whether its transport can hold it up. */
export function measure(clock: Clock, reading: number, now: number, queues: boolean): ClockNews {
  const { skewMs: before, lagging } = clock;
  clock.last = reading;
  if (Math.abs(now - clock.windowStart) >= WINDOW_MS) {
    const { current, previous } = clock;
    if (previous !== undefined && Math.abs(current - previous) <= STEADY_MS) {
      clock.skewMs = Math.min(before, Math.max(current, previous, reading));
    }
    [clock.windowStart, clock.previous, clock.current] = [now, current, reading];
  }
  if (reading > clock.current) clock.current = reading;
  if (reading > clock.skewMs) clock.skewMs = reading;
  const { skewMs, probation } = clock;
  clock.lagging = skewMs - reading > MAX_SKEW_MS;
  if (probation && skewMs > before) {
    if (skewMs - probation.skewMs > 1000) clock.probation = { since: now, skewMs };
    // A less delayed message only corrects a first impression.
    if (skewMs - before <= MAX_BUFFERING_MS || (queues && skewMs <= MAX_SKEW_MS)) clock.referenceMs = skewMs;
  }
  if (isSkewed(skewMs) !== isSkewed(clock.referenceMs) || Math.abs(skewMs - clock.referenceMs) > MAX_SKEW_MS) {
    clock.referenceMs = skewMs;
    clock.lagging = false;
    return lagging && skewMs < before ? 'fell' : 'changed';
  }
  return clock.lagging === lagging ? 'none' : lagging ? 'caught-up' : 'lagging';
}

/** For a message whose export time lies well before the last one's, which no delay can cause. */
export function setBack(clock: Clock, reading: number, now: number): ClockNews {
  Object.assign(clock, newClock(reading, now), { probation: undefined });
  return 'changed';
}

/** For when no more messages will tell: whether the lag is the clock's doing, which is then taken to be behind. */
export function conclude(clock: Clock, queues: boolean): boolean {
  const highest = Math.max(clock.last, clock.current < clock.skewMs - MAX_SKEW_MS ? clock.current : -Infinity);
  const fell = clock.lagging && !queues && clock.skewMs - highest > MAX_BUFFERING_MS;
  if (fell) clock.skewMs = clock.referenceMs = clock.current = highest;
  clock.lagging = false;
  return fell;
}

export function isOnProbation({ probation, skewMs }: Clock, now: number): boolean {
  return probation !== undefined && skewMs < -MAX_SKEW_MS && Math.abs(now - probation.since) < PROBATION_MS;
}

export function isSkewed(skewMs: number): boolean {
  return Math.abs(skewMs) > MAX_SKEW_MS;
}
