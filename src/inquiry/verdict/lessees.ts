import type { Lease } from '../../accounts/leases/lease.ts';
import { groupBy } from '../../values/group-by.ts';
import { iso } from '../../values/time/parse.ts';
import { viewOf } from '../accounts/lease-view.ts';
import { byLeases } from '../accounts/naming.ts';
import { applying, type Note } from '../facts/notes.ts';
import { momentOf } from '../holdings/question.ts';
import { byStart, widened } from '../reader/period.ts';
import type { Candidate } from './answer.ts';
import type { Facts } from './facts.ts';

export interface Lessees {
  /** One for each account. */
  readonly candidates: readonly Candidate[];
  /** There is one, and its leases enclose the time. */
  readonly proven: boolean;
  readonly notes: readonly Note[];
}

/** Who had an address that no NAT translated. Its leases are all the records that there are. */
export function lesseesOf({ untranslated, question }: Facts): Lessees {
  if (!untranslated) return { candidates: [], proven: false, notes: [] };
  const moment = momentOf(question);
  // No VRF or NAT tells two such leases apart, so neither outranks the other by naming one.
  const unscoped = new Map(
    untranslated.leases.map((lease) => [
      { ...lease, record: { ...lease.record, vrf: undefined, exporters: undefined } },
      lease,
    ]),
  ) as Map<Lease, Lease>;
  const when = { moment, window: widened(moment, question.toleranceMs) };
  const named = byLeases({ ...untranslated, leases: [...unscoped.keys()] }, [], when);
  const bearing = named.leases.map((lease) => unscoped.get(lease) as Lease).sort(byStart);
  const accounts = [...groupBy(bearing, ({ account }) => account)].sort(
    ([a], [b]) => Number(b === named.account) - Number(a === named.account),
  );
  const proven = named.verdict === 'certain' && !untranslated.besideSubscribers && !untranslated.oncePooled;
  const candidates = accounts.map(([account, own]): Candidate => {
    const leases = own.map((lease) => viewOf(lease, account === named.account ? 'holder' : 'contender', untranslated));
    const holdings = own.map(({ from, to }, at) => ({
      start: Number.isFinite(from) ? iso(from) : null,
      end: leases[at]?.until ? iso(to) : null,
      public: { ip: question.ip },
    }));
    return {
      subscriber: { ip: question.ip },
      untranslated: true,
      account,
      account_verdict: account === undefined ? 'none' : proven ? 'certain' : 'probable',
      leases,
      ...(holdings[0] as Candidate['holdings'][number]),
      reason: `the address is not translated, and its lease ${named.verdict === 'certain' ? 'encloses' : 'is at or near'} the time`,
      holdings,
      evidence: [],
    };
  });
  const notes = [
    ...named.doubts.map(([code, text]) => ({ code, message: `The account of ${question.ip} ${text}.` })),
    ...applying({
      'once-pooled':
        untranslated.oncePooled &&
        candidates.length > 0 &&
        "A NAT gave this address out at another time within the lease, so the lease's dates cannot be right.",
      'inside-network':
        untranslated.besideSubscribers &&
        candidates.length > 0 &&
        'Addresses near this one are behind a NAT, so the internet may have seen it from another network than yours.',
    }),
  ];
  return { candidates, proven, notes };
}
