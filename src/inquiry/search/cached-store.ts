import type { StreamKind } from '../../ecs/streams.ts';
import { all, type Filter } from './filter.ts';
import type { LogRecord } from './record.ts';
import type { Order, Period, Search, Store } from './store.ts';

/** A store that remembers what many questions ask of it alike. */
export class CachedStore implements Store {
  readonly #store: Store;
  readonly #known = new Map<string, Promise<boolean>>();
  #period: Promise<Period | undefined> | undefined;

  constructor(store: Store) {
    this.#store = store;
  }

  find(search: Search, size: number, order?: Order): Promise<LogRecord[]> {
    return this.#store.find(search, size, order);
  }

  holds(stream: StreamKind, ...conditions: (Filter | undefined)[]): Promise<boolean> {
    const search = { streams: [stream], filter: all(...conditions) };
    const key = JSON.stringify(search);
    const held = this.#known.get(key) ?? this.#store.find(search, 1).then(({ length }) => length > 0);
    this.#known.set(key, held);
    return held;
  }

  period(): Promise<Period | undefined> {
    this.#period ??= this.#store.period();
    return this.#period;
  }
}
