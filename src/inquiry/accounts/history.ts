import { datingsOf, type Lease, SKEW_ROUNDING_MS } from '../../accounts/leases/lease.ts';
import { leasesOf } from '../../accounts/leases/leases.ts';
import { leaseRecordOf } from '../../ecs/lease.ts';
import { type Network, parseNetwork } from '../../values/address/network.ts';
import { groupBy } from '../../values/group-by.ts';
import { clockOf } from '../facts/clock.ts';
import { applying, type Note } from '../facts/notes.ts';
import { summaries } from '../facts/summary.ts';
import { all, among, any, atLeast, atMost, between, during, type Filter, is } from '../reader/filter.ts';
import { instant, measurable, type Period, type Skew, spanOf, stamped, unstamped } from '../reader/period.ts';
import type { Reader } from '../reader/reader.ts';
import type { LogRecord, Order } from '../reader/record.ts';
import { AccountNames } from './account-names.ts';
import { type FoundLeases, findLeases, REQUESTS, rowsDuring } from './lease-search.ts';
import { datingsIn, isRestated, type LeaseView, viewOf } from './lease-view.ts';

/** Records read on each side of the period, for sessions that sent none within it. */
const NEAREST = 50;
/** The engines allow 1,024 clauses in a query. */
const MOST_TIMED = 150;

/** Whether a record is the account's, or may be, as another account has a claim to it too. */
export type Claim = 'own' | 'contested' | undefined;

/** One account over all its addresses: which records to search for, and which of those are really its own. */
export class AccountHistory {
  /** Its leases in the period, oldest first. */
  readonly leases: readonly LeaseView[];
  /** The lease records that were read for them. */
  readonly records: readonly LogRecord[];
  /** Matches more than is its own, so ask `claimTo` of what it finds. */
  readonly filter: Filter;
  readonly names: AccountNames;
  readonly #account: string;
  readonly #counts = { unproven: 0, contested: 0, others: 0 };

  private constructor(reader: Reader, account: string, filter: Filter, leases: LeaseView[], records: LogRecord[]) {
    [this.#account, this.filter, this.leases, this.records] = [account, filter, leases, records];
    this.names = new AccountNames(reader);
  }

  static async open(reader: Reader, account: string, asked: Period): Promise<AccountHistory> {
    // Which NAT serves it is not known yet, so any one's clock error counts.
    const exporters = (await summaries(reader)).map(({ exporter }) => exporter);
    const skew = measurable(await clockOf(reader, exporters, asked));
    const period = unstamped(stamped(asked, skew), skew);
    const records = (await reader.has('account')) ? await recordsNaming(reader, account, period) : [];
    const claimed = leasesOf(records.map(({ id, document }) => leaseRecordOf(id, document)));
    const views = new Map<string, LeaseView>();
    // Others' records may end these leases, or a later import overrule them.
    const confirming = claimed.flatMap((lease) => datingsIn(lease, period).map((part) => confirm(reader, lease, part)));
    for (const found of await Promise.all(confirming)) {
      records.push(...found.records.values());
      for (const lease of found.leases) {
        if (lease.account !== account || datingsIn(lease, period).length === 0 || isRestated(lease, found.leases))
          continue;
        const view = viewOf(lease, lease.superseded ? 'superseded' : 'holder', found);
        views.set(`${view.from ?? ''} ${view.network} ${view.role} ${lease.record.key}`, view);
      }
    }
    const leases = [...views].sort(([a], [b]) => (a < b ? -1 : 1)).map(([, view]) => view);
    const filter = any(among('account', [account]), ...addressFilters(claimed, skew));
    return new AccountHistory(reader, account, filter, leases, records);
  }

  /** Its addresses at any time, since a block may be older than the lease under which it is used. */
  get addresses(): Filter {
    return among('subscriberIp', [...new Set(this.leases.map(({ network }) => network))]);
  }

  /** To the records of one session, at `times` by the NAT's clock. */
  async claimTo(records: readonly [LogRecord, ...LogRecord[]], times: Period): Promise<Claim> {
    const { account, verdict, contenders, stamp } = await this.names.of(records, times);
    if (account === this.#account) this.#counts.unproven += Number(verdict !== 'certain');
    if ((account ?? stamp) === this.#account) return 'own';
    const contested = contenders.includes(this.#account);
    if (contested) this.#counts.contested++;
    else this.#counts.others += Number(records.some((record) => record.account === this.#account));
    return contested ? 'contested' : undefined;
  }

  /** A delete is of whoever opened the session. */
  async claimed(page: readonly LogRecord[], ...wanted: Claim[]): Promise<LogRecord[]> {
    const claims = await Promise.all(
      page.map((record) => this.claimTo([record], instant(record.start ?? record.time))),
    );
    return page.filter((_, at) => wanted.includes(claims[at]));
  }

  /** What qualifies the records that it has been asked about. */
  notes(contestedAre: 'listed' | 'left out'): Note[] {
    const { unproven, contested, others } = this.#counts;
    const rest = contestedAre === 'listed' ? 'Their account_verdict says so.' : 'An export as CSV has them.';
    return applying({
      'account-unproven':
        unproven > 0 && `Records that rest on a lease that is not proven for their time: ${unproven}.`,
      'account-contested':
        contested > 0 && `Records ${contestedAre} that may as well be another account's: ${contested}. ${rest}`,
      'account-stamped': others > 0 && `Records left out that carry this name against what the leases say: ${others}.`,
    });
  }
}

/** The account's own lease records, by which its leases are as long as they can be. */
async function recordsNaming(reader: Reader, account: string, period: Period): Promise<LogRecord[]> {
  const own = is('account', account);
  const nearest = (order: Order, ...times: Filter[]): Promise<LogRecord[]> =>
    reader.find({ streams: ['account'], filter: all(own, REQUESTS, ...times) }, NEAREST, order);
  const reachingBack = any(atMost('start', period.to), atLeast('leaseSkewMs', SKEW_ROUNDING_MS + 1));
  const pages = await Promise.all([
    nearest('desc', atMost('time', period.from - 1)),
    nearest('asc', atLeast('time', period.to + 1), reachingBack),
  ]);
  const within = any(all(REQUESTS, during(period)), rowsDuring(period));
  for await (const page of reader.pages('account', all(own, within))) pages.push(page);
  return pages.flat();
}

function confirm(reader: Reader, lease: Lease, period: Period): Promise<FoundLeases> {
  const { vrf, exporters } = lease.record;
  const subscriber = { ip: (parseNetwork(lease.network) as Network).address, vrf, exporter: exporters?.[0] };
  return findLeases(reader, subscriber, period);
}

function addressFilters(leases: readonly Lease[], skew: Skew): Filter[] {
  const byNetwork = groupBy(leases, ({ network }) => network);
  if (byNetwork.size > MOST_TIMED) return [among('subscriberIp', [...byNetwork.keys()])];
  return Array.from(byNetwork, ([network, own]) => {
    const { from, to } = stamped(spanOf(own.flatMap(datingsOf)), skew);
    return all(is('subscriberIp', network), any(between('time', from, to), between('start', from, to)));
  });
}
