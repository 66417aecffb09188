import { all, among, atLeast, atMost, between, type Filter, none } from './filter.ts';
import { byTime, type LogRecord } from './record.ts';
import type { Order, Search, Store } from './store.ts';

/** Half of the engines' `max_result_window`. */
const MAX_PAGE = 5000;

/**
 * Reads a search in growing pages that each end with a whole millisecond. So paging needs no tie-breaker, which the
 * engines do not share, and every store gives the same pages.
 */
export class Scan {
  done = false;
  count = 0;
  /** Everything up to this time, in the scan's order, has been read. */
  reached: number;
  readonly #store: Store;
  readonly #search: Search;
  readonly #order: Order;
  #size: number;

  constructor(store: Store, search: Search, order: Order, firstPage = 100) {
    this.#store = store;
    this.#search = search;
    this.#order = order;
    this.#size = firstPage;
    this.reached = order === 'asc' ? -Infinity : Infinity;
  }

  /** What is still unread. */
  rest(narrowing?: Filter): Search {
    const ahead = this.#order === 'asc' ? atLeast('time', this.reached + 1) : atMost('time', this.reached - 1);
    return { ...this.#search, filter: all(this.#search.filter, this.count > 0 ? ahead : undefined, narrowing) };
  }

  /** The next page, of at least one record unless the scan is done. */
  async next(narrowing?: Filter): Promise<LogRecord[]> {
    const search = this.rest(narrowing);
    const step = this.#order === 'asc' ? 1 : -1;
    let page = await this.#store.find(search, this.#size, this.#order);
    this.done = page.length < this.#size;
    this.#size = Math.min(this.#size * 4, MAX_PAGE);
    const last = page.at(-1)?.time ?? 0;
    if (this.done) this.reached = step * Infinity;
    else if (page[0]?.time === last) [page, this.reached] = [await this.#wholeInstant(search, last), last];
    else [page, this.reached] = [page.filter(({ time }) => time !== last), last - step];
    this.count += page.length;
    return [...new Map(page.map((record) => [record.id, record])).values()].sort((a, b) => step * byTime(a, b));
  }

  async *pages(): AsyncGenerator<LogRecord[]> {
    while (!this.done) yield await this.next();
  }

  async #wholeInstant(search: Search, time: number): Promise<LogRecord[]> {
    const pages: LogRecord[][] = [];
    do {
      // A clause for each page, since an engine may limit the ids in one.
      const unseen = none(
        ...pages.map((page) =>
          among(
            'id',
            page.map(({ id }) => id),
          ),
        ),
      );
      pages.push(
        await this.#store.find(
          { ...search, filter: all(search.filter, between('time', time, time), unseen) },
          MAX_PAGE,
        ),
      );
    } while (pages.at(-1)?.length === MAX_PAGE);
    return pages.flat();
  }
}
