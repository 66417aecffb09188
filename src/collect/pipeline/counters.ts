import type { CaptureSkip } from '../../decode/capture/sink.ts';
import type { Problem } from '../../decode/nat/event.ts';
import type { SkipReason } from '../../decode/nat/vendors.ts';
import type { DiscardReason } from '../../decode/wire/discards.ts';

type Counts<Key extends string> = Partial<Record<Key, number>>;

/** Since the pipeline was made. records = events + every `notUnderstood` + every `skipped`. */
export class Counters {
  messages = 0;
  records = 0;
  events = 0;
  /** Records decoded with another port's template. */
  borrowed = 0;
  /** Records decoded with a template that may be out of date. */
  stale = 0;
  restarts = 0;
  readonly notUnderstood: Counts<Problem['reason']> = {};
  /** Records that are no NAT events. */
  readonly skipped: Counts<SkipReason> = {};
  /** Messages, sets and templates given up. */
  readonly discards: Counts<DiscardReason> = {};
  /** What sequence numbers show never arrived. */
  readonly missing = { records: 0, messages: 0 };
  /** What was counted as missing, and taken back when it came after all. */
  readonly late = { records: 0, messages: 0 };
  /** What capture files had besides messages. */
  capture: Counts<CaptureSkip> = {};
}

export function count<Key extends string>(counts: Counts<Key>, key: Key, amount = 1): void {
  counts[key] = (counts[key] ?? 0) + amount;
}
