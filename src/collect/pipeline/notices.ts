import type { Discard } from '../../decode/wire/decoder.ts';
import { DISCARD_REASONS, type DiscardReason } from '../../decode/wire/discards.ts';
import { DocumentIds } from '../../ecs/id.ts';
import type { Notice } from '../../ecs/notice.ts';
import type { Observer } from '../../ecs/observer.ts';

/** A flood of bad messages becomes one notice per exporter and reason in this time. */
const TALLY_WINDOW_MS = 10_000;
/** Beyond this many, tallies no longer name their exporter: spoofed addresses must not cost memory. */
const MAX_TALLIES = 4096;

/** Plain data, so that a checkpoint can hold it. */
export interface LossTotal {
  readonly reason: DiscardReason;
  readonly exporter: Observer | undefined;
  readonly key: string;
  readonly dueAt: number;
  start: number;
  end: number;
  messages: number;
  bytes: number;
}

/** Sums discards into notices. */
export class DiscardTotals {
  readonly #tallies = new Map<string, LossTotal>();
  readonly #ids = new DocumentIds();
  readonly #emit: (notice: Notice) => void;
  #last: { readonly tally: LossTotal; readonly message: Discard['message'] } | undefined;

  constructor(emit: (notice: Notice) => void) {
    this.#emit = emit;
  }

  add(
    { address, name }: Observer,
    { reason, message, offset, bytes }: Discard,
    window: Pick<Notice, 'start' | 'end'>,
  ): void {
    const named = this.#tallies.size < MAX_TALLIES || this.#tallies.has(slot(reason, address));
    const place = slot(reason, named ? address : undefined);
    let tally = this.#tallies.get(place);
    if (tally && tally.dueAt <= message.receivedAt) {
      this.#emit(noticeOf(tally));
      tally = undefined;
    }
    tally ??= {
      reason,
      exporter: named ? { address, name } : undefined,
      key: `${reason} ${message.receivedAt} ${this.#ids.of(message, offset)}`,
      dueAt: message.receivedAt + TALLY_WINDOW_MS,
      ...window,
      messages: 0,
      bytes: 0,
    };
    this.#tallies.set(place, tally);
    tally.start = Math.min(tally.start, window.start);
    tally.end = Math.max(tally.end, window.end);
    tally.bytes += bytes;
    if (bytes > 0 && (this.#last?.tally !== tally || this.#last.message !== message)) tally.messages++;
    this.#last = { tally, message };
  }

  expire(now: number): void {
    for (const [place, tally] of this.#tallies) {
      if (tally.dueAt > now) continue;
      this.#tallies.delete(place);
      this.#emit(noticeOf(tally));
    }
  }

  snapshot(): LossTotal[] {
    return structuredClone([...this.#tallies.values()]);
  }

  restore(tallies: readonly LossTotal[]): void {
    for (const tally of tallies) this.#tallies.set(slot(tally.reason, tally.exporter?.address), { ...tally });
  }
}

function slot(reason: DiscardReason, address: string | undefined): string {
  return `${reason} ${address}`;
}

function noticeOf({ reason, exporter, key, start, end, messages, bytes }: LossTotal): Notice {
  const message = `data was discarded: ${DISCARD_REASONS[reason]}`;
  return { action: 'data-discarded', reason, message, start, end, exporter, lost: { messages, bytes }, key };
}
