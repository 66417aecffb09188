import {
  CLOSING_ACTIONS,
  FAILED_ACTIONS,
  FAILURE_ACTIONS,
  type NatEvent,
  OPENING_ACTIONS,
  TAG_UPDATE,
} from '../../decode/nat/event.ts';
import type { Address } from '../../values/address/address.ts';

/** Stands for "no record yet" where JSON has no Infinity. */
export const NEVER = 2 ** 52;

/** What some records amount to. Plain data. */
export interface Totals {
  records: number;
  created: number;
  /** Of the creates, those that are no updates. */
  started: number;
  deleted: number;
  failures: number;
  /** Of the failures, those that are no quota hits or warnings. */
  failed: number;
  /** -1 if no delete gave its start. */
  longestMs: number;
}

export function noTotals(): Totals {
  return { records: 0, created: 0, started: 0, deleted: 0, failures: 0, failed: 0, longestMs: -1 };
}

export function addTotals(sum: Totals, more: Totals): void {
  sum.records += more.records;
  sum.created += more.created;
  sum.started += more.started;
  sum.deleted += more.deleted;
  sum.failures += more.failures;
  sum.failed += more.failed;
  if (more.longestMs > sum.longestMs) sum.longestMs = more.longestMs;
}

const [OPENING, CLOSING, FAILURE, FAILED, OTHER] = [0, 1, 2, 3, 4];
const KINDS = new Map<string, number>([
  ...OPENING_ACTIONS.map((action) => [action, OPENING] as const),
  ...CLOSING_ACTIONS.map((action) => [action, CLOSING] as const),
  ...FAILURE_ACTIONS.map((action) => [action, FAILURE] as const),
  ...FAILED_ACTIONS.map((action) => [action, FAILED] as const),
]);

/** The records of the message in hand. Every event passes here, so it allocates nothing. */
export class Tally implements Totals {
  records = 0;
  created = 0;
  started = 0;
  deleted = 0;
  failures = 0;
  failed = 0;
  longestMs = -1;
  earliest = NEVER;
  latest = 0;
  /** The last translation with a public address. */
  lastIp: Address | undefined = undefined;
  lastOffset = 0;
  lastTime = NEVER;
  bootTime: number | undefined = undefined;
  #action = '';
  #kind = OTHER;

  clear(): void {
    this.records = this.created = this.started = this.deleted = this.failures = this.failed = this.latest = 0;
    this.longestMs = -1;
    this.earliest = NEVER;
    this.lastIp = this.bootTime = undefined;
  }

  add(event: NatEvent, offset: number): void {
    const { time, action } = event;
    if (time < this.earliest) this.earliest = time;
    if (time > this.latest) this.latest = time;
    if (action !== this.#action) {
      this.#action = action;
      this.#kind = KINDS.get(action) ?? OTHER;
    }
    if (this.#kind === OPENING) {
      this.created++;
      if (!event.tags?.includes(TAG_UPDATE)) this.started++;
    } else if (this.#kind === CLOSING) {
      this.deleted++;
      if (event.start !== undefined && time - event.start > this.longestMs) this.longestMs = time - event.start;
    } else {
      if (this.#kind !== OTHER) this.failures++;
      if (this.#kind === FAILED) this.failed++;
      return;
    }
    if (event.publicIp === undefined) return;
    this.lastIp = event.publicIp;
    this.lastOffset = offset;
    this.lastTime = time;
  }
}
