import { DAY_MS, HOUR_MS } from '../../values/time/units.ts';
import { all, among, between, type Filter, none } from './filter.ts';
import { withoutRepacked } from './packed-ids.ts';
import { eachOnce, firstOf, type LogRecord, type Order } from './record.ts';
import type { Search, Source } from './source.ts';

/** Half of the engines' `max_result_window`. */
const MAX_PAGE = 5000;

/** How far from its start a widening scan looks, in turn. Each step may take in more of the cluster's indices. */
const STEPS_MS = [HOUR_MS, DAY_MS, 7 * DAY_MS, 35 * DAY_MS, Infinity];

/**
 * Reads a search in growing pages that each end with a whole millisecond. So paging needs no tie-breaker, which the
 * engines do not share, and every source gives the same pages.
 */
export class Scan {
  done = false;
  count = 0;
  /** Everything up to this time, in the scan's order, has been read. */
  reached: number;
  readonly #source: Pick<Source, 'find'>;
  readonly #search: Search;
  readonly #order: Order;
  readonly #origin: number | undefined;
  readonly #maxPage: number;
  #size: number;

  /** With an `origin`, it reads what lies beyond that time, in widening steps. */
  constructor(
    source: Pick<Source, 'find'>,
    search: Search,
    order: Order,
    firstPage = 100,
    origin?: number,
    maxPage = MAX_PAGE,
  ) {
    this.#maxPage = maxPage;
    [this.#source, this.#search, this.#order, this.#size, this.#origin] = [source, search, order, firstPage, origin];
    this.reached = origin ?? (order === 'asc' ? -Infinity : Infinity);
  }

  /** How far from its origin all has been read. */
  get depth(): number {
    return Math.abs(this.reached - (this.#origin ?? 0));
  }

  /** What is still unread, up to `depth` from the origin. */
  rest(narrowing?: Filter, depth = Infinity): Search {
    const far = this.#origin === undefined ? Infinity : depth;
    const { reached } = this;
    const origin = this.#origin ?? 0;
    const times =
      this.#order === 'asc' ? between('time', reached + 1, origin + far) : between('time', origin - far, reached - 1);
    return {
      ...this.#search,
      filter: all(this.#search.filter, Number.isFinite(reached) ? times : undefined, narrowing),
    };
  }

  /** The next page, from no further than `depth`, in a step that reaches `least`. It is empty only at the end, or at the end of a step. */
  async next(narrowing?: Filter, depth = Infinity, least = 0): Promise<LogRecord[]> {
    const far =
      this.#origin === undefined
        ? Infinity
        : Math.min(depth, STEPS_MS.find((ms) => ms > this.depth && ms >= least) ?? Infinity);
    const search = this.rest(narrowing, far);
    const step = this.#order === 'asc' ? 1 : -1;
    let page = await this.#source.find(search, this.#size, this.#order);
    const whole = page.length < this.#size;
    this.done = whole && far === Infinity;
    this.#size = Math.min(this.#size * 4, this.#maxPage);
    const last = page.at(-1)?.time ?? 0;
    if (whole) this.reached = (this.#origin ?? 0) + step * far;
    else if (page[0]?.time === last) [page, this.reached] = [await this.#wholeInstant(search, last), last];
    else [page, this.reached] = [page.filter(({ time }) => time !== last), last - step];
    this.count += page.length;
    return firstOf(eachOnce(page), Infinity, this.#order);
  }

  async *pages(): AsyncGenerator<LogRecord[]> {
    while (!this.done) yield await this.next();
  }

  async #wholeInstant(search: Search, time: number): Promise<LogRecord[]> {
    const pages: LogRecord[][] = [];
    const unseen: Filter[] = [];
    do {
      const filter = all(search.filter, between('time', time, time), none(...unseen));
      const page = await this.#source.find({ ...search, filter }, MAX_PAGE);
      const ids = page.map(({ id }) => id);
      pages.push(page);
      // A clause for each page, since an engine may limit the ids in one.
      unseen.push(among('id', ids));
    } while (pages.at(-1)?.length === MAX_PAGE);
    return withoutRepacked(pages.flat());
  }
}
