import { isPackedId } from '../../../archive/identity.ts';
import { isSession } from '../../../archive/kinds.ts';
import { datasetOf, type StreamKind } from '../../../ecs/streams.ts';
import { digestOf, type Item, itemOf, LANES, type Lane, packItem } from '../../../seal/items.ts';
import type { Trust } from '../../../seal/keys.ts';
import { type Entry, type Flaw, openSeal, SEAL, type Seal, streamOfChain } from '../../../seal/seal.ts';
import { highestOf, lowestOf, type Spot } from '../../../seal/spot.ts';
import { inBatches } from '../../../values/batches.ts';
import { groupBy } from '../../../values/group-by.ts';
import { HOUR_MS, MINUTE_MS } from '../../../values/time/units.ts';
import type { ClusterSearch } from '../cluster/search.ts';
import { all, among, any, atLeast, atMost, between, during, type Filter, isExactly, lacks } from '../filter.ts';
import type { StoredPack } from '../packs/pack-list.ts';
import type { PackSource } from '../packs/pack-source.ts';
import { instant, joined, type Period, rounded, spanOf } from '../period.ts';
import type { Reader } from '../reader.ts';
import type { LogRecord, Order } from '../record.ts';
import { Scan } from '../scan.ts';
import { doubtedOf, type Unsealed } from '../source.ts';
import { predatesSeals } from './unsealed.ts';

const CLAUSES = 100;
/** An open seal takes about 100 kB. */
const KEPT = 300;

export const IS_SEAL = among('action', [SEAL]);

/** A seal's document, and what it says unless it is flawed. */
export interface Found {
  readonly record: LogRecord;
  readonly seal: Seal | Flaw;
}

/** What the readers of one request share. */
export class SealContext {
  readonly searches: ClusterSearch;
  readonly packs: PackSource;
  readonly trust: Trust;
  /** So many documents, or a hundredth as many packs, are read where a question has no port to go by. */
  readonly mostRead: number;
  /** The seals that have vouched for a record, and the reader that found each. */
  readonly used = new Map<string, { readonly reader: Reader; readonly lane: Lane; readonly time: number }>();
  readonly #open = new Map<string, Seal | Flaw>();

  constructor(searches: ClusterSearch, packs: PackSource, trust: Trust, mostRead = 20_000) {
    [this.searches, this.packs, this.trust, this.mostRead] = [searches, packs, trust, mostRead];
  }

  open(record: LogRecord): Found {
    // Not by its id, which a false one in another index may share.
    const key = JSON.stringify(record.document);
    const seal = this.#open.get(key) ?? openSeal(record.document, this.trust);
    if (this.#open.set(key, seal).size > KEPT) this.#open.delete(this.#open.keys().next().value as string);
    return { record, seal };
  }

  /** The documents of those in `used`, for the evidence. Each is given once. */
  async *usedSeals(given: Set<string>): AsyncGenerator<LogRecord[]> {
    const used = [...this.used].filter(([id]) => !given.has(id) && given.add(id));
    this.used.clear();
    for (const [reader, own] of groupBy(used, ([, each]) => each.reader)) {
      for (const some of inBatches(own, CLAUSES)) {
        const streams = [...new Set(some.map(([, { lane }]) => streamOfLane(lane)))];
        const wanted = some.map(([id, { time }]) => all(among('id', [id]), during(instant(time))));
        const found = await reader.find({ streams, filter: all(IS_SEAL, any(...wanted)) }, 10 * CLAUSES, 'asc');
        yield found.filter((record) => typeof this.open(record).seal !== 'string');
      }
    }
  }
}

export const streamOfLane = (lane: Lane): StreamKind => streamOfChain(LANES[lane].chain);

/** A seal's documents lie in one hour, and begin at its own time. */
export function sealsMeeting(period: Period): Filter {
  return all(between('time', rounded(period, HOUR_MS).from, period.to), atLeast('end', period.from));
}

/** With `marks`, only those that have one. The index of holds that an earlier release made can be searched by neither. */
export function sealsAt(spots: readonly Spot[], marks?: readonly number[]): Filter {
  const each = spots.map((spot) => all(atMost('lowestSpot', highestOf(spot)), atLeast('highestSpot', lowestOf(spot))));
  return any(lacks('lowestSpot'), all(any(...each), marks && among('marks', marks)));
}

const ITEMS = new WeakMap<LogRecord, Item | undefined>();

/** What a seal would say of it. It goes by the stream in which it was found, since a document can claim any. */
export function itemOfRecord(stream: StreamKind, record: LogRecord): Item | undefined {
  if (!ITEMS.has(record)) ITEMS.set(record, itemOf(stream, record.id, record.document));
  return ITEMS.get(record);
}

/** The two forms in which an entry may have an item's digest. */
export function digestsOf(item: Item): [whole: string, repeated: string] {
  return [digestOf(item, false), digestOf(item, true)];
}

export const keyOfEntry = ({ digest, place, repeated }: Entry): string => `${Number(repeated)}${place} ${digest}`;

/** Those of the entries that would list it. */
export function keysOfItem(item: Item, digests = digestsOf(item)): string[] {
  const bytes = LANES[item.lane].digestBytes;
  return item.spots.flatMap(({ place }) => digests.map((digest, at) => `${at}${place} ${digest.slice(0, bytes)}`));
}

/** Checks what one reader has found against the seals. */
export class Seals {
  readonly context: SealContext;
  readonly reader: Reader;
  /** The addresses of which it has read the leases, and some were gone. */
  readonly leasesLost = new Set<string>();
  /** Some documents were only counted against their seals, which shows no edit. */
  countedOnly = false;
  readonly #unsealed = new Map<string, Unsealed>();

