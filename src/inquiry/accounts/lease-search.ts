import { claimedBy, leasesFor, networksAround, type Subscriber, skewOf } from '../../accounts/leases/holder.ts';
import { covers, isSkewed, type Lease, meet, REST_OF_SECOND, SKEW_ROUNDING_MS } from '../../accounts/leases/lease.ts';
import { leasesOf } from '../../accounts/leases/leases.ts';
import { WRONG_ZONE_MS } from '../../accounts/leases/rows.ts';
import { type LeaseAction, type LeaseRecord, leaseRecordOf } from '../../ecs/lease.ts';
import { DAY_MS } from '../../values/time/units.ts';
import { type SealedLeases, sealedLeases } from '../facts/sealed.ts';
import type { Filter } from '../reader/filter.ts';
import {
  all,
  among,
  any,
  atLeast,
  atMost,
  between,
  during,
  has,
  is,
  isExactly,
  lacks,
  none,
} from '../reader/filter.ts';
import type { Period } from '../reader/period.ts';
import type { Reader } from '../reader/reader.ts';
import type { LogRecord, Order } from '../reader/record.ts';
import { Scan } from '../reader/scan.ts';

const actions = (...names: LeaseAction[]): Filter => among('action', names);
export const REQUESTS = actions('lease-started', 'lease-updated', 'lease-ended');
export const ROWS = actions('lease-listed');

/** Enough to show the interval between interims. */
const NEAREST = 3;
const ROWS_AT_FIRST = 50;
const MOST_ROWS = 5000;
const MAX_ROUNDS = 8;
/** Other routers are searched so far back, so many times over, for a session that is open and has sent nothing since. */
const OTHER_ROUTERS_MS = 30 * DAY_MS;
const OTHER_ROUTER_ROUNDS = 2;

/** Clock errors this close share one search. */
const SKEW_STEP_MS = 10_000;
const MOST_SKEWS = 8;

export interface FoundLeases extends SealedLeases {
  /** Those that bear on the period, and some of their neighbours. */
  readonly leases: readonly Lease[];
  /** All lease records that were read, by id. */
  readonly records: ReadonlyMap<string, LogRecord>;
  /** There were more records than could be read, or an index of them is closed. */
  readonly cut: boolean;
}

/** The lease records that could be this subscriber's. */
export function ownRecords({ ip, vrf, exporter, anywhere }: Subscriber): Filter {
  if (anywhere) return among('network', networksAround(ip));
  const serving = exporter === undefined ? [] : [among('leaseExporter', [exporter]), among('nas', [exporter])];
  return all(
    among('network', networksAround(ip)),
    any(lacks('vrf'), isExactly('vrf', vrf)),
    any(lacks('leaseExporter'), ...serving),
  );
}

export function rowsDuring({ from, to }: Period): Filter {
  return all(ROWS, any(lacks('start'), atMost('start', to)), any(lacks('end'), atLeast('end', from - REST_OF_SECOND)));
}

/** Any row of a file that gives the subscriber's address to that account, at whatever time. */
export function rowNaming(reader: Reader, subscriber: Subscriber, account: string): Promise<LogRecord | undefined> {
  return reader.first('account', all(is('account', account), ROWS, ownRecords(subscriber)));
}

/** A subscriber's leases around a period. A year of interims is not read: only the records nearest to it, and each session's ends. */
export async function findLeases(reader: Reader, subscriber: Subscriber, period: Period): Promise<FoundLeases> {
  const found = await searchLeases(reader, subscriber, period);
  const { pending = [], ...sealed } = await sealedLeases(reader, subscriber.ip, period, [...found.records.values()]);
  if (pending.length === 0) return { ...found, ...sealed };
  const records = new Map([...found.records].filter(([, record]) => !pending.includes(record)));
  return { ...found, ...sealed, records, leases: leasesIn(records, subscriber) };
}

function leasesIn(records: ReadonlyMap<string, LogRecord>, subscriber: Subscriber): Lease[] {
  return leasesFor(
    leasesOf(Array.from(records.values(), ({ id, document }) => leaseRecordOf(id, document))),
    subscriber,
  );
}

async function searchLeases(reader: Reader, subscriber: Subscriber, period: Period): Promise<FoundLeases> {
  const search = (when: Period): Promise<FoundLeases> => new LeaseSearch(reader, subscriber, when).run();
  const [plain, seen] = await Promise.all([search(period), skewsAround(reader, subscriber, period)]);
  const skews = [...plain.leases.map(skewOf), ...seen].filter(isSkewed);
  if (skews.length === 0) return { ...plain, cut: plain.cut || hasClosedLeases(reader) };
  // A router with a wrong clock has filed that period under another time.
  const steps = [...new Set(skews.map((skew) => Math.round(skew / SKEW_STEP_MS) * SKEW_STEP_MS))];
  const shifted = steps
    .slice(0, MOST_SKEWS)
    .map((skew) => search({ from: period.from + skew - SKEW_STEP_MS, to: period.to + skew + SKEW_STEP_MS }));
  const found = [plain, ...(await Promise.all(shifted))];
  const records = new Map(found.flatMap((each) => [...each.records]));
  const cut = steps.length > MOST_SKEWS || found.some((each) => each.cut) || hasClosedLeases(reader);
  return { leases: leasesIn(records, subscriber), records, cut };
}

