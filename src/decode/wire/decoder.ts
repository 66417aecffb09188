import type { DiscardReason, Limits } from './discards.ts';
import {
  FIRST_DATA_SET,
  HEADER_LENGTH,
  type Header,
  isPadding,
  type Message,
  OPTIONS_TEMPLATE_SET,
  type Origin,
  readHeader,
  SET_HEADER_LENGTH,
  TEMPLATE_SET,
} from './message.ts';
import type { Records } from './records.ts';
import { type Gap, observe, settle, takeGaps } from './sequence.ts';
import { type Stream, type StreamState, Streams } from './streams.ts';
import { readTemplates, sameLayout } from './template.ts';
import {
  locate,
  type Outcome,
  type UndecodedSet,
  type WaitingSet,
  WaitingSets,
  type WaitingState,
} from './waiting-sets.ts';

export interface DataSet {
  readonly message: Message;
  readonly header: Header;
  /** Positioned before the first record. It is the same object for as long as the stream keeps the layout. */
  readonly records: Records;
  /** Whether the template is another port's. */
  readonly borrowed: boolean;
}

export interface Discard {
  readonly reason: DiscardReason;
  readonly message: Message;
  readonly offset: number;
  readonly bytes: number;
}

export interface DecoderHandler {
  dataSet(set: DataSet): void;
  discard(discard: Discard): void;
  /** Follows the `discard` of a set that a template could still decode. */
  undecoded?(set: UndecodedSet): void;
  gap?(origin: Origin, domain: number, gap: Gap): void;
  restart?(origin: Origin, header: Header): void;
}

export interface DecoderOptions {
  /** Infinity waits until `finish`. */
  readonly templateWaitMs: number;
  readonly limits: Limits;
}

export interface DecoderState extends WaitingState {
  readonly streams: readonly StreamState[];
}

/** Messages to data sets. It reads no clock, and keeps none of a caller's buffers. */
export class Decoder {
  readonly #handler: DecoderHandler;
  readonly #options: DecoderOptions;
  readonly #streams: Streams;
  readonly #room = new WaitingSets();

