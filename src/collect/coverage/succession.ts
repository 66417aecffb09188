import type { SequenceUnit } from '../../decode/wire/holes.ts';
import type { Origin } from '../../decode/wire/message.ts';

/** How long the other ports of a domain have to show that they are still in use, beyond twice their longest pause. */
const WAIT_MS = 15_000;
const MAX_WAIT_MS = 600_000;
/** A port that was heard this shortly before the new one was last heard may well be in use beside it. */
const OVERLAP_MS = 1000;
/** Numbers that are further apart belong to different counts. */
const MAX_SKIP = 2 ** 24;
/** A boot time is worked out from the uptime, so it wavers. */
const BOOT_SLACK_MS = 5000;

/** What is known of a stream for telling whether another port took over from it. Plain data. */
export interface Trail {
  readonly origin: Origin;
  readonly lastSeen: number;
  readonly longestPause: number;
  readonly closed: boolean;
  /** Its next number, and up to when its records are accounted for. */
  readonly next: number;
  readonly unit: SequenceUnit;
  readonly reach: number;
  readonly bootTime: number | undefined;
}

/** A new stream in a domain that had others. Plain data. */
export interface Newcomer {
  sequence: number;
  readonly exportTime: number;
  readonly receivedAt: number;
  /** Until when records from before it may lie. */
  readonly clear: number;
  readonly dueAt: number;
}

export interface Takeover {
  readonly from: Trail;
  /** The numbers between the two, or undefined if the numbering started again. */
  readonly missing: number | undefined;
}

export function waitFor(others: readonly Trail[]): number {
  const open = others.filter(({ closed }) => !closed);
  // Its boot time comes with its first messages, if at all.
  if (open.length === 0) return OVERLAP_MS;
  return Math.min(MAX_WAIT_MS, WAIT_MS + 2 * Math.max(...open.map(({ longestPause }) => longestPause)));
}

/** Which of the domain's other streams a new one took over from, if any. `now` is when the new one was last heard. */
export function takeoverOf(
  { sequence, receivedAt }: Newcomer,
  others: readonly Trail[],
  now: number,
  bootTime: number | undefined,
): Takeover | undefined {
  const earlier = others.filter(({ lastSeen }) => lastSeen <= receivedAt).sort((a, b) => b.lastSeen - a.lastSeen);
  const rebooted = earlier.find((other) => isNewBoot(other.bootTime, bootTime));
  if (rebooted) return { from: rebooted, missing: undefined };
  const gone = earlier.filter(({ closed, lastSeen }) => closed || now - lastSeen >= OVERLAP_MS);
  const skip = ({ next }: Trail): number => (sequence - next) >>> 0;
  const [nearest] = gone.filter((other) => other.next > 0 && skip(other) < MAX_SKIP).sort((a, b) => skip(a) - skip(b));
  if (nearest) return { from: nearest, missing: skip(nearest) };
  // An exporter that says it has not booted only numbers each connection by itself.
  const from = gone.find((other) => other.next > 0 && (bootTime === undefined || other.bootTime === undefined));
  return from && { from, missing: undefined };
}

/** Element 160. ipt_NETFLOW's moves on by 2^32 ms whenever its uptime wraps. */
export function isNewBoot(before: number | undefined, after: number | undefined): boolean {
  if (before === undefined || after === undefined) return false;
  return after - before > BOOT_SLACK_MS && Math.abs(after - before - 2 ** 32) > BOOT_SLACK_MS;
}