/** Ask after the searches. */
export function hasClosedLeases(reader: Reader): boolean {
  return reader.unread().some((each) => each.why === 'closed' && each.stream === 'account');
}

/** Of the nearest records that a slow clock could have put before the period, or a fast one after it. */
async function skewsAround(reader: Reader, subscriber: Subscriber, { from, to }: Period): Promise<number[]> {
  const nearest = (order: Order, ...parts: Filter[]): Promise<LogRecord[]> =>
    reader.find({ streams: ['account'], filter: all(ownRecords(subscriber), ...parts) }, NEAREST, order);
  const found = await Promise.all([
    nearest('desc', atMost('time', to), atMost('leaseSkewMs', -SKEW_STEP_MS)),
    nearest('asc', atLeast('time', from), atLeast('leaseSkewMs', SKEW_ROUNDING_MS + 1)),
  ]);
  return found
    .flat()
    .flatMap(({ time, leaseSkewMs = 0 }) => (time - leaseSkewMs > from - OTHER_ROUTERS_MS ? leaseSkewMs : []));
}

class LeaseSearch {
  readonly #reader: Reader;
  readonly #subscriber: Subscriber;
  readonly #period: Period;
  readonly #own: Filter;
  readonly #records: LeaseRecord[] = [];
  readonly #stored = new Map<string, LogRecord>();
  readonly #asked = new Set<string>();
  #underWay: Promise<unknown>[] = [];
  #more = { before: true, after: true };
  #cut = false;

