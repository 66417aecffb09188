import { type Holder, holderOf, leasesFor, skewOf } from '../../accounts/leases/holder.ts';
import { datingsOf, type Lease, meet } from '../../accounts/leases/lease.ts';
import { iso } from '../../values/time/parse.ts';
import type { Note } from '../facts/notes.ts';
import { type Holding, type Holdings, recordsOf } from '../holdings/holdings.ts';
import { momentOf, type Question } from '../holdings/question.ts';
import { clipped, instant, overlap, type Period, spanOf, unstamped, widened } from '../reader/period.ts';
import type { LogRecord } from '../reader/record.ts';
import { isOwnSession, type KnownLeases, leasedAddressOf } from './known-leases.ts';
import { isRestated, type LeaseRole, type LeaseView, viewOf } from './lease-view.ts';

/** What a candidate gains. All is absent where neither a lease nor a name is known for the address. */
export interface AccountMembers {
  /** Set if `account_verdict` is certain or probable. */
  readonly account?: string | undefined;
  readonly account_verdict?: Holder['verdict'] | undefined;
  /** The accounts that might be the one, besides `account`. */
  readonly account_contenders?: readonly string[] | undefined;
  readonly leases?: readonly LeaseView[] | undefined;
}

/** The true time asked about, and the period around it that the tolerance allows. */
export interface When {
  readonly moment: Period;
  readonly window: Period;
}

export interface Named extends Pick<Holder, 'account' | 'verdict' | 'leases'> {
  /** The other accounts that might be the one. */
  readonly contenders: readonly string[];
  /** Each completes "The account of ADDRESS …". */
  readonly doubts: readonly (readonly [code: string, text: string])[];
}

const NOT_AS_SEALED = [
  'account-not-as-sealed',
  'rests on lease records that are not as they were sealed: one has been changed, removed or planted, or is yet to be sealed',
] as const;

/** The leases that can be those of these records, all of one subscriber. */
export function leasesOfRecords({ leases }: KnownLeases, records: readonly LogRecord[]): readonly Lease[] {
  if (!records.every(isOwnSession)) return leases;
  const routers = leases.filter(({ record }) => records.some(({ exporter }) => exporter === record.nas));
  const own = routers.filter((lease) => records.some(({ account }) => account === lease.account));
  return own.length > 0 ? own : routers.length > 0 ? routers : leases;
}

/**
 * Whose these records are by the leases: the one rule for lookups, histories, exports and holds. `began` is the earliest
 * that their session can have begun, where that is another time than the one asked about.
 */
export function byLeases(
  known: KnownLeases,
  records: readonly LogRecord[],
  { moment, window }: When,
  began = Infinity,
): Named {
  const holder = holderOf(leasesOfRecords(known, records), moment, window);
  const { account, leases, doubt } = holder;
  const names = [...new Set(leases.flatMap((lease) => lease.account ?? []))];
  const doubts: Named['doubts'][number][] = doubt ? [[`account-${doubt}`, explain(doubt, holder, moment)]] : [];
  if (known.differ || known.elsewhere.some(({ differ }) => differ)) doubts.push(NOT_AS_SEALED);
  if (account === undefined) return { account, verdict: holder.verdict, leases, contenders: names, doubts };

  const own = leases.filter((lease) => lease.account === account);
  // Only a lease that puts this one out of the question there shows that it is for here.
  const rival = known.elsewhere.find(
    (other) =>
      leasesFor(own, leasedAddressOf(other.record)).length === own.length &&
      holderOf(other.leases, moment, window).leases.some((lease) => lease.account === account),
  )?.record;
  if (rival) {
    const where = rival.exporter === records[0]?.exporter ? `in VRF ${rival.vrf}` : `behind exporter ${rival.exporter}`;
    const text =
      `is unknown: that address is in use ${where} too, and the lease of ${account} does not say which it is for; ` +
      "give the router's VRF and exporters in the settings, or a CSV file's VRF in its column";
    return {
      account: undefined,
      verdict: 'ambiguous',
      leases,
      contenders: names,
      doubts: [['account-elsewhere', text]],
    };
  }
  const leased = Math.min(...own.map((lease) => Math.max(...datingsOf(lease).map(({ from }) => from))));
  if (began < leased - (moment.from - window.from)) {
    doubts.push([
      'account-after-session',
      `has a lease from ${iso(leased)}, after the NAT's session began, which may therefore be an earlier holder's`,
    ]);
  }
  if (known.cut) doubts.push(['account-cut', 'rests on lease records that could not all be read']);
  const contenders = names.filter((name) => name !== account);
  return { account, verdict: doubts.length === 0 ? holder.verdict : 'probable', leases, contenders, doubts };
}

