import { type PortSet, portsOf } from '../../../archive/pack.ts';
import { EventWriter } from '../../../ecs/event-writer.ts';
import { JsonWriter } from '../../../ecs/json-writer.ts';
import { byTime, type LogRecord } from '../record.ts';
import type { RecordSource } from '../sources.ts';
import type { Order, Search, UnreadablePack } from '../store.ts';
import { OpenPack, type Printer, unlessDamaged } from './open-pack.ts';
import { fetchPack, type Listed, listPacks, type PackSearch } from './pack-list.ts';
import { packQuery, packTimes } from './pack-query.ts';

/** The searches of one question meet the same packs. An open pack takes 150 kB, and a set of ports 3. */
const KEPT = { open: 128, ports: 8192 };
const FETCHED_AT_ONCE = 16;

/** The session records in packs, as the documents that they stand for. Use it for one request. */
export class PackSource implements RecordSource {
  readonly #search: PackSearch;
  readonly #printer: Printer;
  readonly #open = new Map<string, Promise<OpenPack | undefined>>();
  readonly #ports = new Map<string, PortSet | undefined>();
  readonly #unreadable = new Map<string, UnreadablePack & { ports: Set<number | undefined> }>();

  constructor(search: PackSearch, namespace: string) {
    const out = new JsonWriter();
    this.#search = search;
    this.#printer = { out, events: new EventWriter(out, namespace) };
  }

  /** Those that the searches so far have needed. */
  get unreadable(): UnreadablePack[] {
    return [...this.#unreadable.values()];
  }

  async find({ filter, within }: Search, size: number, order?: Order): Promise<LogRecord[]> {
    const port = within?.port;
    const query = packQuery(filter, port);
    if (query === false) return [];
    const wanted = {
      query: query === true ? { match_all: {} } : query,
      times: packTimes(filter),
      whole: port === undefined,
    };
    const step = order === 'desc' ? -1 : 1;
    let found: LogRecord[] = [];
    /** Whether no record of that pack, or of any after it, can be among the first. */
    const settled = ({ pack }: Listed): boolean =>
      found.length >= size &&
      (!order || step * ((order === 'desc' ? pack.last : pack.first) - (found.at(-1) as LogRecord).time) >= 0);

    for await (const page of listPacks(this.#search, wanted, order)) {
      const likely = port === undefined ? page : page.filter((each) => this.#mayHold(each, port));
      for (const [at, listed] of likely.entries()) {
        if (settled(listed)) return found;
        if (port !== undefined && at % FETCHED_AT_ONCE === 0) {
          // Those that are asked for together share a request.
          for (const each of likely.slice(at, at + Math.min(size, FETCHED_AT_ONCE))) this.#opened(each).catch(() => {});
        }
        const open = await this.#opened(listed);
        if (!open) this.#report(listed, within);
        const own = open?.find(filter, port, size, order) ?? [];
        if (own.length === 0) continue;
        // A replay may have packed a record twice, with other neighbours.
        found = [...new Map([...found, ...own].map((record) => [record.id, record])).values()];
        found = (order ? found.sort((a, b) => step * byTime(a, b)) : found).slice(0, size);
      }
      if (page.length > 0 && settled(page.at(-1) as Listed)) break;
    }
    return found;
  }

  #mayHold({ id, pack }: Listed, port: number): boolean {
    const set = remembered(this.#ports, KEPT.ports, id, () => unlessDamaged(() => portsOf(pack)));
    return !set || set.anyPort || set.ports.includes(port);
  }

  #opened(listed: Listed): Promise<OpenPack | undefined> {
    return remembered(this.#open, KEPT.open, listed.id, async () => {
      const pack = listed.whole ? listed.pack : await fetchPack(this.#search, listed);
      return pack && unlessDamaged(() => new OpenPack(pack, this.#printer));
    });
  }

  #report({ id, pack }: Listed, within: Search['within']): void {
    const { observer, publicIp: ip, start: from, last: to } = pack;
    const exporter = observer.address || undefined;
    const known = this.#unreadable.get(id) ?? { id, exporter, ip, from, to, ports: new Set() };
    if (within) known.ports.add(within.port);
    this.#unreadable.set(id, known);
  }
}

/** Forgets the oldest beyond `most`. */
function remembered<Value>(known: Map<string, Value>, most: number, key: string, make: () => Value): Value {
  if (known.has(key)) return known.get(key) as Value;
  const value = make();
  if (known.set(key, value).size > most) known.delete(known.keys().next().value as string);
  return value;
}
