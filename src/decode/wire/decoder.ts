import type { DiscardReason, Limits } from './discards.ts';
import { fits, leftover } from './fit.ts';
import type { DataSet, DecoderHandler } from './handler.ts';
import { takeDue } from './holes.ts';
import {
  FIRST_DATA_SET,
  HEADER_LENGTH,
  type Header,
  isNetflowV5,
  isPadding,
  type Message,
  OPTIONS_TEMPLATE_SET,
  type Origin,
  readHeader,
  SET_HEADER_LENGTH,
  TEMPLATE_SET,
} from './message.ts';
import type { Records } from './records.ts';
import { type Content, forgetNumbers, observe, settle, startsAgain, verify } from './sequence.ts';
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

export type { DataSet, Discard } from './handler.ts';

interface Reading extends Content {
  waiting: number;
  damaged: boolean;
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
  #expired = 0;

  constructor(handler: DecoderHandler, options: DecoderOptions) {
    this.#handler = handler;
    this.#options = options;
    this.#streams = new Streams(options.limits, (stream, reason) => {
      this.#end(stream);
      this.#discard(reason, { origin: stream.origin, receivedAt: stream.lastSeen, bytes: Buffer.alloc(0) }, 0, 0);
    });
  }

  get waitingBytes(): number {
    return this.#room.bytes;
  }

  /** How many streams there are, the memory that they and their templates take, and how many have expired. */
  get usage(): { streams: number; bytes: number; expired: number } {
    return { ...this.#streams.usage, expired: this.#expired };
  }

  push(message: Message): void {
    const { origin, bytes, receivedAt } = message;
    const header = readHeader(bytes);
    if (!header) {
      this.#discard(isNetflowV5(bytes) ? 'netflow-v5' : 'bad-header', message, 0, bytes.length);
      return;
    }
    const stream = this.#streams.find(origin, header) ?? this.#streams.add(origin, header, receivedAt);
    if (typeof stream === 'string') {
      this.#discard(stream, message, 0, bytes.length);
      return;
    }
    stream.lastSeen = receivedAt;
    const { sequence } = stream;
    const restarted = startsAgain(sequence, header, receivedAt);
    if (restarted) {
      this.#reportGaps(stream, Infinity);
      forgetNumbers(sequence);
      this.distrust(stream, Infinity);
    }
    const reading = this.#readSets(stream, message, header);
    const { waiting, damaged } = reading;
    this.#streams.heard(stream, receivedAt, reading.records > 0);
    // What was discarded has its own count, which a gap must not repeat.
    if (damaged) sequence.blind = true;
    const placement = observe(sequence, header, receivedAt, reading);
    this.#verify(stream, receivedAt);
    this.#handler.placed?.(stream, { message, header, placement, restarted, waiting, damaged });
    if (sequence.holes.length > 0) this.#reportGaps(stream, receivedAt);
  }

  /** Offers a set that was given up earlier. Its sequence number was accounted for then. */
  retry(set: UndecodedSet): void {
    const { origin } = set.message;
    const { header, templateId } = locate(set);
    const stream = this.#streams.find(origin, header);
    const definition = stream?.templates.get(templateId);
    if (
      definition &&
      !definition.withdrawn &&
      !definition.stale &&
      (definition.changedAt ?? -1) < set.message.receivedAt
    ) {
      this.#decode({ message: set.message, header, stream, records: definition.records, borrowed: false }, set.offset);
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
    const stream = this.#streams.find(message.origin, header);
    let records: number | undefined;
    let sound = false;
    if ('reason' in outcome) {
      this.#discard(outcome.reason, message, offset, end - offset);
      this.#handler.undecoded?.({ message, offset });
    } else {
      sound = this.#decode({ message, header, stream, ...outcome }, offset) && !outcome.stale;
      if (sound) records = outcome.records.count;
    }
    if (!stream) return true;
    settle(stream.sequence, header, records);
    this.#verify(stream, stream.lastSeen);
    this.#handler.settled?.(stream, set, header, sound);
    return true;
  }

  /** Ends the waits, for templates and for late messages, that are over by `now` on the clock of `receivedAt`. */
  expire(now: number): void {
    const oldest = now === Infinity ? now : now - this.#options.templateWaitMs;
    this.#endWaits((set) => set.message.receivedAt <= oldest);
    for (const stream of this.#streams) this.#reportGaps(stream, now);
    for (const stream of now === Infinity ? [] : this.#streams.expired(now)) {
      this.#end(stream);
      this.#streams.remove(stream);
      this.#expired++;
    }
  }

  /** Forgets the templates of connections that have closed (RFC 7011 8.1). */
  endSessions(ended: (origin: Origin) => boolean): void {
    this.#endWaits((set) => ended(set.message.origin));
    for (const stream of [...this.#streams]) {
      if (!ended(stream.origin)) continue;
      this.#end(stream);
      this.#streams.remove(stream);
    }
  }

  /** The exporter has restarted at `time` on its own clock, so templates from before that may no longer hold. */
  distrust(stream: Stream, time: number): void {
    // On a connection they last as long as it does, and are never sent again (RFC 7011 8.1).
    if (stream.origin.transport === 'tcp' || (stream.announcedAt ?? -1) >= time) return;
    for (const definition of stream.templates.values()) definition.stale = true;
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

  #readSets(stream: Stream, message: Message, header: Header): Reading {
    const { bytes } = message;
    const { version } = header;
    const end = Math.min(header.length, bytes.length);
    const reading = { records: 0, options: 0, partial: false, mark: markOf(bytes), waiting: 0, damaged: false };
    let copy: Message | undefined;
    let at = HEADER_LENGTH[version];
    while (end - at >= SET_HEADER_LENGTH) {
      const id = bytes.readUInt16BE(at);
      const length = bytes.readUInt16BE(at + 2);
      if (length < SET_HEADER_LENGTH || at + length > header.length) break;
      const setEnd = Math.min(at + length, end);
      if (id >= FIRST_DATA_SET) {
        const definition = stream.templates.get(id);
        const records = definition && !definition.withdrawn && !definition.stale ? definition.records : undefined;
        const unread = records ? leftover(records, bytes, at) : 0;
        // Over UDP, a set that its template does not fit waits: the new layout may have been lost, and will come again.
        if (records && (unread === 0 || message.origin.transport === 'tcp')) {
          if (!this.#decode({ message, header, stream, records, borrowed: false, stale: false }, at, unread))
            reading.damaged = true;
          reading.records += records.count;
          if (records.template.options) reading.options += records.count;
        } else if (length > SET_HEADER_LENGTH) {
          copy ??= { ...message, bytes: unpooledCopy(bytes) };
          const old = definition?.withdrawn ? definition.records : undefined;
          stream.sequence.waitingSets++;
          this.#wait({ message: copy, offset: at, fitsWithdrawn: old && fits(old, bytes, at, setEnd) });
          reading.waiting++;
        }
      } else if (id === TEMPLATE_SET[version] || id === OPTIONS_TEMPLATE_SET[version]) {
        this.#readTemplates(stream, message, header, at, setEnd);
      } else {
        this.#discard('reserved-set', message, at, length);
        reading.damaged = true;
      }
      at = setEnd;
    }
    if (header.length > bytes.length) {
      this.#discard('truncated-message', message, at, header.length - at);
      reading.damaged = true;
    } else if (bytes.length - at >= SET_HEADER_LENGTH && !isPadding(bytes, at, bytes.length)) {
      this.#discard('bad-set', message, at, bytes.length - at);
      reading.damaged = true;
    }
    reading.partial = reading.damaged || reading.waiting > 0;
    return reading;
  }

  #readTemplates(stream: Stream, message: Message, header: Header, offset: number, end: number): void {
    const options = message.bytes.readUInt16BE(offset) === OPTIONS_TEMPLATE_SET[header.version];
    stream.announcedAt = header.exportTime;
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

  /** Returns whether the template accounts for all of the set. */
  #decode(set: DataSet, offset: number, unread = leftover(set.records, set.message.bytes, offset)): boolean {
    const { message, records } = set;
    const end = Math.min(message.bytes.length, offset + message.bytes.readUInt16BE(offset + 2));
    records.open(message.bytes, offset + SET_HEADER_LENGTH, end);
    this.#handler.dataSet(unread > 0 ? { ...set, stale: true } : set);
    // The sequence check needs the count, whether or not the handler read to the end.
    while (!records.truncated && records.next());
    if (records.truncated) this.#discard('truncated-record', message, end - records.remainder, records.remainder);
    if (unread > 0) this.#discard('template-mismatch', message, end - unread, unread);
    return !records.truncated && unread === 0;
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
    return this.#streams.fallback(set.message.origin, header, templateId, set.message.receivedAt) ?? { reason };
  }

  #reportGaps(stream: Stream, now: number): void {
    this.#verify(stream, now);
    for (const gap of takeDue(stream.sequence, now)) this.#handler.gap?.(stream, gap);
  }

  #verify(stream: Stream, now: number): void {
    if (!verify(stream.sequence, now)) this.#handler.unverified?.(stream);
  }

  #end(stream: Stream): void {
    this.#reportGaps(stream, Infinity);
    this.#handler.ended?.(stream);
  }

  #discard(reason: DiscardReason, message: Message, offset: number, bytes: number): void {
    this.#handler.discard({ reason, message, offset, bytes });
  }
}

/** A digest of both ends of a message, which take in its header and a record: hashing it all would slow every one. */
function markOf(bytes: Buffer): number {
  const { length } = bytes;
  let mark = length;
  for (let at = Math.min(length, 40) - 1; at >= 0; at--) {
    mark = (Math.imul(mark, 0x01000193) + ((bytes[at] as number) << 8) + (bytes[length - 1 - at] as number)) | 0;
  }
  return mark;
}

/** A pooled copy would keep its whole 8 KB slab alive. */
function unpooledCopy(bytes: Buffer): Buffer {
  const copy = Buffer.allocUnsafeSlow(bytes.length);
  bytes.copy(copy);
  return copy;
}
