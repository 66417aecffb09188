import { LiveLeases } from '../../accounts/live/leases.ts';
import { AccountingReader, type AccountingSink, type RecordSkip } from '../../accounts/radius/reader.ts';
import type { RouterSettings } from '../../accounts/radius/routers.ts';
import type { AccountSource } from '../../accounts/source.ts';
import { attributesOf } from '../../decode/radius/attributes.ts';
import type { Message } from '../../decode/wire/message.ts';
import type { LeaseAction } from '../../ecs/lease.ts';
import type { Address } from '../../values/address/address.ts';
import { count } from '../pipeline/counters.ts';

/** The journal's accounting requests to lease records and port blocks, and the names that they give NAT events. */
export class JournalLeases implements AccountSource {
  readonly records: Partial<Record<LeaseAction, number>> = {};
  readonly skipped: Partial<Record<RecordSkip, number>> = {};
  readonly #reader: AccountingReader;
  readonly #file: AccountSource | undefined;
  /** Made by the first record, so that a collector with none does not pay for it. */
  #live: LiveLeases | undefined;
  #now = 0;

  /** `file` names the subscribers that have no live lease. */
  constructor(settings: RouterSettings, file: AccountSource | undefined, sink: Omit<AccountingSink, 'skipped'>) {
    this.#file = file;
    this.#reader = new AccountingReader(settings, {
      lease: (record) => {
        count(this.records, record.action);
        this.#live ??= new LiveLeases();
        this.#live.add(record, this.#now);
        sink.lease(record);
      },
      event: (event, from) => sink.event(event, from),
      skipped: (reason) => count(this.skipped, reason),
    });
  }

  get liveAddresses(): number {
    return this.#live?.size ?? 0;
  }

  /** The receiver has checked the packet. */
  take({ bytes, receivedAt, origin }: Message): void {
    this.#now = receivedAt;
    this.#reader.take({ attributes: attributesOf(bytes) ?? [], receivedAt, sender: origin.address });
  }

  nameAt(address: Address, vrf: number | undefined, time: number, exporter?: string): string | undefined {
    return this.#live?.nameAt(address, vrf, time, exporter) ?? this.#file?.nameAt(address, vrf, time);
  }
}
