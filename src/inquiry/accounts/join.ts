import { type Holder, holderOf, type Subscriber } from '../../accounts/leases/holder.ts';
import { covers, type Lease, meet } from '../../accounts/leases/lease.ts';
import { TAG_RADIUS } from '../../accounts/radius/blocks.ts';
import { type Address, parseAddress } from '../../values/address/address.ts';
import type { CachedStore } from '../search/cached-store.ts';
import { is } from '../search/filter.ts';
import type { LogRecord } from '../search/record.ts';
import { type FoundLeases, findLeases, ownRecords, ROWS } from './lease-search.ts';
import { isRestated, type LeaseRole, type LeaseView, viewOf } from './lease-view.ts';
import { byLeases, byStamps, type Use, type When } from './naming.ts';

/** What a candidate gains. All is absent where neither a lease nor a name is known for the address. */
export interface AccountMembers {
  /** Set if `account_verdict` is certain or probable. */
  readonly account?: string | undefined;
  readonly account_verdict?: Holder['verdict'] | undefined;
  /** The accounts that might be the one, besides `account`. */
  readonly account_contenders?: readonly string[] | undefined;
  readonly leases?: readonly LeaseView[] | undefined;
}

export interface Joined {
  readonly members: AccountMembers;
  readonly notes: readonly { readonly code: string; readonly message: string }[];
  /** The holding is a block from RADIUS, and nothing shows that its two records are of one session. */
  readonly unprovenBlock: boolean;
}

export const UNPROVEN_BLOCK = {
  code: 'radius-block',
  message:
    "The block is from RADIUS, whose losses cannot be seen, and no one session's records span its allocation and its release.",
};

const NO_LEASES: FoundLeases = { leases: [], documents: new Map(), cut: false };

export function subscriberOf({ subscriberIp = '', vrf, exporter }: LogRecord): Subscriber {
  return { ip: parseAddress(subscriberIp) as Address, vrf, exporter };
}

/** A block from RADIUS is its own session's, whoever else has that inside address. */
export function leasesOfRecords(leases: readonly Lease[], records: readonly LogRecord[]): readonly Lease[] {
  if (!records.every(({ tags, account }) => tags.includes(TAG_RADIUS) && account !== undefined)) return leases;
  const routers = leases.filter(({ record }) => records.some(({ exporter }) => exporter === record.nas));
  const own = routers.filter((lease) => records.some(({ account }) => account === lease.account));
  return own.length > 0 ? own : routers.length > 0 ? routers : leases;
}

/** Names the account behind one candidate, given their uses of the port, the strongest first. */
export async function joinAccount(store: CachedStore, uses: readonly [Use, ...Use[]], asked: When): Promise<Joined> {
  const when = narrowed(asked, uses);
  const [best] = uses;
  const { record } = best;
  const records = uses.flatMap(({ opening, closing }) => [opening ?? [], closing ?? []]).flat();
  // With a realm, the address alone does not identify the subscriber.
  const joinable = record.realm === undefined && (await store.holds('account'));
  const subscriber = subscriberOf(record);
  const found = joinable
    ? await store.once(['leases', subscriber, when.window], () => findLeases(store, subscriber, when.window))
    : NO_LEASES;
  const leases = leasesOfRecords(found.leases, records);
  const holder = holderOf(leases, when.moment, when.window);
  const stamps = [...new Set(records.flatMap(({ account }) => account ?? []))];
  // Leases that know of a stamped account on this address, and do not have it there at that time, overrule the stamp.
  const denied = async (): Promise<boolean> =>
    leases.some(({ account }) => account === stamps[0]) ||
    (joinable &&
      stamps.length === 1 &&
      (await store.holds('account', is('account', stamps[0]), ROWS, ownRecords(subscriber))));
  const named =
    holder.leases.length > 0 ? byLeases(holder, best, found, when) : byStamps(stamps, uses, when, await denied());
  if (holder.leases.length + stamps.length === 0 && leases.length > 0) {
    named.doubts.push(['account-no-lease', 'is unknown: no lease of that address is known for that time']);
  }

  const { account, verdict, doubts } = named;
  const roleOf = (lease: Lease): LeaseRole => {
    if (!holder.leases.includes(lease)) return lease.superseded ? 'superseded' : 'other';
    return account !== undefined && lease.account === account ? 'holder' : 'contender';
  };
  const contenders = holder.leases.length > 0 ? holder.leases.flatMap((lease) => lease.account ?? []) : stamps;
  const others = [...new Set(contenders)].filter((name) => name !== account);
  const shown = leases.filter((lease) => (!lease.superseded || meet(lease, when.window)) && !isRestated(lease, leases));
  if (stamps.length > 0 && record.realm === undefined && (await store.hidesLeases())) {
    doubts.push([
      'leases-unread',
      'is as stamped at ingest: this cluster account may not read leases; give it the current investigator role',
    ]);
  }
  const held = { from: best.start ?? -Infinity, to: best.end ?? Infinity };
  return {
    members: {
      account,
      account_verdict: shown.length + stamps.length > 0 ? verdict : undefined,
      account_contenders: others.length > 0 ? others : undefined,
      leases: shown.length > 0 ? shown.map((lease) => viewOf(lease, roleOf(lease), found)) : undefined,
    },
    notes: doubts.map(([code, text]) => ({ code, message: `The account of ${record.subscriberIp} ${text}.` })),
    unprovenBlock:
      record.tags.includes(TAG_RADIUS) &&
      !holder.leases.some((lease) => lease.record.source === 'radius' && covers([lease.proven], held)),
  };
}

/** Of a period, only the part in which the subscriber had the port counts. */
function narrowed(when: When, uses: readonly Use[]): When {
  const { moment, window } = when;
  const from = uses.reduce((first, { start = -Infinity }) => Math.min(first, Math.max(start, moment.from)), Infinity);
  const to = uses.reduce((last, { end = Infinity }) => Math.max(last, Math.min(end, moment.to)), -Infinity);
  if (moment.to - moment.from < 1000 || from > to) return when;
  const tolerance = moment.from - window.from;
  return { moment: { from, to }, window: { from: from - tolerance, to: to + tolerance } };
}
