import type { StreamKind } from '../../ecs/streams.ts';
import { DAY_MS, HOUR_MS } from '../../values/time/units.ts';

/** What a policy does, in ms. Either may be infinite. */
export interface Schedule {
  /** The longest that an index takes writes. */
  readonly rollover: number;
  /** How long it is then kept. Counting from the rollover, not from creation, is what makes this a guarantee. */
  readonly retention: number;
  /** The longest that it is then kept, where a policy's other states or phases may make that longer. */
  readonly latest?: number;
}

export const FOREVER = Number.POSITIVE_INFINITY;
export const MAX_SHARD_SIZE = '50gb';

/** Lifecycle jobs run every five or ten minutes, and rollover and deletion take two runs each. */
const JOB_DELAY = HOUR_MS;
/** A node takes 1,000 shards by default, which four streams with a replica would use in 125 daily rollovers. */
const INDICES_KEPT = 50;
const LONGEST_ROLLOVER = 30 * DAY_MS;

export function ownRollover(retention: number): number {
  if (retention === FOREVER) return 7 * DAY_MS;
  if (retention < DAY_MS) return retention;
  return Math.min(LONGEST_ROLLOVER, Math.max(1, Math.floor(retention / INDICES_KEPT / DAY_MS)) * DAY_MS);
}

/** The longest that a record stays after it was indexed. */
export function latestDeletion({ rollover, retention, latest = retention }: Schedule): number {
  const unit = retention < DAY_MS ? HOUR_MS : DAY_MS;
  return Math.ceil((latest + rollover + JOB_DELAY) / unit) * unit;
}

export function scheduleOf(
  kind: StreamKind,
  retention: number,
  longestLease = FOREVER,
  rolloverFor = ownRollover,
): Schedule {
  const schedule = { rollover: rolloverFor(retention), retention };
  if (kind === 'account') {
    // One record can name translations for as long as its lease lasts, and must outlast the last of those.
    const kept = latestDeletion(schedule) + longestLease;
    return { rollover: kept === FOREVER ? LONGEST_ROLLOVER : rolloverFor(kept), retention: kept };
  }
  // A notice of loss must outlast the last translation that it qualifies.
  return kind === 'collector' ? { ...schedule, retention: latestDeletion(schedule) } : schedule;
}

const UNITS = { d: DAY_MS, h: HOUR_MS, m: 60_000, s: 1000, ms: 1 };

/** As both engines write a time. Neither knows weeks or years. */
export function timeValue(ms: number): string {
  const [unit, size] = Object.entries(UNITS).find(([, each]) => ms % each === 0) ?? ['ms', 1];
  return `${ms / size}${unit}`;
}

/** An absent time never comes. */
export function parseTimeValue(text: string | undefined): number {
  if (text === undefined) return FOREVER;
  const [, amount, unit] = /^(\d+) ?(d|h|m|s|ms)$/.exec(text.toLowerCase()) ?? [];
  return unit ? Number(amount) * UNITS[unit as keyof typeof UNITS] : 0;
}

const WORDS: Readonly<Record<string, string>> = { d: 'day', h: 'hour', m: 'minute', s: 'second' };

/** `365 days`, or `for ever`. */
export function inWords(ms: number): string {
  if (ms === FOREVER) return 'for ever';
  const [, amount, unit = 'ms'] = /^(\d+)(\w+)$/.exec(timeValue(ms)) ?? [];
  return unit in WORDS ? `${amount} ${WORDS[unit]}${amount === '1' ? '' : 's'}` : `${amount} ${unit}`;
}
