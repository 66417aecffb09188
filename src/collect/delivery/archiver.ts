import { setImmediate as nextTurn } from 'node:timers/promises';
import { packDocument, packId } from '../../archive/document.ts';
import { placeOf } from '../../archive/identity.ts';
import { isSession } from '../../archive/kinds.ts';
import { Packer } from '../../archive/packer.ts';
import {
  ARCHIVE_OFF,
  type Archiving,
  packPeriodOf,
  readArchiving,
  usesSessionStream,
} from '../../cluster/archiving.ts';
import type { Cluster } from '../../cluster/connect.ts';
import type { Settings } from '../../config/schema.ts';
import type { NatEvent } from '../../decode/nat/event.ts';
import type { Message } from '../../decode/wire/message.ts';
import type { RecordOrigin } from '../../ecs/batch.ts';
import type { Coverage } from '../../ecs/coverage.ts';
import { DocumentIds } from '../../ecs/id.ts';
import type { CoverageWriter } from './coverage-writer.ts';
import type { Delivery } from './delivery.ts';
import { LastRecords } from './last-records.ts';

const PACKS_PER_TURN = 32;
/** With no packs to wait for, documents are sealed this often, or once no more have come for the shorter time. */
const SEAL_MS = { period: 10_000, quiet: 1500 };

/** Sends each event where setup chose: to a document, into a pack, or both. Coverage goes through it, to wait for packs and seals. */
export class Archiver {
  /** The session records packed, and the packs and their bytes. */
  readonly counts = { records: 0, packs: 0, bytes: 0 };
  /** Until the cluster says otherwise, every record is a document with the whole retention. */
  choice: Archiving = ARCHIVE_OFF;
  readonly #delivery: Delivery;
  readonly #periods: CoverageWriter;
  readonly #cluster: Cluster;
  readonly #settings: Settings;
  readonly #packer = new Packer();
  readonly #ids = new DocumentIds();
  readonly #lastRecords = new LastRecords();
  #waiting: Coverage[] = [];
  #message: Message | undefined;
  #digest = 0;
  #window = { from: 0, to: 0 };
  /** When documents were first and last seen to have come since the last seal, and how many there were then. */
  #unsealed: { first: number; last: number; count: number } | undefined;

  constructor(delivery: Delivery, periods: CoverageWriter, cluster: Cluster, settings: Settings) {
    this.#delivery = delivery;
    this.#periods = periods;
    this.#cluster = cluster;
    this.#settings = settings;
  }

  /** Whether records wait for their pack or their seal. For so long, the journal must be kept. */
  get pending(): boolean {
    return this.unpacked > 0 || this.#delivery.sealer.count > 0 || this.#waiting.length > 0;
  }

  /** Records that are in no pack yet. */
  get unpacked(): number {
    return this.#packer.count;
  }

  /** Whether memory calls for `seal`. */
  get full(): boolean {
    return this.#packer.full;
  }

  get periodMs(): number {
    return packPeriodOf(this.choice, this.#settings.pack_period);
  }

  async readChoice(): Promise<void> {
    this.follow((await readArchiving(this.#cluster, this.#settings.namespace)) ?? ARCHIVE_OFF);
  }

  follow(choice: Archiving): void {
    const { batch } = this.#delivery;
    this.choice = choice;
    batch.sendSessionsTo(usesSessionStream(this.choice) ? 'session' : 'translation');
    if (this.choice.packs) batch.streams.add('archive');
  }

  event(event: NatEvent, from: RecordOrigin): void {
    const { packs, documentsFor } = this.choice;
    // The delivery seals by itself when it holds too many.
    if (this.#waiting.length > 0) this.#release();
    const packed = packs && isSession(event.action);
    if (packed) this.#pack(event, from);
    else if (packs) this.#lastRecords.offer('translation', event, from.message, () => this.#idOf(from));
    if (!packed || documentsFor > 0) this.#delivery.batch.addEvent(event, from);
  }

  coverage(coverage: Coverage): void {
    const own = this.choice.packs || this.unpacked > 0 ? this.#lastRecords.periodsOf(coverage) : [coverage];
    this.#waiting.push(...own);
    this.#release();
  }

  /** By the messages' times of arrival, so that a journal that is read again gives the same packs with the same ids. */
  dueAt(time: number): boolean {
    if (this.unpacked > 0) return time >= this.#window.to || time < this.#window.from - this.periodMs || this.full;
    const { count } = this.#delivery.sealer;
    const { first = time, last = time, count: before } = this.#unsealed ?? {};
    this.#unsealed = this.pending ? { first, last: count === before ? last : time, count } : undefined;
    const quiet = count === before && time - last >= SEAL_MS.quiet && this.#delivery.idle;
    // Sealing waits for the cluster. While that is down, decoding may as well go on.
    if (this.#delivery.sender.trouble) return false;
    return this.pending && (quiet || Math.abs(time - first) >= SEAL_MS.period);
  }

  /** Sends all that waits for a pack, and seals it with all else. No event may come until it resolves. */
  async seal(): Promise<void> {
    const { batch } = this.#delivery;
    const { counts } = this;
    for (const pack of this.#packer.take()) {
      batch.addDocument('archive', packId(pack), packDocument(pack, this.#settings.namespace));
      counts.records += pack.count;
      counts.bytes += pack.ports.length + pack.rows.length;
      if (++counts.packs % PACKS_PER_TURN === 0) await nextTurn();
      if (batch.full) await this.#delivery.flush();
    }
    await this.#delivery.finish();
    this.#unsealed = undefined;
    this.#release();
  }

  #release(): void {
    if (this.unpacked > 0 || this.#delivery.sealer.count > 0) return;
    const sealedBy = this.#delivery.sealer.link;
    for (const each of this.#waiting.splice(0)) this.#periods.add({ ...each, sealedBy });
  }

  #pack(event: NatEvent, from: RecordOrigin): void {
    const { message } = from;
    if (this.unpacked === 0) {
      const start = message.receivedAt - (message.receivedAt % this.periodMs);
      this.#window = { from: start, to: start + this.periodMs };
    }
    if (message !== this.#message) {
      const id = this.#idOf(from);
      this.#message = message;
      this.#digest = placeOf(id).digest;
      this.#lastRecords.offer('archive', event, message, () => id);
    }
    this.#packer.add(event, from.observer, this.#digest, from.offset);
  }

  #idOf({ message, offset }: RecordOrigin): string {
    return this.#ids.of(message, offset);
  }
}

/** The longest that a collector which keeps up takes to seal what it has stored. */
export async function sealingDelay(cluster: Cluster, { namespace, pack_period }: Settings): Promise<number> {
  const archiving = await readArchiving(cluster, namespace);
  return (archiving?.packs ? packPeriodOf(archiving, pack_period) : SEAL_MS.period) + 5000;
}
