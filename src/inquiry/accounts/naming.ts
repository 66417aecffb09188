import { type Holder, skewOf } from '../../accounts/leases/holder.ts';
import { type Lease, meet } from '../../accounts/leases/lease.ts';
import { iso } from '../../values/time/parse.ts';
import type { LogRecord } from '../search/record.ts';
import type { Period } from '../search/store.ts';
import type { FoundLeases } from './lease-search.ts';

/** What the join needs of a subscriber's time on a public port. */
export interface Use {
  readonly record: LogRecord;
  readonly opening?: LogRecord | undefined;
  readonly closing?: LogRecord | undefined;
  readonly start: number | undefined;
  readonly end: number | undefined;
}

/** The time asked about, and the period around it that the tolerance allows. */
export interface When {
  readonly moment: Period;
  readonly window: Period;
}

export interface Named {
  readonly account: string | undefined;
  readonly verdict: Holder['verdict'];
  /** Each completes "The account of ADDRESS …". */
  readonly doubts: [code: string, text: string][];
}

export function byLeases(holder: Holder, best: Use, { cut }: FoundLeases, { moment, window }: When): Named {
  const { account, verdict, leases, doubt } = holder;
  const doubts: Named['doubts'] = doubt ? [[`account-${doubt}`, explain(doubt, holder, moment)]] : [];
  if (account === undefined) return { account, verdict, doubts };
  const began = Math.min(...leases.filter((lease) => lease.account === account).map(({ from }) => from));
  // A block may stay with an address from one holder to the next.
  if (best.record.portStart === undefined && (best.start ?? Infinity) < began - (moment.from - window.from)) {
    doubts.push([
      'account-after-session',
      `has a lease from ${iso(began)}, after the NAT's session began, which may therefore be an earlier holder's`,
    ]);
  }
  if (cut) doubts.push(['account-cut', 'rests on more lease records than could be read']);
  return { account, verdict: doubts.length > 0 ? 'probable' : verdict, doubts };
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
export function byStamps(
  stamps: readonly string[],
  uses: readonly Use[],
  { moment, window }: When,
  denied: boolean,
): Named {
  const [account] = stamps;
  if (account === undefined) return { account, verdict: 'none', doubts: [] };
  const vouches = ({ opening, closing }: Use): boolean =>
    opening?.account === account &&
    (meet({ from: opening.time, to: opening.time }, window) ||
      (closing?.account === account && opening.time <= moment.to && closing.time >= moment.from));
  if (stamps.length === 1 && !denied && uses.some(vouches)) return { account, verdict: 'probable', doubts: [] };
  const why = denied ? 'whose lease does not reach that time' : 'but not on both sides of that time alike';
  return {
    account: undefined,
    verdict: 'none',
    doubts: [
      [
        stamps.length > 1 ? 'several-accounts' : 'account-stamped',
        `is unknown: its records name ${stamps.join(' and ')}, ${why}`,
      ],
    ],
  };
}
