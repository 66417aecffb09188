import type { StreamKind } from '../ecs/streams.ts';
import { all, type Filter } from './filter.ts';
import type { LogRecord } from './record.ts';
import type { Order, Search, Store } from './store.ts';

/** From the first record's time to the last's. */
export interface Period {
  readonly from: number;
  readonly to: number;
}

/** What many questions need to know about a store, asked once. */
export class Survey {
  readonly store: Store;
  readonly #known = new Map<string, Promise<LogRecord[]>>();

  constructor(store: Store) {
    this.store = store;
  }

  async holds(stream: StreamKind, ...conditions: (Filter | undefined)[]): Promise<boolean> {
    return (await this.#one({ streams: [stream], filter: all(...conditions) })) !== undefined;
  }

  /** Undefined if there is no translation at all. */
  async period(): Promise<Period | undefined> {
    const search: Search = { streams: ['translation'], filter: all() };
    const [first, last] = await Promise.all([this.#one(search, 'asc'), this.#one(search, 'desc')]);
    return first && last && { from: first.time, to: last.time };
  }

  async #one(search: Search, order?: Order): Promise<LogRecord | undefined> {
    const key = JSON.stringify([search, order]);
    const found = this.#known.get(key) ?? this.store.find(search, 1, order);
    this.#known.set(key, found);
    return (await found)[0];
  }
}
