import type { DiscardReason } from './discards.ts';
import { type Header, type Message, type Origin, readHeader, SET_HEADER_LENGTH } from './message.ts';
import { Records } from './records.ts';
import { streamKey } from './streams.ts';
import type { Template } from './template.ts';

/** What the objects around one waiting set cost, beside its message. */
const OVERHEAD_BYTES = 512;

/** A data set without its template. The whole message is kept, since document ids derive from it. */
export interface UndecodedSet {
  readonly message: Message;
  /** Where the set's header is in the message. */
  readonly offset: number;
}

export interface WaitingSet extends UndecodedSet {
  /** A withdrawn layout that the set would also fit. */
  readonly fitsWithdrawn?: Template;
}

interface Provenance {
  readonly borrowed: boolean;
  readonly stale?: boolean | undefined;
}

export type Outcome = ({ readonly records: Records } & Provenance) | { readonly reason: DiscardReason };

export interface WaitingState {
  readonly waiting: readonly WaitingSet[];
  readonly released: readonly {
    readonly set: UndecodedSet;
    readonly outcome: ({ readonly template: Template } & Provenance) | { readonly reason: DiscardReason };
  }[];
}

/** The parts of a set that its message already gave once. */
export function locate(set: UndecodedSet): { header: Header; templateId: number; start: number; end: number } {
  const { bytes } = set.message;
  return {
    header: readHeader(bytes) as Header,
    templateId: bytes.readUInt16BE(set.offset),
    start: set.offset + SET_HEADER_LENGTH,
    end: Math.min(bytes.length, set.offset + bytes.readUInt16BE(set.offset + 2)),
  };
}

/**
 * Data that waits for a template, and data whose wait is over. The second is handed out one set at a time: a template
 * can release a million records, and the caller must be able to pause between them.
 */
export class WaitingSets {
  /** Each queue is one stream's sets for one template id, oldest first. */
  readonly #queues = new Map<string, WaitingSet[]>();
  readonly #bytesByExporter = new Map<string, number>();
  #released: ({ set: UndecodedSet; outcome: Outcome } | undefined)[] = [];
  #taken = 0;
  #bytes = 0;

  /** Memory held by sets that still wait. */
  get bytes(): number {
    return this.#bytes;
  }

  add(set: WaitingSet): void {
    const { header, templateId } = locate(set);
    const key = queueKey(set.message.origin, header, templateId);
    const queue = this.#queues.get(key);
    if (queue) queue.push(set);
    else this.#queues.set(key, [set]);
    this.#account(set, 1);
  }

  releaseTemplate(origin: Origin, header: Header, id: number, decide: (set: WaitingSet) => Outcome): void {
    if (this.#queues.size > 0) this.#release(queueKey(origin, header, id), () => true, decide);
  }

  /** Releases the oldest sets of each queue for as long as `due` holds. */
  releaseWhile(due: (set: WaitingSet) => boolean, decide: (set: WaitingSet) => Outcome): void {
    for (const key of this.#queues.keys()) this.#release(key, due, decide);
  }

  /** Makes room at the cost of the exporter that holds the most. */
  shrinkTo(bytes: number, decide: (set: WaitingSet) => Outcome): void {
    while (this.#bytes > bytes) {
      const [address] = [...this.#bytesByExporter].reduce((a, b) => (b[1] > a[1] ? b : a));
      this.releaseWhile((set) => this.#bytes > bytes && set.message.origin.address === address, decide);
    }
  }

  take(): { set: UndecodedSet; outcome: Outcome } | undefined {
    const next = this.#released[this.#taken];
    if (!next) return undefined;
    this.#released[this.#taken++] = undefined;
    if (this.#taken === this.#released.length) [this.#released, this.#taken] = [[], 0];
    return next;
  }

  snapshot(): WaitingState {
    return {
      waiting: [...this.#queues.values()].flat(),
      released: this.#released
        .filter((entry) => entry !== undefined)
        .map(({ set, outcome }) => ({
          set,
          outcome:
            'reason' in outcome
              ? outcome
              : { template: outcome.records.template, borrowed: outcome.borrowed, stale: outcome.stale },
        })),
    };
  }

  restore(state: WaitingState): void {
    for (const set of state.waiting) this.add(set);
    this.#released = state.released.map(({ set, outcome }) => ({
      set,
      outcome:
        'reason' in outcome
          ? outcome
          : { records: new Records(outcome.template), borrowed: outcome.borrowed, stale: outcome.stale },
    }));
  }

  #release(key: string, due: (set: WaitingSet) => boolean, decide: (set: WaitingSet) => Outcome): void {
    const queue = this.#queues.get(key) ?? [];
    let count = 0;
    for (const set of queue) {
      if (!due(set)) break;
      this.#account(set, -1);
      this.#released.push({ set, outcome: decide(set) });
      count++;
    }
    if (count === queue.length) this.#queues.delete(key);
    else queue.splice(0, count);
  }

  #account(set: WaitingSet, sign: 1 | -1): void {
    const { address } = set.message.origin;
    const change = sign * (set.message.bytes.length + OVERHEAD_BYTES);
    const held = (this.#bytesByExporter.get(address) ?? 0) + change;
    this.#bytes += change;
    if (held > 0) this.#bytesByExporter.set(address, held);
    else this.#bytesByExporter.delete(address);
  }
}

function queueKey(origin: Origin, header: Header, templateId: number): string {
  return `${origin.address} ${streamKey(origin, header)} ${templateId}`;
}
