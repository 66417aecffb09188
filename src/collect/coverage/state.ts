import type { Origin, Version } from '../../decode/wire/message.ts';
import type { Stream } from '../../decode/wire/streams.ts';
import type { Clock } from './clock.ts';
import { type Lag, newLag } from './lag.ts';
import type { SequenceRange } from './sequence-range.ts';

/** Plain data, so that a checkpoint can hold it. */
export interface StreamCoverageState {
  readonly origin: Origin;
  readonly domain: number;
  readonly version: Version;
  /** In the order of their numbers. Messages are added to the last. */
  readonly ranges: SequenceRange[];
  readonly lag: Lag;
  clock: Clock | undefined;
  bootTime: number | undefined;
  /** Whether its numbers have ever gone up. */
  counting: boolean;
  /** If not, up to when that has been reported. */
  unnumberedUntil?: number;
  looseTemplates: boolean;
  /** Its numbers start at the beginning, and it is not yet known whether that is a restart from a new port. */
  joined: boolean;
  readonly firstSeen: number;
  lastSeen: number;
  longestPause: number;
}

export function newState({ origin, domain, version }: Stream, now: number): StreamCoverageState {
  return {
    origin,
    domain,
    version,
    ranges: [],
    lag: newLag(),
    clock: undefined,
    bootTime: undefined,
    counting: false,
    looseTemplates: false,
    joined: false,
    firstSeen: now,
    lastSeen: now,
    longestPause: 0,
  };
}
