import type { DiscardReason } from './discards.ts';
import type { Gap } from './holes.ts';
import type { Header, Message } from './message.ts';
import type { Records } from './records.ts';
import type { Placement } from './sequence.ts';
import type { Stream } from './streams.ts';
import type { UndecodedSet } from './waiting-sets.ts';

// What a decoder tells its caller.

export interface DataSet {
  readonly message: Message;
  readonly header: Header;
  /** Undefined if it has ended while the set waited. */
  readonly stream: Stream | undefined;
  /** Positioned before the first record. It is the same object for as long as the stream keeps the layout. */
  readonly records: Records;
  /** Whether the template is another port's. */
  readonly borrowed: boolean;
  /** Whether the template may be out of date: it is from before a restart, or does not fit the set. */
  readonly stale?: boolean | undefined;
}

export interface Discard {
  readonly reason: DiscardReason;
  readonly message: Message;
  readonly offset: number;
  readonly bytes: number;
}

/** A message, and what became of it. */
export interface Arrival {
  readonly message: Message;
  readonly header: Header;
  readonly placement: Placement;
  /** Whether it began the stream's numbering again. */
  readonly restarted: boolean;
  /** How many of its sets wait for a template. */
  readonly waiting: number;
  /** Whether any of it was discarded or may be misread. */
  readonly damaged: boolean;
}

export interface DecoderHandler {
  dataSet(set: DataSet): void;
  discard(discard: Discard): void;
  /** Follows the `discard` of a set that a template could still decode. */
  undecoded?(set: UndecodedSet): void;
  /** Follows the sets of each message that could be read at once. */
  placed?(stream: Stream, arrival: Arrival): void;
  /** Follows a set whose wait is over. It is `sound` if all of it was read, by a template of its own. */
  settled?(stream: Stream, set: UndecodedSet, header: Header, sound: boolean): void;
  gap?(stream: Stream, gap: Gap): void;
  /** Among the messages that waited for a template, one may be missing. */
  unverified?(stream: Stream): void;
  /** Nothing more will come of this stream. */
  ended?(stream: Stream): void;
}
