import { ACTIONS, type NatEvent, NOT_UNDERSTOOD } from '../decode/nat/event.ts';
import type { Message } from '../decode/wire/message.ts';
import { EventWriter } from './event-writer.ts';
import { DocumentIds } from './id.ts';
import { type Literal, literal, writeLiteral } from './json-bytes.ts';
import { JsonWriter } from './json-writer.ts';
import { type LeaseRecord, leaseDocument } from './lease.ts';
import { type Notice, noticeDocument, noticeId } from './notice.ts';
import type { Observer } from './observer.ts';
import { type Statement, statementDocument, statementId } from './statement.ts';
import { ALL_STREAMS, type StreamKind, streamName, streamOf } from './streams.ts';
import { type PoolUsage, usageDocument, usageId } from './usage.ts';

/** A bulk request's body. */
export interface Batch {
  readonly body: Buffer;
  /** Where each item, an action line and a document line, ends in the body. */
  readonly ends: readonly number[];
}

/** Where a record came from: enough to name its exporter and derive its id. */
export interface RecordOrigin {
  readonly observer: Observer;
  readonly message: Message;
  readonly offset: number;
}

/** Told of each document as it is added. */
export interface BatchListener {
  event(stream: StreamKind, id: string, event: NatEvent, exporter: string): void;
  document(stream: StreamKind, id: string, document: object): void;
}

const END_ACTION = literal('"}}\n');
/** Room for the message that crosses the size limit, so that the buffer rarely has to grow. */
const SLACK_BYTES = 128 * 1024;

/** Turns events and notices into bulk bodies. */
export class BatchBuilder {
  /** Those that `addDocument` has been given, or is known to get. */
  readonly streams = new Set<StreamKind>();
  readonly #namespace: string;
  readonly #targetBytes: number;
  readonly #out: JsonWriter;
  readonly #events: EventWriter;
  readonly #ids = new DocumentIds();
  readonly #actions = new Map<NatEvent['action'], StreamKind>();
  readonly #listener: BatchListener | undefined;
  readonly #spare: Buffer[] = [];
  #ends: number[] = [];
  /** The records of a set nearly always have one action, so its line is looked up once. */
  #action: NatEvent['action'] | '' = '';
  #stream: StreamKind = 'translation';
  #actionLine = END_ACTION;
  readonly #actionLines = new Map<StreamKind, Literal>();

  constructor(namespace: string, targetBytes: number, listener?: BatchListener) {
    this.#listener = listener;
    this.#namespace = namespace;
    this.#targetBytes = targetBytes;
    this.#out = new JsonWriter(this.#buffer());
    this.#events = new EventWriter(this.#out, namespace);
    for (const action of [...ACTIONS, NOT_UNDERSTOOD] as const) this.#actions.set(action, streamOf(action));
    for (const stream of ALL_STREAMS) this.#actionLines.set(stream, literal(this.#actionStart(stream)));
  }

  get count(): number {
    return this.#ends.length;
  }

  get full(): boolean {
    return this.#out.length >= this.#targetBytes;
  }

  sendSessionsTo(stream: 'translation' | 'session'): void {
    for (const action of ['session-created', 'session-deleted'] as const) this.#actions.set(action, stream);
    this.#action = '';
    this.streams.add(stream);
  }

  addEvent(event: NatEvent, from: RecordOrigin): void {
    if (event.action !== this.#action) {
      this.#action = event.action;
      this.#stream = this.#actions.get(event.action) as StreamKind;
      this.#actionLine = this.#actionLines.get(this.#stream) as Literal;
    }
    this.#listener?.event(this.#stream, this.#ids.of(from.message, from.offset), event, from.observer.address);
    const idAt = writeLiteral(0, this.#actionLine);
    const documentAt = writeLiteral(this.#ids.write(idAt, from.message, from.offset), END_ACTION);
    this.#events.write(event, from.observer, documentAt);
    this.#ends.push(this.#out.length);
  }

  addNotice(notice: Notice): void {
    this.addDocument('collector', noticeId(notice), noticeDocument(notice, this.#namespace));
  }

  addStatement(statement: Statement): void {
    this.addDocument('collector', statementId(statement), statementDocument(statement, this.#namespace));
  }

  addUsage(usage: PoolUsage): void {
    this.addDocument('collector', usageId(usage), usageDocument(usage, this.#namespace));
  }

  addLease(record: LeaseRecord): void {
    this.addDocument('account', record.id, leaseDocument(record, this.#namespace));
  }

  /** `id` is in base64url. */
  addDocument(stream: StreamKind, id: string, document: object): void {
    this.#listener?.document(stream, id, document);
    this.streams.add(stream);
    this.#out.text(`${this.#actionStart(stream)}${id}"}}\n${JSON.stringify(document)}\n`);
    this.#ends.push(this.#out.length);
  }

  take(): Batch {
    const ends = this.#ends;
    this.#ends = [];
    return { body: this.#out.swap(this.#spare.pop() ?? this.#buffer()), ends };
  }

  /** Gives a taken batch's memory back, once nothing reads it any more. Fresh pages cost more than filling them. */
  recycle(batch: Batch): void {
    this.#spare.push(Buffer.from(batch.body.buffer));
  }

  #buffer(): Buffer {
    return Buffer.allocUnsafeSlow(this.#targetBytes + SLACK_BYTES);
  }

  #actionStart(stream: StreamKind): string {
    return `{"create":{"_index":${JSON.stringify(streamName(stream, this.#namespace))},"_id":"`;
  }
}
