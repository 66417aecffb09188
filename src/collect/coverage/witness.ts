import type { Message } from '../../decode/wire/message.ts';
import { DocumentIds } from '../../ecs/id.ts';
import { type Address, formatAddress } from '../../values/address/address.ts';
import type { Stretch } from './stretch.ts';
import type { Tally } from './tally.ts';

const ids = new DocumentIds();

/** A stream's latest translation. Its id is a digest of its message, so a copy is kept and only the last is hashed. */
export class Witness {
  #stretch: Stretch | undefined;
  #origin: Message['origin'] | undefined;
  #bytes = Buffer.alloc(0);
  #length = 0;
  #offset = 0;
  #time = 0;
  #ip: Address = 0;

  offer(stretch: Stretch, { origin, bytes }: Message, tally: Tally): void {
    if (tally.witnessIp === undefined) return;
    if (stretch !== this.#stretch) this.deposit();
    if (bytes.length > this.#bytes.length) this.#bytes = Buffer.allocUnsafeSlow(bytes.length);
    this.#bytes.set(bytes);
    this.#stretch = stretch;
    this.#origin = origin;
    this.#length = bytes.length;
    this.#offset = tally.witnessOffset;
    this.#time = tally.witnessTime;
    this.#ip = tally.witnessIp;
  }

  /** Puts it in its stretch. Call it before that is read. */
  deposit(): void {
    if (!this.#stretch || !this.#origin) return;
    const message = { origin: this.#origin, receivedAt: 0, bytes: this.#bytes.subarray(0, this.#length) };
    this.#stretch.witness = { id: ids.of(message, this.#offset), time: this.#time, ip: formatAddress(this.#ip) };
    this.#stretch = undefined;
  }
}
