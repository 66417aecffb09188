import { datingsOf, type Lease, SKEW_ROUNDING_MS } from '../../accounts/leases/lease.ts';
import { leasesOf } from '../../accounts/leases/leases.ts';
import { leaseRecordOf } from '../../ecs/lease.ts';
import { type Network, parseNetwork } from '../../values/address/network.ts';
import { counted } from '../../values/counted.ts';
import { groupBy } from '../../values/group-by.ts';
import { clockOf } from '../facts/clock.ts';
import { applying, type Note } from '../facts/notes.ts';
import { summaries } from '../facts/summary.ts';
import { all, among, any, atLeast, atMost, between, during, type Filter, is } from '../reader/filter.ts';
import { includes, instant, measurable, type Period, type Skew, spanOf, stamped, unstamped } from '../reader/period.ts';
import type { Reader } from '../reader/reader.ts';
import type { LogRecord, Order } from '../reader/record.ts';
import { AccountNames, type Attribution } from './account-names.ts';
import { type FoundLeases, findLeases, REQUESTS, rowsDuring } from './lease-search.ts';
import { datingsIn, isRestated, type LeaseView, viewOf } from './lease-view.ts';
import type { Line } from './line.ts';

/** Records read on each side of the period, for sessions that sent none within it. */
const NEAREST = 50;
/** The engines allow 1,024 clauses in a query. */
const MOST_TIMED = 150;

/** Whether a record is the account's, or may be, as another account has a claim to it too. */
export type Claim = 'own' | 'contested' | undefined;

/** One account, or one line, over all its addresses: which records to search for, and which of those are really its own. */
export class AccountHistory {
  /** Its leases in the period, oldest first. */
  readonly leases: readonly LeaseView[];
  /** The lease records that were read for them. */
  readonly records: readonly LogRecord[];
  /** Matches more than is its own, so ask `claimTo` of what it finds. */
  readonly filter: Filter;
  readonly names: AccountNames;
  /** Set if that is what the name stands for. */
  readonly line: Line | undefined;
  readonly #account: string;
  readonly #counts = { unproven: 0, contested: 0, others: 0 };

  private constructor(
    reader: Reader,
    account: string,
    line: Line | undefined,
    filter: Filter,
    leases: LeaseView[],
    records: LogRecord[],
  ) {
    [this.#account, this.line, this.filter, this.leases, this.records] = [account, line, filter, leases, records];
    this.names = new AccountNames(reader);
  }

  static async open(reader: Reader, account: string, asked: Period, line?: Line): Promise<AccountHistory> {
    // Which NAT serves it is not known yet, so any one's clock error counts.
    const exporters = (await summaries(reader)).map(({ exporter }) => exporter);
    const skew = measurable(await clockOf(reader, exporters, asked));
    const period = unstamped(stamped(asked, skew), skew);
    const own = line?.filter ?? among('account', [account]);
    const records = (await reader.has('account')) ? await recordsNaming(reader, own, period) : [];
    const claimed = leasesOf(records.map(({ id, document }) => leaseRecordOf(id, document)));
    const views = new Map<string, LeaseView>();
    // Others' records may end these leases, or a later import overrule them.
    const confirming = claimed.flatMap((lease) => datingsIn(lease, period).map((part) => confirm(reader, lease, part)));
    for (const found of await Promise.all(confirming)) {
      records.push(...found.records.values());
      for (const lease of found.leases) {
        const isOwn = line ? line.has(lease) : lease.account === account;
        if (!isOwn || datingsIn(lease, period).length === 0 || isRestated(lease, found.leases)) continue;
        const view = viewOf(lease, lease.superseded ? 'superseded' : 'holder', found);
        views.set(`${view.from ?? ''} ${view.network} ${view.role} ${lease.record.key}`, view);
      }
    }
    const leases = [...views].sort(([a], [b]) => (a < b ? -1 : 1)).map(([, view]) => view);
    // No record carries a line's name. The empty list matches nothing, which an `any` of no parts would not.
    const filter = any(line ? among('account', []) : own, ...addressFilters(claimed, skew));
    return new AccountHistory(reader, account, line, filter, leases, records);
  }

  /** Its addresses at any time, since a block may be older than the lease under which it is used. */
  get addresses(): Filter {
    return among('subscriberIp', [...new Set(this.leases.map(({ network }) => network))]);
  }

  /** To the records of one session, at `times` by the NAT's clock. */
  async claimTo(records: readonly [LogRecord, ...LogRecord[]], times: Period): Promise<Claim> {
    const named = await this.names.of(records, times);
    if (this.line) return this.#claimOfLine(this.line, named, times);
    const { account, verdict, contenders, stamp } = named;
    if (account === this.#account) this.#counts.unproven += Number(verdict !== 'certain');
    if ((account ?? stamp) === this.#account) return 'own';
    const contested = contenders.includes(this.#account);
    if (contested) this.#counts.contested++;
    else this.#counts.others += Number(records.some((record) => record.account === this.#account));
    return contested ? 'contested' : undefined;
  }

  /** An account may have several lines, and a line's leases may name no account. */
  #claimOfLine(line: Line, { account, verdict, leases, usedElsewhere }: Attribution, times: Period): Claim {
    const holding = leases.filter((lease) => account === undefined || lease.account === account);
    const own = holding.filter((lease) => line.has(lease));
    if (own.length === 0) return undefined;
    const unnamed = account === undefined;
    if (holding.some((lease) => line.has(lease) === false) || verdict === 'ambiguous' || (unnamed && usedElsewhere)) {
      this.#counts.contested++;
      return 'contested';
    }
    const proven = (unnamed || verdict === 'certain') && own.some((lease) => includes(lease.proven, times));
    this.#counts.unproven += Number(!proven);
    return 'own';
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
    const elsewhere = this.line ? "The address's history has them." : 'An export as CSV has them.';
    const rest = contestedAre === 'listed' ? 'Their account_verdict says so.' : elsewhere;
    const accounts = new Set(this.leases.flatMap(({ account, role }) => (role === 'holder' && account) || []));
    const routers = new Set(this.leases.map(({ nas }) => nas));
    return applying({
      'line-shared':
        this.line &&
        (accounts.size > 1 || routers.size > 1) &&
        `These records may be several customers': the leases of ${this.#account} name ${counted(accounts.size, 'account')} on ${counted(routers.size, 'router')}.`,
      'account-unproven':
        unproven > 0 && `Records that rest on a lease that is not proven for their time: ${unproven}.`,
      'account-contested':
        contested > 0 &&
        `Records ${contestedAre} that may as well be another ${this.line ? 'line' : 'account'}'s: ${contested}. ${rest}`,
      'account-stamped': others > 0 && `Records left out that carry this name against what the leases say: ${others}.`,
    });
  }
}

/** Its own lease records, by which its leases are as long as they can be. */
async function recordsNaming(reader: Reader, own: Filter, period: Period): Promise<LogRecord[]> {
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
