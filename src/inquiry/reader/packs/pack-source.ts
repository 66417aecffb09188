import { type PackHead, portsOf } from '../../../archive/pack.ts';
import { mayConcern } from '../../../archive/port-set.ts';
import { all } from '../filter.ts';
import { type Printer, printerOf } from '../printer.ts';
import { eachOnce, firstOf, type LogRecord, type Order } from '../record.ts';
import type { Run } from '../runs.ts';
import type { Search, Source, Unread, UnreadPack } from '../source.ts';
import { OpenPack, unlessDamaged } from './open-pack.ts';
import { PackHeads } from './pack-heads.ts';
import { keyOf, listPacks, type PackSearch, packsAt, type StoredPack } from './pack-list.ts';
import { packQuery, packTimes } from './pack-query.ts';

/** The searches of one question meet the same packs. An open pack takes 150 kB. */
const KEPT = 128;
const FETCHED_AT_ONCE = 16;

/** The session records in packs, as the documents that they stand for. Use it for one request. */
export class PackSource implements Source {
  readonly #search: PackSearch;
  readonly #heads: PackHeads;
  readonly #printer: Printer;
  readonly #fetched = new Map<string, Promise<StoredPack[]>>();
  readonly #open = new Map<string, OpenPack | undefined>();
  readonly #damaged = new Map<string, UnreadPack & { ports: Set<number | undefined> }>();

  constructor(search: PackSearch, namespace: string) {
    this.#search = search;
    this.#heads = new PackHeads(search);
    this.#printer = printerOf(namespace);
  }

  async runs(): Promise<Run[]> {
    return [];
  }

  unread(): Unread[] {
    return [...this.#damaged.values()];
  }

  /** With `among`, only in the packs that it leaves. */
  async find(
    { streams, filter, within }: Search,
    size: number,
    order?: Order,
    among?: (packs: StoredPack[]) => Promise<StoredPack[]>,
  ): Promise<LogRecord[]> {
    if (!streams.includes('translation')) return [];
    const port = within?.port;
    const query = packQuery(filter, port);
    if (query === false) return [];
    const wanted = { query: query === true ? { match_all: {} } : query, times: packTimes(filter) };
    // With a port, a pack's head shows whether the rest is needed.
    const pages = port === undefined ? listPacks(this.#search, wanted, order) : this.#heads.list(wanted, order);
    const step = order === 'desc' ? -1 : 1;
    let found: LogRecord[] = [];
    /** Whether no record of that pack, or of any after it, can be among the first. */
    const settled = (head: PackHead): boolean =>
      found.length >= size && (!order || step * (keyOf(head, order) - (found.at(-1) as LogRecord).time) >= 0);

    for await (const page of pages) {
      const likely = page.filter((head) => mayHave(head, port));
      const wholes = among && (await Promise.all(likely.map((head) => this.#whole(head)))).flat();
      const kept = wholes && new Set((await among(wholes)).map(({ id }) => id));
      for (const [at, head] of likely.entries()) {
        if (settled(head)) return found;
        if (at % FETCHED_AT_ONCE === 0) {
          // Those that are asked for together share a request.
          for (const each of likely.slice(at, at + Math.min(size, FETCHED_AT_ONCE))) this.#whole(each).catch(() => {});
        }
        const packs = (await this.#whole(head)).filter((pack) => mayHave(pack, port) && (kept?.has(pack.id) ?? true));
        const own = packs.flatMap((pack) => this.#opened(pack, within)?.find(filter, port, size, order) ?? []);
        if (own.length === 0) continue;
        // A replay may have packed a record twice, with other neighbours.
        found = firstOf(eachOnce([...found, ...own]), size, order);
      }
      if (page.length > 0 && settled(page.at(-1) as PackHead)) break;
    }
    return found;
  }

  /** All that one pack has. Undefined if it is damaged. */
  recordsOf(pack: StoredPack): LogRecord[] | undefined {
    return unlessDamaged(() => new OpenPack(pack, this.#printer))?.find(all(), undefined, Infinity);
  }

  async #whole(head: PackHead | StoredPack): Promise<StoredPack[]> {
    if ('id' in head) return [head];
    return remembered(this.#fetched, `${head.publicIp} ${head.first}`, () => packsAt(this.#search, head));
  }

  /** Undefined, and reported, if it is damaged. */
  #opened(pack: StoredPack, within: Search['within']): OpenPack | undefined {
    const { id, observer, publicIp: ip, start: from, last: to } = pack;
    const open = remembered(this.#open, id, () => unlessDamaged(() => new OpenPack(pack, this.#printer, within?.port)));
    if (open) return open;
    const exporter = observer.address || undefined;
    const known = this.#damaged.get(id) ?? { why: 'damaged' as const, id, exporter, ip, from, to, ports: new Set() };
    if (within) known.ports.add(within.port);
    this.#damaged.set(id, known);
    return undefined;
  }
}

/** One whose head is damaged may hold any. */
function mayHave(head: PackHead, port: number | undefined): boolean {
  if (port === undefined) return true;
  const set = unlessDamaged(() => portsOf(head));
  return !set || mayConcern(set, port);
}

/** Forgets the oldest. */
function remembered<Value>(known: Map<string, Value>, key: string, make: () => Value): Value {
  if (known.has(key)) return known.get(key) as Value;
  const value = make();
  if (known.set(key, value).size > KEPT) known.delete(known.keys().next().value as string);
  return value;
}
