import type { Action } from '../../decode/nat/event.ts';
import { type StreamKind, streamOf } from '../../ecs/streams.ts';
import { all, type Filter } from './filter.ts';
import type { Copies, LegalHolds } from './holds/copies.ts';
import type { Target } from './holds/hold.ts';
import { LateRecords } from './late-records.ts';
import { withoutRepacked } from './packed-ids.ts';
import type { Period } from './period.ts';
import { firstOf, type LogRecord, type Order } from './record.ts';
import type { Grouping, Run } from './runs.ts';
import { Scan } from './scan.ts';
import { type SealContext, Seals } from './seals/seals.ts';
import type { Search, Source, Totalled, Unread, Unsealed } from './source.ts';
import { Statements } from './statements.ts';
import type { Total, Totalling } from './totals.ts';

export interface ReaderOptions {
  /** Once it has aborted, no search starts. */
  readonly signal?: AbortSignal | undefined;
  /** Of a cluster. */
  readonly holds?: LegalHolds | undefined;
  readonly seals?: SealContext | undefined;
  /** Those of the sources that the asker brought along, and that no seal is expected of. */
  readonly given?: readonly Source[] | undefined;
}

/** All that one request reads. It remembers what it has found, and so does not see later writes. */
export class Reader {
  /** Without the copies of legal holds. */
  readonly originals: Reader;
  /** Set by `about`. */
  readonly copies: Copies | undefined;
  /** Of a cluster. */
  readonly seals: Seals | undefined;
  readonly #given = new WeakSet<LogRecord>();
  readonly #stored: readonly Source[];
  readonly #late: LateRecords;
  readonly #sources: readonly Source[];
  readonly #options: ReaderOptions;
  readonly #known = new Map<string, Promise<unknown>>();

  /** The cheapest source goes first. */
  constructor(sources: readonly Source[], options: ReaderOptions = {}, beside?: { originals: Reader; copies: Copies }) {
    this.#late = new LateRecords(
      {
        find: (...search) => this.#findIn(sources, ...search),
        totals: (...search) => this.#totalsIn(sources, ...search),
      },
      () => this.statements(),
    );
    [this.#stored, this.#sources, this.#options] = [sources, [...sources, this.#late], options];
    [this.originals, this.copies] = [beside?.originals ?? this, beside?.copies];
    this.seals = options.seals && new Seals(options.seals, this);
  }

