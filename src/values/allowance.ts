import { counted } from './counted.ts';
import { Refusal } from './refusal.ts';

/** What some files may come to when unpacked, in all. A few kilobytes of zip can hold gigabytes. */
export class Allowance {
  readonly rows: number;
  readonly #bytes: number;
  #spent = 0;
  #spentRows = 0;

  constructor(bytes: number, rows = Infinity) {
    [this.#bytes, this.rows] = [bytes, rows];
  }

  get left(): number {
    return Math.max(this.#bytes - this.#spent, 0);
  }

  /** Called before the work, where its size is known. */
  spend(bytes: number, name: string): void {
    if (bytes > this.left) throw tooLarge(name, `comes to more than ${Math.round(this.#bytes / 2 ** 20)} MiB`);
    this.#spent += bytes;
  }

  /** Called as rows are found, so that too many are refused before all are. */
  requireRows(count: number, name: string): void {
    if (this.#spentRows + count > this.rows) throw tooLarge(name, `takes the batch past ${counted(this.rows, 'row')}`);
  }

  spendRows(count: number, name: string): void {
    this.requireRows(count, name);
    this.#spentRows += count;
  }
}

export function tooLarge(name: string, cause: string): Refusal {
  return new Refusal(`${name} ${cause}; unpack or split it`, { field: 'file', code: 'too-large' });
}

export function damaged(name: string, cause: string): Refusal {
  return new Refusal(`${name} is damaged (${cause}); ask for it again`, { field: 'file', code: 'damaged' });
}
