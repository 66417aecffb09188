import type { NatEvent } from '../../decode/nat/event.ts';
import type { Message } from '../../decode/wire/message.ts';
import { type Coverage, NO_COUNTS } from '../../ecs/coverage.ts';
import { streamOf } from '../../ecs/streams.ts';
import { type Address, formatAddress } from '../../values/address/address.ts';

type Place = 'archive' | 'translation';
type Latest = Partial<Record<Place, { readonly id: string; readonly time: number; readonly ip: Address }>>;

/** Ports of exporters that never got coverage are forgotten at this many. */
const MAX_SENDERS = 10_000;
const NO_RECORDS = { ...NO_COUNTS, longestSessionMs: undefined };

/**
 * With an archive, a period's sessions and its blocks are in two data streams, and an index of either may be lost. So a
 * period that has both is written twice, each time with the last record of one and the name of its index.
 */
export class LastRecords {
  readonly #latest = new Map<string, Latest>();

  offer(place: Place, { action, publicIp: ip, time }: NatEvent, { origin }: Message, id: () => string): void {
    if (ip === undefined || streamOf(action) !== 'translation') return;
    const key = `${origin.address} ${origin.port}`;
    const latest = this.#latest.get(key) ?? {};
    latest[place] = { id: id(), time, ip };
    if (this.#latest.size >= MAX_SENDERS) this.#latest.clear();
    this.#latest.set(key, latest);
  }

  periodsOf(coverage: Coverage): Coverage[] {
    if (!coverage.lastRecord) return [{ ...coverage, stream: 'archive' }];
    const key = `${coverage.exporter.address} ${coverage.exporter.port}`;
    const latest = this.#latest.get(key) ?? {};
    this.#latest.delete(key);
    const unpacked = latest.translation && (!latest.archive || latest.translation.id === coverage.lastRecord.id);
    const [stream, otherStream] = unpacked
      ? (['translation', 'archive'] as const)
      : (['archive', 'translation'] as const);
    const other = latest[otherStream];
    if (!other) return [{ ...coverage, stream }];
    const lastRecord = { ...other, ip: formatAddress(other.ip) };
    return [
      { ...coverage, stream },
      { ...coverage, ...NO_RECORDS, stream: otherStream, lastRecord, second: true },
    ];
  }
}