/** Names the account behind one candidate. `listed` are the names on their records that a file lists for that address. */
export function accountOf(
  known: KnownLeases,
  listed: readonly string[],
  holdings: Holdings,
  question: Question,
): { members: AccountMembers; notes: Note[] } {
  const [{ record, start = Infinity }] = holdings;
  const [records, when] = [recordsOf(holdings), whenOf(holdings, question)];
  const leases = leasesOfRecords(known, records);
  // A block may stay with an address from one holder to the next.
  const began = record.portStart === undefined ? start - (question.skew?.most ?? 0) : Infinity;
  const leased = byLeases(known, records, when, began);
  const stamps = [...new Set(records.flatMap(({ account }) => account ?? []))];
  // Leases that know of a stamped account on this address, and do not have it there at that time, overrule the stamp.
  const denied = stamps.some((stamp) => listed.includes(stamp) || leases.some(({ account }) => account === stamp));
  const { account, verdict, contenders, doubts } =
    leased.leases.length > 0 ? leased : byStamps(stamps, holdings, question, denied, leases.length > 0);
  const roleOf = (lease: Lease): LeaseRole => {
    if (!leased.leases.includes(lease)) return lease.superseded ? 'superseded' : 'other';
    return account !== undefined && lease.account === account ? 'holder' : 'contender';
  };
  const shown = leases.filter((lease) => (!lease.superseded || meet(lease, when.window)) && !isRestated(lease, leases));
  return {
    members: {
      account,
      account_verdict: shown.length + stamps.length > 0 ? verdict : undefined,
      account_contenders: contenders.length > 0 ? contenders : undefined,
      leases: shown.length > 0 ? shown.map((lease) => viewOf(lease, roleOf(lease), known)) : undefined,
    },
    notes: [...new Set([...doubts, ...(known.differ ? [NOT_AS_SEALED] : [])])].map(([code, text]) => ({
      code,
      message: `The account of ${record.subscriberIp} ${text}.`,
    })),
  };
}

/** Of a period, only the part in which the subscriber had the port counts. */
export function whenOf(holdings: readonly Holding[], question: Question): When {
  const asked = momentOf(question);
  const had = spanOf(holdings.map(({ start = -Infinity, end = Infinity }) => ({ from: start, to: end })));
  const part = clipped(asked, question.skew ? unstamped(had, question.skew) : had);
  const moment = asked.to - asked.from < 1000 || part.from > part.to ? asked : part;
  return { moment, window: widened(moment, question.toleranceMs) };
}

function explain(doubt: NonNullable<Holder['doubt']>, { account, leases }: Holder, moment: Period): string {
  const names = (of: readonly Lease[]): string =>
    new Intl.ListFormat('en-GB').format(new Set(of.map((lease) => lease.account ?? 'one with no name')));
  const own = leases.filter((lease) => lease.account === account);
  if (doubt === 'contested') return `is contested: ${names(leases)} each have a lease at or near that time`;
  if (doubt === 'unnamed') return 'is not named by its lease';
  if (doubt === 'nearby') return `is unknown: the lease of ${names(leases)} is near that time, and does not reach it`;
  if (doubt === 'other-router') {
    return `may instead be ${names(leases.filter((lease) => !own.includes(lease)))}, whose session on another router has no Stop`;
  }
  if (doubt === 'contradicted') return 'rests on a row in whose period a router reported another account there';
  if (doubt === 'clock') {
    const skew = Math.round(Math.max(...own.map((lease) => Math.abs(skewOf(lease)))) / 1000);
    return `rests on a router whose clock differs by ${skew} s from the arrival of its records`;
  }
  const proven = own.map((lease) => lease.proven).filter(({ from, to }) => from <= to);
  const before = Math.max(...proven.filter(({ from }) => from <= moment.from).map(({ to }) => to));
  if (Number.isFinite(before)) return `is proven only up to ${iso(before)}, when its lease was last reported`;
  if (proven.length > 0) return `is proven only from ${iso(Math.min(...proven.map(({ from }) => from)))}`;
  return 'rests on a row that a later import has partly corrected';
}

/** A name on a record is that of the record's own time, so it counts only between two that agree. */
function byStamps(
  stamps: readonly string[],
  holdings: Holdings,
  question: Question,
  denied: boolean,
  leased: boolean,
): Named {
  const [account] = stamps;
  const nobody = (...doubts: Named['doubts']): Named => ({
    account: undefined,
    verdict: 'none',
    leases: [],
    contenders: stamps,
    doubts,
  });
  if (account === undefined)
    return leased
      ? nobody(['account-no-lease', 'is unknown: no lease of that address is known for that time'])
      : nobody();
  const { moment, window } = whenOf(holdings, question);
  const vouches = ({ opening, closing }: Holding): boolean =>
    opening?.account === account &&
    (overlap(instant(opening.time), window) ||
      (closing?.account === account && overlap({ from: opening.time, to: closing.time }, moment)));
  if (stamps.length === 1 && !denied && holdings.some(vouches))
    return { ...nobody(), account, verdict: 'probable', contenders: [] };
  const why = denied ? 'whose lease does not reach that time' : 'but not on both sides of that time alike';
  return nobody([
    stamps.length > 1 ? 'several-accounts' : 'account-stamped',
    `is unknown: its records name ${stamps.join(' and ')}, ${why}`,
  ]);
}
