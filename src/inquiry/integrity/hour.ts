import { isSession } from '../../archive/kinds.ts';
import { type Item, LANES, type Lane, packItem } from '../../seal/items.ts';
import { type Seal, wholeDigest } from '../../seal/seal.ts';
import { bucketsOf } from '../reader/cluster/multi-search.ts';
import type { ClusterSearch } from '../reader/cluster/search.ts';
import { all, during, isExactly, toQuery } from '../reader/filter.ts';
import { listPacks, type StoredPack } from '../reader/packs/pack-list.ts';
import type { Period } from '../reader/period.ts';
import { byTime, type LogRecord } from '../reader/record.ts';
import { Scan } from '../reader/scan.ts';
import { DOCUMENTS, flawed, lacking, type Missing } from '../reader/seals/missing.ts';
import { digestsOf, type Found, itemOfRecord, keyOfEntry, keysOfItem, type Seals } from '../reader/seals/seals.ts';
import { predatesSeals } from '../reader/seals/unsealed.ts';
import type { Search, Source } from '../reader/source.ts';

/** Told of what comparing an hour's documents with their seals shows. */
export interface Findings {
  seal(seal: Seal): void;
  /** Documents that are as sealed. A pack's records are counted beside it. */
  sound(lane: Lane, documents: number, packed: number): void;
  unsealed(lane: Lane, records: readonly Pick<LogRecord, 'id' | 'time' | 'publicIp' | 'port'>[], old: boolean): void;
  missing(lane: Lane, missing: Missing): void;
  /** Each short digest was found, and the digest of the whole ones is another. */
  mismatched(seal: Seal): void;
}

/** A seal whose documents are being looked for, and the whole digest of each that has been found. */
interface Open {
  readonly found: Found;
  readonly seal: Seal;
  readonly digests: (string | undefined)[];
  mismatched: boolean;
}

type Page = { readonly item: Item; readonly record?: LogRecord; readonly pack?: StoredPack }[];

const SHORT_AT_ONCE = 300;

/** Reads one lane's documents and seals of an hour side by side, in order of time, and so holds few of either. */
export class HourCheck {
  readonly #seals: Seals;
  readonly #lane: Lane;
  readonly #hour: Period;
  readonly #findings: Findings;
  readonly #entries = new Map<string, [Open, number][]>();
  #open: Open[] = [];
  #short: Found[] = [];
  #hasSeals = false;

