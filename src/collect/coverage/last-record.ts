import type { Message } from '../../decode/wire/message.ts';
import { DocumentIds } from '../../ecs/id.ts';
import { type Address, formatAddress } from '../../values/address/address.ts';
import type { SequenceRange } from './sequence-range.ts';
import type { Tally } from './tally.ts';

const ids = new DocumentIds();

/** A stream's latest translation. Its id is a digest of its message, so a copy is kept and only the last is hashed. */
export class LastRecord {
  #range: SequenceRange | undefined;
  #origin: Message['origin'] | undefined;
  #bytes = Buffer.alloc(0);
  #length = 0;
  #offset = 0;
  #time = 0;
  #ip: Address = 0;

  offer(range: SequenceRange, { origin, bytes }: Message, tally: Tally): void {
    if (tally.lastIp === undefined) return;
    if (range !== this.#range) this.deposit();
    if (bytes.length > this.#bytes.length) this.#bytes = Buffer.allocUnsafeSlow(bytes.length);
    this.#bytes.set(bytes);
    this.#range = range;
    this.#origin = origin;
    this.#length = bytes.length;
    this.#offset = tally.lastOffset;
    this.#time = tally.lastTime;
    this.#ip = tally.lastIp;
  }

  /** Puts it in its range. Call it before that is read. */
  deposit(): void {
    if (!this.#range || !this.#origin) return;
    const message = { origin: this.#origin, receivedAt: 0, bytes: this.#bytes.subarray(0, this.#length) };
    this.#range.lastRecord = { id: ids.of(message, this.#offset), time: this.#time, ip: formatAddress(this.#ip) };
    this.#range = undefined;
  }
}