  /** The reader for one question, which also finds the copies of the legal holds that bear on it. */
  async about(target: Target, period: Period): Promise<Reader> {
    const { originals } = this;
    const copies = await this.#options.holds?.copiesFor(target, period);
    if (!copies) return originals;
    const sources = [...originals.#stored, copies];
    return originals.once(['holds', copies.key], async () => new Reader(sources, this.#options, { originals, copies }));
  }

  /** For a role that may read only those streams. It finds nothing in the others. */
  confinedTo(allowed: readonly StreamKind[]): Reader {
    const confined = this.#stored.map(
      (source): Source => ({
        find: async (search, ...rest) =>
          search.streams.every((stream) => allowed.includes(stream)) ? source.find(search, ...rest) : [],
        runs: (...search) => source.runs(...search),
        totals: async (...search) => (await source.totals?.(...search)) ?? [],
        unread: () => source.unread(),
      }),
    );
    return new Reader(confined, { signal: this.#options.signal });
  }

  /** As `Source.find`. A record that several sources have comes from the first, unless it was edited there. */
  find(search: Search, size: number, order?: Order): Promise<LogRecord[]> {
    return this.#findIn(this.#sources, search, size, order);
  }

  isGiven(record: LogRecord): boolean {
    return this.#given.has(record);
  }

  /** For the translations that an answer shows. Those that no seal lists are then among the `unread`. */
  async vouch(records: readonly LogRecord[]): Promise<Unsealed[]> {
    const translations = records.filter(({ action }) => streamOf(action as Action) !== 'failure');
    return (await this.seals?.vouch('translation', translations)) ?? [];
  }

  /** The entries of an evidence file for the seals that have vouched for a record so far. `given` keeps their ids across readers. */
  async *sealEntries(given = new Set<string>()): AsyncGenerator<object[]> {
    for await (const page of this.seals?.context.usedSeals(given) ?? [])
      yield page.map(({ document }) => ({ log_seal: document }));
  }

  statements(): Promise<Statements> {
    return this.once(['statements'], () => Statements.read(this));
  }

  /** Finds the records that were stored as not understood, and are read as translations or failures by now. */
  understoodSince(): Promise<Filter> {
    return this.#late.filter();
  }

  async #findIn(sources: readonly Source[], search: Search, size: number, order?: Order): Promise<LogRecord[]> {
    this.#options.signal?.throwIfAborted();
    const pages = order && (await Promise.all(sources.map((source) => source.find(search, size, order))));
    let found: LogRecord[] = [];
    for (const [at, source] of sources.entries()) {
      const page = pages?.[at] ?? (found.length < size ? await source.find(search, size) : []);
      if (page.length === 0) continue;
      if (this.#options.given?.includes(source)) for (const record of page) this.#given.add(record);
      if (source === this.copies && this.seals) found = await this.seals.withoutEdited(search.streams, found, page);
      const ids = new Set(found.map(({ id }) => id));
      found = withoutRepacked([...found, ...page.filter(({ id }) => !ids.has(id))]);
    }
    return firstOf(found, size, order);
  }

  /** By time, or with no order, any. */
  first(stream: StreamKind, filter: Filter, order?: Order): Promise<LogRecord | undefined> {
    const find = async (): Promise<LogRecord | undefined> =>
      (await this.find({ streams: [stream], filter }, 1, order))[0];
    return this.once([stream, filter, order], find);
  }

  async has(stream: StreamKind, ...conditions: (Filter | undefined)[]): Promise<boolean> {
    return (await this.first(stream, all(...conditions))) !== undefined;
  }

  /** All matches in time order, however many. */
  pages(streams: StreamKind | readonly StreamKind[], filter: Filter): AsyncGenerator<LogRecord[]> {
    return new Scan(this, { streams: [streams].flat(), filter }, 'asc', 1000).pages();
  }

  /** Those of two sources may overlap. More than `MAX_RUNS` by run are not all. */
  runs(filter: Filter, by: Grouping): Promise<Run[]> {
    return this.once(['runs', filter, by], async () => {
      this.#options.signal?.throwIfAborted();
      return (await Promise.all(this.#sources.map((source) => source.runs(filter, by)))).flat();
    });
  }

  /** Counts and sums of the matching documents. Those of two sources may have the same keys. */
  totals<Name extends string = never>(
    stream: Totalled,
    filter: Filter,
    totalling: Totalling<Name>,
  ): Promise<Total<Name>[]> {
    return this.once(['totals', stream, filter, totalling], () =>
      this.#totalsIn(this.#sources, stream, filter, totalling),
    );
  }

  async #totalsIn(
    sources: readonly Source[],
    stream: Totalled,
    filter: Filter,
    totalling: Totalling,
  ): Promise<Total[]> {
    this.#options.signal?.throwIfAborted();
    return (await Promise.all(sources.map((source) => source.totals?.(stream, filter, totalling) ?? []))).flat();
  }

  /** Ask after the searches: a damaged pack shows only when it is opened. */
  unread(): Unread[] {
    return [...this.#sources.flatMap((source) => source.unread()), ...(this.seals?.unread() ?? [])];
  }

  /** `key` is JSON, and says all that the value depends on. */
  once<Value>(key: readonly unknown[], find: () => Promise<Value>): Promise<Value> {
    const text = JSON.stringify(key);
    const value = (this.#known.get(text) as Promise<Value> | undefined) ?? find();
    this.#known.set(text, value);
    return value;
  }
}

/** Starts a search whose result is needed later. Whoever awaits it then hears of its failure. */
export function early<Value>(search: Promise<Value>): Promise<Value> {
  search.catch(() => {});
  return search;
}
