import type { Notice } from '../../ecs/notice.ts';

/** Why the receiver gives something up, with the sentence that tells an operator. */
export const RECEIVE_LOSSES = {
  'not-allowed': 'the sender is not in the allow setting; add it there if it is an exporter',
  'connection-limit': 'a connection was refused, as there are too many; raise max_connections',
  'tls-handshake': "a TLS handshake failed; check the exporter's protocol, its certificate and listen_ca_file",
  'bad-framing': 'bytes on a connection belong to no IPFIX or NetFlow v9 message; check what the device exports',
  'journal-full': 'the journal was full; check the cluster, free disk space or raise journal_size',
  'socket-buffer': 'the kernel dropped datagrams; raise net.core.rmem_max and socket_buffer, or add a collector',
} as const;

type ReceiveLoss = keyof typeof RECEIVE_LOSSES;

/** A flood becomes one notice for each sender and reason in this time. */
const WINDOW_MS = 5000;
/** Beyond this many, tallies no longer name their sender: spoofed addresses must not cost memory. */
const MAX_NAMED = 128;

interface LossTotal {
  readonly reason: ReceiveLoss;
  readonly address: string | undefined;
  readonly start: number;
  end: number;
  messages: number;
  bytes: number;
}

interface Amount {
  readonly messages?: number;
  readonly bytes?: number;
  /** When it began, if before now. */
  readonly since?: number;
}

/** Sums losses into notices. */
export class Losses {
  /** Since the start: messages, or else occurrences. */
  readonly totals: Partial<Record<ReceiveLoss, number>> = {};
  readonly #tallies = new Map<string, LossTotal>();
  readonly #run: string;
  readonly #begun: (notice: Notice) => void;

  /** `run` tells this process's notices from all others. `begun` hears of each loss as its window opens. */
  constructor(run: string, begun: (notice: Notice) => void) {
    this.#run = run;
    this.#begun = begun;
  }

  add(reason: ReceiveLoss, sender: string | undefined, { messages = 0, bytes = 0, since }: Amount = {}): void {
    const now = Date.now();
    const address = this.#tallies.size < MAX_NAMED || this.#tallies.has(`${reason} ${sender}`) ? sender : undefined;
    const slot = `${reason} ${address}`;
    const tally = this.#tallies.get(slot) ?? { reason, address, start: since ?? now, end: now, messages: 0, bytes: 0 };
    tally.end = now;
    tally.messages += messages;
    tally.bytes += bytes;
    this.totals[reason] = (this.totals[reason] ?? 0) + (messages || 1);
    if (this.#tallies.has(slot)) return;
    this.#tallies.set(slot, tally);
    this.#begun(this.#notice(tally));
  }

  /** Removes and returns those whose window is over. */
  take(now: number): Notice[] {
    const due = [...this.#tallies].filter(([, { start }]) => Math.abs(now - start) >= WINDOW_MS);
    for (const [slot] of due) this.#tallies.delete(slot);
    return due.map(([, tally]) => this.#notice(tally));
  }

  /** Those still being summed, as they stand. */
  peek(): Notice[] {
    return Array.from(this.#tallies.values(), (tally) => this.#notice(tally));
  }

  #notice({ reason, address, start, end, messages, bytes }: LossTotal): Notice {
    return {
      action: reason === 'socket-buffer' ? 'socket-dropped' : 'data-discarded',
      reason,
      message: `data was discarded: ${RECEIVE_LOSSES[reason]}`,
      // A message holds events from a little before it was sent.
      start: start - 1000,
      end,
      exporter: address === undefined ? undefined : { address },
      lost: { messages: messages || undefined, bytes: bytes || undefined },
      key: `${this.#run} ${reason} ${address} ${start}`,
    };
  }
}