  constructor(reader: Reader, subscriber: Subscriber, period: Period) {
    [this.#reader, this.#subscriber, this.#period, this.#own] = [reader, subscriber, period, ownRecords(subscriber)];
  }

  async run(): Promise<FoundLeases> {
    let leases: Lease[] = [];
    this.#underWay.push(this.#readRows());
    for (let round = 0; ; round++) {
      this.#askForSessions(round);
      for (const lease of leases) this.#askAbout(lease);
      const digests = [
        ...new Set(this.#records.flatMap(({ imported, networks }) => (networks[0] && imported?.sha256) || [])),
      ];
      if (digests.length > 0) this.#ask(among('replaces', digests.sort()), 100, 'desc');
      if (this.#underWay.length === 0) break;
      await Promise.all(this.#underWay.splice(0));
      leases = leasesFor(leasesOf(this.#records), this.#subscriber);
      if (round === MAX_ROUNDS) {
        this.#cut = true;
        break;
      }
    }
    return { leases, records: this.#stored, cut: this.#cut };
  }

  /** One session's interims can fill a page, so each round leaves out what the last has found. */
  #askForSessions(round: number): void {
    const { from, to } = this.#period;
    const seen = this.#records.filter(({ source, key }) => source === 'radius' && key !== undefined);
    if (this.#more.before && round <= OTHER_ROUTER_ROUNDS) {
      const pools = seen.filter(({ time }) => time < from).map(poolOf);
      const times = between('time', round === 0 ? -Infinity : from - OTHER_ROUTERS_MS, from - 1);
      const filter = all(this.#own, REQUESTS, times, unless(pools));
      this.#underWay.push(this.#find(filter, NEAREST, 'desc').then((count) => (this.#more.before = count === NEAREST)));
    }
    if (this.#more.after) {
      const keys = [...new Set(seen.map(({ key }) => key as string))];
      const spanning = any(atMost('time', to), atMost('start', to));
      const filter = all(this.#own, REQUESTS, spanning, unless(keys.length > 0 ? [among('leaseKey', keys)] : []));
      this.#underWay.push(this.#readThrough(filter).then((done) => (this.#more.after = !done)));
    }
  }

  #askAbout(lease: Lease): void {
    if (lease.superseded || !(meet(lease, this.#period) || lease.end === 'lapsed')) return;
    const { record, proven } = lease;
    const { from, to } = this.#period;
    const [session, here] = [among('leaseKey', [record.key as string]), among('network', [lease.network])];
    const router = all(isExactly('nas', record.nas), any(lacks('vrfName'), isExactly('vrfName', record.vrfName)));
    if (record.source !== 'radius') this.#askForRivals(lease);
    if (record.source === 'table') {
      const period = { from: record.start ?? -Infinity, to: record.end ?? Infinity };
      this.#ask(all(session, rowsDuring(period), atLeast('time', record.time + 1)), ROWS_AT_FIRST, 'desc');
      return;
    }
    if (record.source === 'radacct') {
      // Other sessions may have had that id.
      const start = record.start as number;
      const near = all(
        session,
        is('account', record.account),
        between('start', start - WRONG_ZONE_MS, start + WRONG_ZONE_MS),
      );
      for (const exports of [all(session, between('start', start, start)), near]) {
        this.#ask(exports, NEAREST, 'desc');
        this.#ask(all(exports, has('end')), NEAREST, 'desc');
      }
    } else {
      // Its ends, or the nearest records in which it did not have the address.
      this.#ask(all(session, atMost('time', from - 1), any(actions('lease-started'), none(here))), 1, 'desc');
      const later = all(session, any(actions('lease-ended'), none(here)));
      if (this.#isNew(later)) this.#underWay.push(this.#readThrough(later));
      if (lease.end !== 'stop') this.#ask(session, NEAREST, 'desc');
      if (lease.evidence.some(({ start }) => start === undefined))
        this.#ask(all(actions('accounting-on'), router, during(proven)), 10, 'asc');
    }
    if (covers([proven], this.#period)) return;
    const others = all(here, this.#own, none(all(session, isExactly('account', record.account))));
    this.#ask(all(others, REQUESTS, atLeast('time', to + 1)), 1, 'asc');
    if (proven.to >= to) return;
    this.#ask(all(others, ROWS, isExactly('nas', record.nas), between('start', proven.to, to)), ROWS_AT_FIRST, 'desc');
    if (record.source === 'radacct') this.#ask(all(others, REQUESTS, between('time', proven.to, to)), 1, 'asc');
    this.#ask(all(actions('accounting-on', 'accounting-off'), router, atLeast('time', proven.to)), 10, 'asc');
  }

  /** Another account's session anywhere in a row's period shows the row to be wrong. */
  #askForRivals(lease: Lease): void {
    const { account, record } = lease;
    const claimed = claimedBy(lease);
    if (account === undefined || claimed.from > claimed.to) return;
    const around = networksAround(this.#subscriber.ip);
    const asWide = among('network', around.slice(0, around.indexOf(lease.network) + 1));
    const rivals = all(this.#own, asWide, has('account'), none(among('account', [account])), is('nas', record.nas));
    const rows = all(
      ROWS,
      has('nas'),
      any(between('start', claimed.from, claimed.to), between('end', claimed.from, claimed.to)),
    );
    this.#ask(all(rivals, any(all(REQUESTS, between('time', claimed.from, claimed.to)), rows)), NEAREST, 'desc');
  }

  async #readRows(): Promise<void> {
    const rows = all(this.#own, rowsDuring(this.#period));
    if ((await this.#find(rows, ROWS_AT_FIRST, 'desc')) < ROWS_AT_FIRST) return;
    // Each export of radacct leaves open rows, of which only the latest can matter.
    const open = all(has('nas'), lacks('end'));
    await this.#find(all(rows, open), ROWS_AT_FIRST, 'desc');
    const scan = new Scan(this.#reader, { streams: ['account'], filter: all(rows, none(open)) }, 'desc');
    while (!scan.done && scan.count < MOST_ROWS) this.#keep(await scan.next());
    this.#cut ||= !scan.done;
  }

  /** Reads all in the period and the first after it. Returns false if there are more. */
  async #readThrough(condition: Filter): Promise<boolean> {
    const filter = all(condition, atLeast('time', this.#period.from));
    const scan = new Scan(this.#reader, { streams: ['account'], filter }, 'asc', NEAREST);
    for (let last = -Infinity; !scan.done && last <= this.#period.to; ) {
      const page = await scan.next();
      this.#keep(page);
      last = page.at(-1)?.time ?? last;
    }
    return scan.done;
  }

  #isNew(...search: unknown[]): boolean {
    const key = JSON.stringify(search);
    return !this.#asked.has(key) && Boolean(this.#asked.add(key));
  }

  #ask(filter: Filter, size: number, order: Order): void {
    if (this.#isNew(filter, order)) this.#underWay.push(this.#find(filter, size, order));
  }

  async #find(filter: Filter, size: number, order: Order): Promise<number> {
    const found = await this.#reader.find({ streams: ['account'], filter }, size, order);
    this.#keep(found);
    return found.length;
  }

  #keep(found: readonly LogRecord[]): void {
    for (const record of found) {
      this.#records.push(leaseRecordOf(record.id, record.document));
      this.#stored.set(record.id, record);
    }
  }
}

function poolOf({ nas, vrfName, networks }: LeaseRecord): Filter {
  return all(is('nas', nas), isExactly('vrfName', vrfName), among('network', networks));
}

function unless(filters: readonly Filter[]): Filter | undefined {
  const distinct = new Map(filters.map((filter) => [JSON.stringify(filter), filter]));
  return distinct.size > 0 ? none(...distinct.values()) : undefined;
}