  constructor(handler: DecoderHandler, options: DecoderOptions) {
    this.#handler = handler;
    this.#options = options;
    this.#streams = new Streams(options.limits, (stream, reason) => {
      this.#reportGaps(stream, Infinity);
      this.#discard(reason, { origin: stream.origin, receivedAt: stream.lastSeen, bytes: Buffer.alloc(0) }, 0, 0);
    });
  }

  get waitingBytes(): number {
    return this.#room.bytes;
  }

  push(message: Message): void {
    const { origin, bytes, receivedAt } = message;
    const header = readHeader(bytes);
    const stream = header && (this.#streams.find(origin, header) ?? this.#streams.add(origin, header, receivedAt));
    if (!header || !stream) {
      this.#discard(header ? 'exporter-limit' : 'bad-header', message, 0, bytes.length);
      return;
    }
    stream.lastSeen = receivedAt;
    const { records, unread } = this.#readSets(stream, message, header);
    // What was discarded has its own count, which a gap must not repeat.
    if (unread === 'discarded') stream.sequence.blind = true;
    if (observe(stream.sequence, header, receivedAt, records, unread !== undefined)) {
      this.#handler.restart?.(origin, header);
    }
    if (stream.sequence.holes.length > 0) this.#reportGaps(stream, receivedAt);
  }

  /** Offers a set that was given up earlier. Its sequence number was accounted for then. */
  retry(set: UndecodedSet): void {
    const { origin } = set.message;
    const { header, templateId } = locate(set);
    const definition = this.#streams.find(origin, header)?.templates.get(templateId);
    if (definition && !definition.withdrawn && (definition.changedAt ?? -1) < set.message.receivedAt) {
      this.#decode({ message: set.message, header, records: definition.records, borrowed: false }, set.offset);
    } else {
      this.#wait(set);
    }
  }

  /** Deals with one set whose wait is over. Call it until it returns false, after any other call. */
  resume(): boolean {
    const next = this.#room.take();
    if (!next) return false;
    const { set, outcome } = next;
    const { message, offset } = set;
    const { header, end } = locate(set);
    let records: number | undefined;
    if ('reason' in outcome) {
      this.#discard(outcome.reason, message, offset, end - offset);
      this.#handler.undecoded?.({ message, offset });
    } else {
      records = this.#decode({ message, header, ...outcome }, offset);
    }
    const stream = this.#streams.find(message.origin, header);
    if (stream) settle(stream.sequence, header, records);
    return true;
  }

  /** Ends the waits, for templates and for late messages, that are over by `now` on the clock of `receivedAt`. */
  expire(now: number): void {
    const oldest = now === Infinity ? now : now - this.#options.templateWaitMs;
    this.#endWaits((set) => set.message.receivedAt <= oldest);
    for (const stream of this.#streams) this.#reportGaps(stream, now);
  }

  /** Forgets the templates of connections that have closed (RFC 7011 8.1). */
  endSessions(ended: (origin: Origin) => boolean): void {
    this.#endWaits((set) => ended(set.message.origin));
    for (const stream of [...this.#streams]) {
      if (!ended(stream.origin)) continue;
      this.#reportGaps(stream, Infinity);
      this.#streams.remove(stream);
    }
  }

  /** Later calls change nothing in it. It survives `v8.serialize`; its only non-JSON values are message bytes. */
  snapshot(): DecoderState {
    return { streams: this.#streams.snapshot(), ...this.#room.snapshot() };
  }

  /** For a new decoder. */
  restore(state: DecoderState): void {
    this.#streams.restore(state.streams);
    this.#room.restore(state);
  }

  #readSets(stream: Stream, message: Message, header: Header): { records: number; unread?: 'waiting' | 'discarded' } {
    const { bytes } = message;
    const { version } = header;
    const end = Math.min(header.length, bytes.length);
    let records = 0;
    let unread: 'waiting' | 'discarded' | undefined;
    let copy: Message | undefined;
    let at = HEADER_LENGTH[version];
    while (end - at >= SET_HEADER_LENGTH) {
      const id = bytes.readUInt16BE(at);
      const length = bytes.readUInt16BE(at + 2);
      if (length < SET_HEADER_LENGTH || at + length > header.length) break;
      const setEnd = Math.min(at + length, end);
      if (id >= FIRST_DATA_SET) {
        const definition = stream.templates.get(id);
        if (definition && !definition.withdrawn) {
          records += this.#decode({ message, header, records: definition.records, borrowed: false }, at);
          if (definition.records.truncated) unread = 'discarded';
        } else if (length > SET_HEADER_LENGTH) {
          copy ??= { ...message, bytes: unpooledCopy(bytes) };
          const old = definition?.records;
          stream.sequence.waitingSets++;
          this.#wait({ message: copy, offset: at, fitsWithdrawn: old && fits(old, bytes, at, setEnd) });
          unread ??= 'waiting';
        }
      } else if (id === TEMPLATE_SET[version] || id === OPTIONS_TEMPLATE_SET[version]) {
        this.#readTemplates(stream, message, header, at, setEnd);
      } else {
        this.#discard('reserved-set', message, at, length);
        unread = 'discarded';
      }
      at = setEnd;
    }
    if (header.length > bytes.length) {
      this.#discard('truncated-message', message, at, header.length - at);
      unread = 'discarded';
    } else if (bytes.length - at >= SET_HEADER_LENGTH && !isPadding(bytes, at, bytes.length)) {
      this.#discard('bad-set', message, at, bytes.length - at);
      unread = 'discarded';
    }
    return { records, unread };
  }

  #readTemplates(stream: Stream, message: Message, header: Header, offset: number, end: number): void {
    const options = message.bytes.readUInt16BE(offset) === OPTIONS_TEMPLATE_SET[header.version];
    const body = message.bytes.subarray(offset + SET_HEADER_LENGTH, end);
    for (const record of readTemplates(body, header.version, options)) {
      if (record.kind === 'defined') {
        const refusal = this.#streams.define(stream, record.template, message.receivedAt);
        if (refusal) this.#discard(refusal, message, offset, 0);
        else this.#releaseFor(stream, header, record.template.id);
      } else if (record.kind === 'all-withdrawn') {
        for (const each of stream.templates.values()) each.withdrawn ||= each.records.template.options === options;
      } else {
        // A malformed redefinition withdraws too: the old layout would misread the new data.
        const definition = stream.templates.get(record.id);
        if (definition) definition.withdrawn = true;
        if (record.kind === 'malformed') this.#discard('bad-template', message, offset, 0);
      }
    }
  }

  #releaseFor(stream: Stream, header: Header, id: number): void {
    const records = stream.templates.get(id)?.records as Records;
    this.#room.releaseTemplate(stream.origin, header, id, ({ fitsWithdrawn }) =>
      fitsWithdrawn && !sameLayout(fitsWithdrawn, records.template)
        ? { reason: 'template-ambiguous' }
        : { records, borrowed: false },
    );
  }

  #decode(set: DataSet, offset: number): number {
    const { message, records } = set;
    const end = Math.min(message.bytes.length, offset + message.bytes.readUInt16BE(offset + 2));
    records.open(message.bytes, offset + SET_HEADER_LENGTH, end);
    this.#handler.dataSet(set);
    // The sequence check needs the count, whether or not the handler read to the end.
    while (!records.truncated && records.next());
    if (records.truncated) this.#discard('truncated-record', message, end - records.remainder, records.remainder);
    return records.count;
  }

  #wait(set: WaitingSet): void {
    this.#room.add(set);
    const limit = this.#options.limits.waitingBytes;
    // Going well below the limit spreads the cost of choosing what goes.
    if (this.#room.bytes > limit) this.#room.shrinkTo(limit * 0.95, (each) => this.#borrow(each, 'waiting-limit'));
  }

  #endWaits(due: (set: WaitingSet) => boolean): void {
    this.#room.releaseWhile(due, (set) => this.#borrow(set, 'template-missing'));
  }

  #borrow(set: WaitingSet, reason: DiscardReason): Outcome {
    const { header, templateId } = locate(set);
    const records = this.#streams.borrow(set.message.origin, header, templateId, set.message.receivedAt);
    return records ? { records, borrowed: true } : { reason };
  }

  #reportGaps(stream: Stream, now: number): void {
    for (const gap of takeGaps(stream.sequence, now)) this.#handler.gap?.(stream.origin, stream.domain, gap);
  }

  #discard(reason: DiscardReason, message: Message, offset: number, bytes: number): void {
    this.#handler.discard({ reason, message, offset, bytes });
  }
}

/** The layout, if it divides the set into whole records with no more than alignment padding left. */
function fits(records: Records, bytes: Buffer, offset: number, end: number): Records['template'] | undefined {
  records.open(bytes, offset + SET_HEADER_LENGTH, end);
  while (records.next());
  return records.count > 0 && records.remainder < 4 ? records.template : undefined;
}

/** A pooled copy would keep its whole 8 KB slab alive. */
function unpooledCopy(bytes: Buffer): Buffer {
  const copy = Buffer.allocUnsafeSlow(bytes.length);
  bytes.copy(copy);
  return copy;
}