  constructor(seals: Seals, lane: Lane, hour: Period, findings: Findings) {
    [this.#seals, this.#lane, this.#hour, this.#findings] = [seals, lane, hour, findings];
  }

  async run(): Promise<void> {
    const pages = this.#seals.pages(this.#lane, during(this.#hour));
    const waiting: Found[] = [];
    /** Opens the seals that begin by then. With no documents left, each is closed at once. */
    const openThrough = async (time: number): Promise<void> => {
      for (;;) {
        if (waiting.length === 0) {
          const next = await pages.next();
          if (next.done) return;
          waiting.push(...next.value);
        } else if ((waiting[0] as Found).record.time > time) return;
        else this.#take(waiting.shift() as Found);
        if (time === Infinity) await this.#close(time);
      }
    };
    for await (const page of this.#documents()) {
      const reached = page.at(-1)?.item.time;
      if (reached === undefined) continue;
      await openThrough(reached);
      const sound = new Set(page.filter(({ item }) => this.#match(item)));
      const packed = [...sound].reduce((sum, { pack }) => sum + (pack?.count ?? 0), 0);
      this.#findings.sound(this.#lane, sound.size, packed);
      await this.#judge(page.filter((each) => !sound.has(each)));
      await this.#close(reached);
    }
    await openThrough(Infinity);
    await this.#close(Infinity);
    await this.#lookAgain();
  }

  #take(found: Found): void {
    const { seal } = found;
    this.#hasSeals = true;
    if (typeof seal === 'string') {
      this.#findings.missing(this.#lane, flawed(found.record, seal));
      return;
    }
    const open: Open = { found, seal, digests: seal.entries.map(() => undefined), mismatched: false };
    this.#findings.seal(seal);
    this.#open.push(open);
    for (const [at, entry] of seal.entries.entries()) {
      const key = keyOfEntry(entry);
      this.#entries.set(key, [...(this.#entries.get(key) ?? []), [open, at]]);
    }
  }

  #match(item: Item): boolean {
    const digests = digestsOf(item);
    const listing = keysOfItem(item, digests).flatMap((key) => this.#entries.get(key) ?? []);
    for (const [open, at] of listing) {
      const digest = digests[Number(open.seal.entries[at]?.repeated)];
      open.mismatched ||= (open.digests[at] ?? digest) !== digest;
      open.digests[at] = digest;
    }
    return listing.length > 0;
  }

  /** Closes those that end before that time. */
  async #close(time: number): Promise<void> {
    const done = new Set(this.#open.filter(({ seal }) => seal.to < time));
    this.#open = this.#open.filter((each) => !done.has(each));
    for (const { found, seal, digests, mismatched } of done) {
      for (const key of seal.entries.map(keyOfEntry)) {
        const rest = this.#entries.get(key)?.filter(([open]) => !done.has(open)) ?? [];
        if (rest.length > 0) this.#entries.set(key, rest);
        else this.#entries.delete(key);
      }
      if (digests.includes(undefined)) this.#short.push(found);
      else if (mismatched || wholeDigest(digests as string[]) !== seal.whole) this.#findings.mismatched(seal);
    }
    if (this.#short.length >= SHORT_AT_ONCE) await this.#lookAgain();
  }

  /** As a lookup would: a document may have given way to a pack, or be there with the time of an earlier import. */
  async #lookAgain(): Promise<void> {
    for (const each of await lacking(this.#seals, this.#lane, {}, this.#short.splice(0)))
      this.#findings.missing(this.#lane, each);
  }

  async *#documents(): AsyncGenerator<Page> {
    const { searches } = this.#seals.context;
    const [times, { stream }] = [during(this.#hour), LANES[this.#lane]];
    if (this.#lane === 'pack') {
      const wanted = { times, query: toQuery(times) };
      for await (const packs of listPacks((within, body) => searches.search([stream], within, body), wanted, 'asc', 32))
        yield packs.map((pack) => ({ item: packItem(pack.document), pack }));
      return;
    }
    const search = { streams: [stream], filter: all(DOCUMENTS[this.#lane], times) };
    for await (const records of everyCopy(searches, search))
      yield records.flatMap((record) => {
        const item = itemOfRecord(stream, record);
        return item ? { item, record } : [];
      });
  }

  /** Of documents that no seal of their hour lists. */
  async #judge(page: Page): Promise<void> {
    const [seals, lane] = [this.#seals, this.#lane];
    for (const { pack } of page) {
      if (!pack) continue;
      // A replay after a kill may pack the same records otherwise.
      const records = seals.context.packs.recordsOf(pack);
      if (records) await judge(seals, lane, records, this.#findings);
      else this.#findings.unsealed(lane, [{ ...pack, time: pack.first, port: undefined }], false);
    }
    // A notice that nobody sealed can only add a gap.
    const records = page.flatMap(({ record, item }) =>
      record && (lane !== 'notice' || item.spots[0]?.place) ? record : [],
    );
    if (records.length === 0) return;
    const elsewhere = lane === 'row' || (records.some(({ action }) => isSession(action)) && (await this.#hasPacks()));
    if (elsewhere || this.#hasSeals) return judge(seals, lane, records, this.#findings);
    const old = await predatesSeals(seals, LANES[lane].stream, records);
    for (const before of [true, false])
      this.#findings.unsealed(
        lane,
        records.filter((_, at) => old[at] === before),
        before,
      );
  }

  #hasPacks(): Promise<boolean> {
    return this.#seals.reader.has('archive', during(this.#hour));
  }
}

async function judge(seals: Seals, lane: Lane, records: readonly LogRecord[], findings: Findings): Promise<void> {
  const unsealed = await seals.unsealedOf(lane === 'pack' ? 'translation' : LANES[lane].stream, records);
  if (lane !== 'pack') findings.sound(lane, records.length - unsealed.length, 0);
  for (const old of [true, false]) {
    const own = unsealed.filter(({ why }) => (why === 'before-seals') === old).map(({ record }) => record);
    findings.unsealed(lane, own, old);
  }
}

/** The documents that have a shorter life than their packs are compared with those, address by address. */
export async function checkShortLived(seals: Seals, hour: Period, findings: Findings): Promise<void> {
  const { searches } = seals.context;
  const sources = [{ ip: { terms: { field: 'cgnat.public.ip', missing_bucket: true } } }];
  for (let after: object | undefined, more = true; more; ) {
    const found = { composite: { size: 1000, sources, after } };
    const reply = await searches.search(['session'], during(hour), { size: 0, aggs: { found } });
    const keys = bucketsOf<{ key: { ip: string | null } }>(reply).map(({ key }) => key);
    for (const { ip } of keys) {
      const search = {
        streams: ['session'],
        filter: all(isExactly('publicIp', ip ?? undefined), during(hour)),
      } as const;
      for await (const records of everyCopy(searches, search)) await judge(seals, 'translation', records, findings);
    }
    [after, more] = [keys.at(-1), keys.length === 1000];
  }
}

/** A scan gives one record for each id, and a false one in another index may have taken a true one's. */
async function* everyCopy(searches: ClusterSearch, search: Search): AsyncGenerator<LogRecord[]> {
  let read: LogRecord[] = [];
  const find: Source['find'] = async (...asked) => {
    const found = await searches.find(...asked);
    read = read.concat(found);
    return found;
  };
  for await (const page of new Scan({ find }, search, 'asc', 5000).pages()) {
    const [ids, last] = [new Set(page.map(({ id }) => id)), page.at(-1)?.time ?? -Infinity];
    const copies = read.filter(({ id, time }) => ids.has(id) && time <= last);
    read = [];
    // A page that lies in one millisecond is read twice.
    yield copies.length === page.length
      ? page
      : [...new Map(copies.map((each) => [JSON.stringify(each.document), each])).values()].sort(byTime);
  }
}
