import { type LeaseRecord, leaseDocument } from '../../ecs/lease.ts';
import type { StreamKind } from '../../ecs/streams.ts';
import { type Field, type Filter, matches, requiredRange, requiredValues } from './filter.ts';
import { firstFrom, type Timed } from './period.ts';
import { firstOf, type LogRecord, type Order, recordOf } from './record.ts';
import { type Grouping, type Run, runsOf } from './runs.ts';
import type { Search, Source, Totalled, Unread } from './source.ts';
import { type Total, type Totalling, totalsOf } from './totals.ts';

type Keys = readonly (string | number | undefined)[];

/** A way to find items without looking at them all: the keys that a search wants, if it says, and an item's own. */
type Index<Item> = readonly [wanted: (search: Search) => Keys | undefined, keysOf: (item: Item) => Keys];

/** What was read from files. Whatever they hold that cannot be read is reported as they are loaded. */
class MemorySource<Item extends Timed> implements Source {
  readonly #items: Partial<Record<StreamKind, readonly Item[]>>;
  readonly #recordOf: (item: Item) => LogRecord;
  readonly #indices: readonly Index<Item>[];
  readonly #built = new Map<string, Map<Keys[number], Item[]>>();

  /** The narrowest index goes first. Each is built when a search first needs it. */
  constructor(
    items: Partial<Record<StreamKind, readonly Item[]>>,
    record: (item: Item) => LogRecord,
    indices: readonly Index<Item>[],
  ) {
    this.#items = Object.fromEntries(Object.entries(items).map(([stream, own]) => [stream, inOrder(own)]));
    [this.#recordOf, this.#indices] = [record, indices];
  }

  async find(search: Search, size: number, order?: Order): Promise<LogRecord[]> {
    const { min, max } = requiredRange(search.filter, 'time');
    const found = search.streams.flatMap((stream) => {
      const items = this.#likely(stream, search);
      const [first, end] = [firstFrom(items, min), firstFrom(items, max + 1)];
      const own: LogRecord[] = [];
      for (let step = 0; step < end - first; step++) {
        const item = items[order === 'desc' ? end - 1 - step : first + step] as Item;
        // Those of one instant have an order too.
        if (own.length >= size && (!order || item.time !== own.at(-1)?.time)) break;
        const record = this.#recordOf(item);
        if (matches(search.filter, record)) own.push(record);
      }
      return own;
    });
    return firstOf(found, size, order);
  }

  async runs(filter: Filter, by: Grouping): Promise<Run[]> {
    return runsOf(await this.find({ streams: ['collector'], filter }, Infinity), by);
  }

  async totals(stream: Totalled, filter: Filter, totalling: Totalling): Promise<Total[]> {
    return totalsOf(await this.find({ streams: [stream], filter }, Infinity), totalling);
  }

  unread(): Unread[] {
    return [];
  }

  /** In order of time. */
  #likely(stream: StreamKind, search: Search): readonly Item[] {
    const items = this.#items[stream] ?? [];
    for (const [at, [wanted, keysOf]] of this.#indices.entries()) {
      const keys = wanted(search);
      if (!keys) continue;
      const index = this.#built.get(`${stream} ${at}`) ?? new Map<Keys[number], Item[]>();
      if (index.size === 0)
        for (const item of items) for (const key of keysOf(item)) index.get(key)?.push(item) ?? index.set(key, [item]);
      this.#built.set(`${stream} ${at}`, index);
      const lists = keys.map((key) => index.get(key) ?? []).filter(({ length }) => length > 0);
      return lists.length > 1 ? inOrder([...new Set(lists.flat())]) : (lists[0] ?? []);
    }
    return items;
  }
}

const inOrder = <Item extends Timed>(items: readonly Item[]): Item[] => items.toSorted((a, b) => a.time - b.time);

const required = (field: Field) => (search: Search) => requiredValues(search.filter, field);

/** A prefix is no key of an index of addresses. */
const addresses =
  (field: Field) =>
  (search: Search): Keys | undefined => {
    const values = required(field)(search);
    return values?.join().includes('/') ? undefined : values;
  };

export function recordSource(records: Partial<Record<StreamKind, readonly LogRecord[]>>): Source {
  return new MemorySource(records, (record) => record, [
    [
      // A block, or a record with no port, may be about any.
      ({ within }) => (within?.port === undefined ? undefined : [`${within.ip} ${within.port}`, `${within.ip} 0`]),
      ({ publicIp, port, portStart }) => [`${publicIp} ${(portStart === undefined && port) || 0}`],
    ],
    [
      ({ streams, filter }) => (streams.includes('collector') ? requiredValues(filter, 'action') : undefined),
      ({ action }) => [action],
    ],
    [addresses('publicIp'), ({ publicIp }) => [publicIp]],
    [
      (search) => (search.streams.includes('failure') ? addresses('subscriberIp')(search) : undefined),
      ({ subscriberIp }) => [subscriberIp],
    ],
    [required('action'), ({ action }) => [action]],
  ]);
}

/** As if their file had just been imported. A large one has a million rows, of which a question needs a few as documents. */
export function leaseSource(leases: readonly LeaseRecord[], namespace: string): Source {
  const made = new Map<LeaseRecord, LogRecord>();
  const record = (lease: LeaseRecord): LogRecord =>
    made.get(lease) ?? (made.set(lease, recordOf(lease.id, leaseDocument(lease, namespace))).get(lease) as LogRecord);
  return new MemorySource({ account: leases }, record, [
    [required('leaseKey'), ({ key }) => [key]],
    [required('network'), ({ networks }) => networks],
    [required('account'), ({ account }) => [account]],
    [required('replaces'), ({ imported }) => imported?.replaces ?? []],
    [required('action'), ({ action }) => [action]],
  ]);
}