  constructor(context: SealContext, reader: Reader) {
    [this.context, this.reader] = [context, reader];
  }

  /** Of all that `vouch` was asked about. */
  unread(): Unsealed[] {
    return [...this.#unsealed.values()];
  }

  async find(lane: Lane, filter: Filter, size: number, order?: Order): Promise<Found[]> {
    const search = { streams: [streamOfLane(lane)], filter: all(IS_SEAL, among('reason', [lane]), filter) };
    return (await this.reader.find(search, size, order)).map((record) => this.context.open(record));
  }

  /** All, by time. */
  async *pages(lane: Lane, filter: Filter): AsyncGenerator<Found[]> {
    const search = { streams: [streamOfLane(lane)], filter: all(IS_SEAL, among('reason', [lane]), filter) };
    for await (const page of new Scan(this.reader, search, 'asc', 100, undefined, KEPT).pages())
      yield page.map((record) => this.context.open(record));
  }

  /** Gives those of a stream's records that no seal lists, and tells of them as `unread`. Failures have no seals. */
  async vouch(stream: 'translation' | 'account', records: readonly LogRecord[]): Promise<Unsealed[]> {
    const unsealed = await this.unsealedOf(stream, records);
    for (const each of unsealed) {
      // Of the old ones, it is enough to know that there are some.
      this.#unsealed.set(each.why === 'before-seals' ? stream : each.record.id, each);
    }
    // An edited original still counts against the answer that its copy gives.
    const replaced = records.flatMap(
      (record) => (this.reader.copies?.isCopy(record) && this.#unsealed.get(record.id)) || [],
    );
    return [...new Set([...unsealed, ...replaced])];
  }

  /** Leaves out the originals that no seal lists, and that a hold has copied as they were. */
  async withoutEdited(
    [stream]: readonly StreamKind[],
    originals: readonly LogRecord[],
    copies: readonly LogRecord[],
  ): Promise<LogRecord[]> {
    if (stream !== 'translation' && stream !== 'account') return [...originals];
    const byId = new Map(copies.map((copy) => [copy.id, copy]));
    const said = (record: LogRecord): string | undefined => {
      const item = itemOfRecord(stream, record);
      return item && `${item.content}${item.varying}`;
    };
    const differing = originals.filter((each) => byId.has(each.id) && said(each) !== said(byId.get(each.id) ?? each));
    const edited = new Set(doubtedOf(await this.vouch(stream, differing)));
    return originals.filter((each) => !edited.has(each));
  }

  async unsealedOf(stream: StreamKind, records: readonly LogRecord[]): Promise<Unsealed[]> {
    const late = stream === 'translation' ? records.filter(isStoredAsNotice) : [];
    const own = records.filter((record) => !late.includes(record));
    const [unlisted, unlistedLate] = await Promise.all([this.#unlisted(stream, own), this.#unlistedLate(late)]);
    const rest = [...unlisted, ...unlistedLate];
    const old = await predatesSeals(this, stream, rest);
    return rest.map((record, at) => ({ why: old[at] ? 'before-seals' : 'not-sealed', stream, record }));
  }

  async #unlisted(stream: StreamKind, records: readonly LogRecord[]): Promise<LogRecord[]> {
    const itemFor = (record: LogRecord): Item | undefined => itemOfRecord(stream, record);
    // Its copy in a hold is sealed as a document.
    const packed = (record: LogRecord): boolean => isPackedId(record.id) && !this.reader.copies?.isCopy(record);
    const listed = await this.listed(records.flatMap((record) => (!packed(record) && itemFor(record)) || []));
    const rest = records.filter((record) => !listed.has(itemFor(record) as Item));
    const sessions = rest.filter(({ action }) => stream === 'translation' && isSession(action));
    const inPacks = new Set((await this.#packedLike(sessions)).map((record) => itemFor(record)?.content));
    return rest.filter((record) => !inPacks.has(itemFor(record)?.content));
  }

  /** Those that were stored as not understood are sealed as that. */
  async #unlistedLate(records: readonly LogRecord[]): Promise<LogRecord[]> {
    const sealed = new Set<string>();
    for (const some of inBatches(records, CLAUSES)) {
      const filter = any(...some.map(({ id, time }) => all(among('id', [id]), during(instant(time)))));
      const stored = await this.reader.find({ streams: ['collector'], filter }, 10 * CLAUSES);
      const unlisted = new Set((await this.#unlisted('collector', stored)).map(({ id }) => id));
      for (const record of some) {
        const twin = stored.find(({ id }) => id === record.id && !unlisted.has(id));
        if (twin && SAME_AS_STORED.every((member) => twin[member] === record[member])) sealed.add(record.id);
      }
    }
    // A hold seals its copy as it was read.
    return this.#unlisted(
      'translation',
      records.filter(({ id }) => !sealed.has(id)),
    );
  }

  /** Those of the items that a sound seal lists. */
  async listed(items: readonly Item[]): Promise<Set<Item>> {
    const listed = new Set<Item>();
    for (const [lane, own] of groupBy(items, (item) => item.lane)) {
      const wanted = groupBy(
        own.flatMap((item) => keysOfItem(item).map((key) => ({ key, item }))),
        ({ key }) => key,
      );
      const byPlace = groupBy(own, ({ spots }) => spots[0]?.place ?? 0);
      const clauses = [...byPlace].flatMap(([place, here]) => {
        const ports = spanOf(here.map(({ spots: [spot] }) => instant(spot?.low ?? 0)));
        const there = sealsAt([{ place, low: ports.from, high: ports.to }]);
        // A row that a second import found there already has the time of the first.
        return lane === 'row' ? there : timesOf(here).map((times) => all(there, sealsMeeting(times)));
      });
      for (const some of inBatches(clauses, CLAUSES)) {
        for await (const page of this.pages(lane, any(...some))) {
          for (const { seal, record } of page) {
            if (typeof seal === 'string') continue;
            const found = seal.entries.flatMap(
              (entry) => (byPlace.has(entry.place) && wanted.get(keyOfEntry(entry))) || [],
            );
            const fresh = found.filter(({ item }) => !listed.has(item));
            if (fresh.length > 0) this.context.used.set(record.id, { reader: this.reader, lane, time: record.time });
            for (const { item } of fresh) listed.add(item);
          }
        }
      }
    }
    return listed;
  }

  /** Leaves out the packs that no seal lists. */
  readonly sealedPacks = async (packs: readonly StoredPack[]): Promise<StoredPack[]> => {
    const items = packs.map(({ document }) => packItem(document));
    const listed = await this.listed(items);
    return packs.filter((_, at) => listed.has(items[at] as Item));
  };

  /** The records of sealed packs that have the address, time and port or subscriber of one of these. */
  async #packedLike(records: readonly LogRecord[]): Promise<LogRecord[]> {
    const found: LogRecord[][] = [];
    for (const [ip, own] of groupBy(records, ({ publicIp }) => publicIp)) {
      const ports = [...new Set(own.map(({ port }) => port))];
      const within = ip === undefined ? undefined : { ip, port: ports.length === 1 ? ports[0] : undefined };
      const subscribers = [...new Set(own.flatMap(({ subscriberIp }) => subscriberIp ?? []))];
      const whose =
        subscribers.length === 1 && own.every(({ subscriberIp }) => subscriberIp) && among('subscriberIp', subscribers);
      // Each clause is repeated for every kind of record that a pack can have.
      for (const times of inBatches(timesOf(own), CLAUSES / 5)) {
        const filter = all(isExactly('publicIp', ip), whose || undefined, any(...times.map(during)));
        const search = { streams: ['translation'] as const, filter, ...(within && { within }) };
        found.push(await this.context.packs.find(search, Infinity, 'asc', this.sealedPacks));
      }
    }
    return found.flat();
  }
}

const SAME_AS_STORED = [
  'time',
  'exporter',
  'code',
  'subscriberIp',
  'vrf',
  'publicIp',
  'port',
  'portStart',
  'portEnd',
] as const;

const isStoredAsNotice = ({ document }: LogRecord): boolean => document.event.dataset === datasetOf('collector');

function timesOf(some: readonly { readonly time: number }[]): Period[] {
  return joined(
    some.map(({ time }) => instant(time)),
    MINUTE_MS,
  );
}
