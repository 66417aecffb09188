import { type Holder, holderOf } from '../../accounts/leases/holder.ts';
import { iso } from '../../values/time/parse.ts';
import { DAY_MS } from '../../values/time/units.ts';
import { leasesOfRecords, subscriberOf } from '../accounts/join.ts';
import { type FoundLeases, findLeases } from '../accounts/lease-search.ts';
import { kindOf } from '../lookup/pair.ts';
import type { CachedStore } from '../search/cached-store.ts';
import { clipped, instant, rounded } from '../search/period.ts';
import type { Period } from '../search/store.ts';
import { endOf, lastSeen, mainRecord, recordsOfSession, type Session, startOf } from './session.ts';

/** A line of `export --format ndjson`. Members may be added, never changed. */
export type Row = ReturnType<typeof rowOf>;

interface Account {
  readonly account?: string | undefined;
  readonly account_verdict?: Holder['verdict'] | 'stamped';
  readonly account_contenders?: readonly string[] | undefined;
}

export function rowOf(session: Session, account: Account) {
  const [record, start, end] = [mainRecord(session), startOf(session), endOf(session)];
  const { network, cgnat } = record.document;
  // As the internet saw it, which with NAT64 is not as the subscriber did.
  const far = kindOf(record) === 'session' ? (record.farEnds.at(-1) ?? session.closing?.farEnds.at(-1)) : undefined;
  return {
    start: start === undefined ? null : iso(start),
    end: end === undefined ? null : iso(end),
    last_seen: end === undefined && lastSeen(session) !== start ? iso(lastSeen(session)) : undefined,
    kind: kindOf(record),
    protocol: network?.transport ?? record.protocol,
    direction: record.direction,
    subscriber: { ip: record.subscriberIp, port: record.insidePort, vrf: record.vrf, realm: record.realm },
    ...account,
    public: cgnat?.public,
    destination: far,
    exporter: record.exporter,
    records: recordsOfSession(session).map(({ id }) => id),
  } as const;
}

const MOST_REMEMBERED = 2000;

/** Names the account of each session in a period, by the leases. */
export class AccountNames {
  readonly #store: CachedStore;
  readonly #period: Period;
  readonly #found = new Map<string, Promise<FoundLeases>>();

  constructor(store: CachedStore, period: Period) {
    [this.#store, this.#period] = [store, period];
  }

  async of(session: Session): Promise<Account> {
    const [record, records] = [mainRecord(session), recordsOfSession(session)];
    const stamp = records.find(({ account }) => account !== undefined)?.account;
    const stamped = stamp === undefined ? {} : ({ account: stamp, account_verdict: 'stamped' } as const);
    if (record.realm !== undefined || !record.subscriberIp || !(await this.#store.holds('account'))) return stamped;
    const when =
      kindOf(record) === 'session'
        ? instant(startOf(session) ?? record.time)
        : clipped({ from: startOf(session) ?? -Infinity, to: endOf(session) ?? Date.now() }, this.#period);
    const [subscriber, days] = [subscriberOf(record), rounded(when, DAY_MS)];
    const key = JSON.stringify([subscriber, days]);
    const finding = this.#found.get(key) ?? findLeases(this.#store, subscriber, days);
    if (this.#found.set(key, finding).size > MOST_REMEMBERED) this.#found.clear();
    const known = leasesOfRecords((await finding).leases, records);
    const { account, verdict, leases } = holderOf(known, when);
    // Leases that know of the stamped account, and do not have it there at that time, overrule the stamp.
    if (leases.length === 0) return known.some((lease) => lease.account === stamp) ? {} : stamped;
    const others = [...new Set(leases.flatMap((lease) => lease.account ?? []))].filter((name) => name !== account);
    return { account, account_verdict: verdict, account_contenders: others.length > 0 ? others : undefined };
  }
}
