import { holderOf } from '../../accounts/leases/holder.ts';
import { type Lease, meet } from '../../accounts/leases/lease.ts';
import { leasesOf } from '../../accounts/leases/leases.ts';
import { leaseRecordOf } from '../../ecs/lease.ts';
import { type Network, parseNetwork } from '../../values/address/network.ts';
import { groupBy } from '../../values/group-by.ts';
import { DAY_MS } from '../../values/time/units.ts';
import { all, among, any, atLeast, atMost, between, during, type Filter, is } from '../search/filter.ts';
import type { LogRecord } from '../search/record.ts';
import { Scan } from '../search/scan.ts';
import type { Period, Store } from '../search/store.ts';
import { type Joined, leasesOfRecords, subscriberOf } from './join.ts';
import { type FoundLeases, findLeases, REQUESTS, rowsDuring } from './lease-search.ts';
import { isRestated, type LeaseView, viewOf } from './lease-view.ts';

/** Records read on each side of the period, for sessions that sent none within it. */
const NEAREST = 50;
/** The engines allow 1,024 clauses in a query. */
const MOST_TIMED = 150;
const MOST_REMEMBERED = 200;

/** One account over all its addresses: which records to search for, and which of those are really its own. */
export class AccountHistory {
  /** Its leases in the period, oldest first. */
  readonly leases: readonly LeaseView[];
  /** Matches more than is its own, so pass what it finds through `own`. */
  readonly filter: Filter;
  readonly #store: Store;
  readonly #account: string;
  readonly #joinable: boolean;
  /** By subscriber and day. */
  readonly #found = new Map<string, Promise<FoundLeases>>();
  readonly #counts = { unproven: 0, contested: 0, others: 0 };

  private constructor(
    store: Store,
    account: string,
    joinable: boolean,
    claimed: readonly Lease[],
    leases: LeaseView[],
  ) {
    [this.#store, this.#account, this.#joinable, this.leases] = [store, account, joinable, leases];
    this.filter = any(among('account', [account]), ...addressFilters(claimed));
  }

  static async open(store: Store, account: string, period: Period): Promise<AccountHistory> {
    const joinable = (await store.find({ streams: ['account'], filter: all() }, 1)).length > 0;
    const claimed = joinable ? await claimedLeases(store, account, period) : [];
    const views = new Map<string, LeaseView>();
    // Others' records may end these leases, or a later import overrule them.
    for (const found of await Promise.all(
      claimed.filter((lease) => meet(lease, period)).map((lease) => confirm(store, lease, period)),
    )) {
      for (const lease of found.leases) {
        if (lease.account !== account || !meet(lease, period) || isRestated(lease, found.leases)) continue;
        const view = viewOf(lease, lease.superseded ? 'superseded' : 'holder', found);
        views.set(`${view.from ?? ''} ${view.network} ${view.role} ${lease.record.key}`, view);
      }
    }
    const leases = [...views].sort(([a], [b]) => (a < b ? -1 : 1)).map(([, view]) => view);
    return new AccountHistory(store, account, joinable, claimed, leases);
  }

  async own(page: readonly LogRecord[]): Promise<LogRecord[]> {
    if (this.#found.size > MOST_REMEMBERED) this.#found.clear();
    const owned = await Promise.all(page.map((record) => this.#owns(record)));
    return page.filter((_, index) => owned[index]);
  }

  /** What qualifies the records that `own` has been given. */
  async notes(): Promise<Joined['notes']> {
    const { unproven, contested, others } = this.#counts;
    const unread = (await this.#store.hidesLeases?.()) === true;
    return [
      unproven > 0 && {
        code: 'account-unproven',
        message: `Records that rest on a lease that is not proven for their time: ${unproven}.`,
      },
      contested > 0 && {
        code: 'account-contested',
        message: `Records left out, as another account has a lease for their time too: ${contested}. The history of the address has them.`,
      },
      others > 0 && {
        code: 'account-stamped',
        message: `Records left out that carry this name against what the leases say: ${others}.`,
      },
      unread && {
        code: 'leases-unread',
        message:
          'This cluster account may not read leases, so only records stamped with the name are found; give it the current investigator role.',
      },
    ].filter((note) => note !== false);
  }

  async #owns(record: LogRecord): Promise<boolean> {
    const stamped = record.account === this.#account;
    if (!this.#joinable || record.realm !== undefined || record.subscriberIp === undefined) return stamped;
    // A delete is of whoever opened the session.
    const time = record.start ?? record.time;
    const [subscriber, from] = [subscriberOf(record), time - (time % DAY_MS)];
    const key = JSON.stringify([subscriber, from]);
    const finding = this.#found.get(key) ?? findLeases(this.#store, subscriber, { from, to: from + DAY_MS - 1 });
    this.#found.set(key, finding);
    const known = leasesOfRecords((await finding).leases, [record]);
    const { account, verdict, leases } = holderOf(known, { from: time, to: time });
    const isOwn = (lease: Lease): boolean => lease.account === this.#account;
    if (account === this.#account) this.#counts.unproven += Number(verdict !== 'certain');
    else if (leases.some(isOwn)) this.#counts.contested++;
    else if (stamped && leases.length === 0 && !known.some(isOwn)) return true;
    else this.#counts.others += Number(stamped);
    return account === this.#account;
  }
}

/** The leases by the account's own records alone, which are as long as they can be. */
async function claimedLeases(store: Store, account: string, period: Period): Promise<Lease[]> {
  const search = (...parts: Filter[]) => ({
    streams: ['account'] as const,
    filter: all(is('account', account), ...parts),
  });
  const records = (
    await Promise.all([
      store.find(search(REQUESTS, atMost('time', period.from - 1)), NEAREST, 'desc'),
      store.find(search(REQUESTS, atLeast('time', period.to + 1), atMost('start', period.to)), NEAREST, 'asc'),
    ])
  )
    .flat()
    .map(({ id, document }) => leaseRecordOf(id, document));
  for await (const page of new Scan(
    store,
    search(any(all(REQUESTS, during(period)), rowsDuring(period))),
    'asc',
  ).pages()) {
    for (const { id, document } of page) records.push(leaseRecordOf(id, document));
  }
  return leasesOf(records);
}

function confirm(store: Store, lease: Lease, period: Period): Promise<FoundLeases> {
  const { vrf, exporters } = lease.record;
  const subscriber = { ip: (parseNetwork(lease.network) as Network).address, vrf, exporter: exporters?.[0] };
  return findLeases(store, subscriber, { from: Math.max(lease.from, period.from), to: Math.min(lease.to, period.to) });
}

function addressFilters(leases: readonly Lease[]): Filter[] {
  const byNetwork = groupBy(leases, ({ network }) => network);
  if (byNetwork.size > MOST_TIMED) return [among('subscriberIp', [...byNetwork.keys()])];
  return Array.from(byNetwork, ([network, own]) => {
    const [from, to] = [Math.min(...own.map((lease) => lease.from)), Math.max(...own.map((lease) => lease.to))];
    return all(is('subscriberIp', network), any(between('time', from, to), between('start', from, to)));
  });
}
