import type { StreamKind } from '../../ecs/streams.ts';
import { all, type Filter } from './filter.ts';
import type { HeldCopies } from './holds/copies.ts';
import type { HoldView } from './holds/view.ts';
import type { LogRecord } from './record.ts';
import type { Run } from './runs.ts';
import type { ExporterAddress, LostReports, Order, Search, Store, UnreadablePack } from './store.ts';

/** A store that remembers what many questions ask of it alike. It does not see later writes, so use it for one request. */
export class CachedStore implements Store {
  /** Set if it finds the copies of legal holds too. */
  readonly held: HoldView | undefined;
  readonly #store: Store;
  readonly #known = new Map<string, Promise<unknown>>();

  constructor(store: Store, held?: HoldView) {
    this.held = held;
    this.#store = store;
  }

  find(search: Search, size: number, order?: Order): Promise<LogRecord[]> {
    return this.#store.find(search, size, order);
  }

  runs(filter: Filter): Promise<Run[] | undefined> {
    return this.once(['runs', filter], () => this.#store.runs(filter));
  }

  exporters(filter: Filter): Promise<ExporterAddress[]> {
    return this.once(['exporters', filter], () => this.#store.exporters(filter));
  }

  unreadablePacks(): readonly UnreadablePack[] {
    return this.#store.unreadablePacks?.() ?? [];
  }

  lostReports(): Promise<LostReports | undefined> {
    return this.once(['lost reports'], async () => this.#store.lostReports?.());
  }

  async legalHolds(): Promise<HeldCopies | undefined> {
    return this.#store.legalHolds?.();
  }

  async hidesLeases(): Promise<boolean> {
    return (await this.#store.hidesLeases?.()) ?? false;
  }

  async holds(stream: StreamKind, ...conditions: (Filter | undefined)[]): Promise<boolean> {
    return (await this.first(stream, all(...conditions))) !== undefined;
  }

  /** By time, or with no order, any. */
  first(stream: StreamKind, filter: Filter, order?: Order): Promise<LogRecord | undefined> {
    return this.once(
      [stream, filter, order],
      async () => (await this.find({ streams: [stream], filter }, 1, order))[0],
    );
  }

  /** `key` is JSON, and says all that the value depends on. */
  once<Value>(key: readonly unknown[], find: () => Promise<Value>): Promise<Value> {
    const text = JSON.stringify(key);
    const value = (this.#known.get(text) as Promise<Value> | undefined) ?? find();
    this.#known.set(text, value);
    return value;
  }
}
