import { JournalWriter } from '../journal/writer.ts';
import { ENTRY } from './entries.ts';

/** NTP slews a smaller error away. */
const STEP_MS = 500;

/** A journal that notes each step of the clock before any entry with the new time, as the jump is no time that passed. */
export class ClockedJournal extends JournalWriter {
  #last = Date.now();
  #offset = Date.now() - performance.now();

  override append(kind: number, time: number, head: Buffer, body?: Buffer): void {
    if (Math.abs(time - this.#last) >= STEP_MS) this.now();
    super.append(kind, time, head, body);
  }

  /** The time, for anything that the journal's reader is told. */
  now(): number {
    const now = Date.now();
    const offset = now - performance.now();
    if (Math.abs(offset - this.#offset) >= STEP_MS) super.append(ENTRY.stepped, now, Buffer.alloc(0));
    [this.#last, this.#offset] = [now, offset];
    return now;
  }
}
