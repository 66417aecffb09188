import type { StreamKind } from '../../ecs/streams.ts';
import { matches } from './filter.ts';
import { byTime, type LogRecord } from './record.ts';
import type { Order, Period, Search, Store } from './store.ts';

export class MemoryStore implements Store {
  /** Each record is listed under its stream, its address, and its port or lack of one. */
  readonly #lists = new Map<string, LogRecord[]>();
  readonly #ids = new Set<string>();
  readonly #period = { from: Infinity, to: -Infinity };

  /** Call it for every translation, added or not. */
  sawTranslationAt(time: number): void {
    this.#period.from = Math.min(this.#period.from, time);
    this.#period.to = Math.max(this.#period.to, time);
  }

  async period(): Promise<Period | undefined> {
    return this.#period.from <= this.#period.to ? this.#period : undefined;
  }

  add(stream: StreamKind, record: LogRecord): void {
    if (this.#ids.has(record.id)) return;
    this.#ids.add(record.id);
    const port = (record.portStart === undefined && record.port) || 0;
    for (const key of [stream, `${stream} ${record.publicIp}`, `${stream} ${record.publicIp} ${port}`]) {
      const list = this.#lists.get(key);
      if (list) list.push(record);
      else this.#lists.set(key, [record]);
    }
  }

  async find({ streams, filter, within }: Search, size: number, order?: Order): Promise<LogRecord[]> {
    const ports = within?.port === undefined ? [''] : [...new Set([` ${within.port}`, ' 0'])];
    const found = streams
      .flatMap((stream) => (within ? ports.map((port) => `${stream} ${within.ip}${port}`) : [stream]))
      .flatMap((key) => this.#lists.get(key)?.filter((record) => matches(filter, record)) ?? []);
    if (order) found.sort(order === 'asc' ? byTime : (a, b) => byTime(b, a));
    return found.slice(0, size);
  }
}
