import { TERMINATE_CAUSES } from '../../decode/radius/dictionary.ts';
import type { LeaseRecord } from '../../ecs/lease.ts';
import { groupBy } from '../../values/group-by.ts';
import { HOUR_MS } from '../../values/time/units.ts';
import { type Lease, meet, NEVER, REST_OF_SECOND, type Span, without } from './lease.ts';

/** Two exports of one session may differ by a wrong time zone; further apart, its id was used again. */
const SAME_SESSION_MS = 26 * HOUR_MS;

/** The leases that rows of files state, with later imports overruling earlier ones. */
export function rowLeases(records: readonly LeaseRecord[]): Lease[] {
  const rows = records.filter(({ action }) => action === 'lease-listed');
  return [...groupBy(rows, ({ key }) => key).values()].flatMap((group) => {
    const stated = group.map((row) => ({ row, ...statedBy(row) }));
    const revised =
      group[0].source === 'table' ? stated.flatMap((each) => revisedRow(each, stated)) : revisedSessions(stated);
    return revised.flatMap(({ row, ...lease }) =>
      row.networks.map((network) => ({ ...lease, account: row.account, network, record: row, evidence: [row] })),
    );
  });
}

function isLater({ row }: Stated, { row: other }: Stated): boolean {
  return row.time > other.time && row.imported?.id !== other.imported?.id;
}

type Stated = Pick<Lease, 'from' | 'to' | 'proven' | 'end' | 'superseded'> & { readonly row: LeaseRecord };

function statedBy({
  source,
  start: from = -Infinity,
  end,
  lastSeen = from,
  cause = '',
}: LeaseRecord): Omit<Stated, 'row'> {
  if (source === 'table') {
    const span = { from, to: (end ?? Infinity) - 1 };
    return { ...span, proven: span, end: end === undefined ? undefined : 'listed' };
  }
  if (end === undefined) return { from, to: Infinity, proven: { from, to: lastSeen }, end: undefined };
  // When a router restarts, the server closes all its open rows, even those whose Stop went missing long before.
  const stopped = cause !== 'NAS-Reboot' && TERMINATE_CAUSES.includes(cause);
  const proven = { from, to: stopped ? end : Math.min(lastSeen, end) };
  return { from, to: end + REST_OF_SECOND, proven, end: stopped ? 'stop' : 'row-closed' };
}

/** A later row wins for its own period. If it is the same account's, its end is that lease's end too. */
function revisedRow(lease: Stated, all: readonly Stated[]): Stated[] {
  const rivals = all.filter((each) => isLater(each, lease) && meet(each, lease));
  if (rivals.length === 0) return [lease];
  const isOwn = ({ row }: Stated): boolean => row.account === lease.row.account;
  if (rivals.some((each) => isOwn(each) && each.from === lease.from && each.to === lease.to)) return [];
  const taken = rivals.map((each): Span => ({ from: each.from, to: isOwn(each) ? Infinity : each.to }));
  // The earlier file was wrong about some of this lease, so the rest of it is no proof.
  const rest = without(lease, taken).map(
    (span): Stated => ({ ...lease, ...span, proven: NEVER, end: span.to < lease.to ? 'corrected' : lease.end }),
  );
  return [{ ...lease, superseded: true }, ...rest];
}

/** Each export has a session's latest state, and they may be imported in any order. One that only goes further corrects nothing. */
function revisedSessions(all: readonly Stated[]): Stated[] {
  const isSame = (a: Stated, b: Stated): boolean => a !== b && Math.abs(a.from - b.from) <= SAME_SESSION_MS;
  const corrects = ({ row: a }: Stated, { row: b }: Stated): boolean =>
    a.start !== b.start || a.account !== b.account || (a.end ?? b.end) !== (b.end ?? a.end);
  const repeats = (a: Stated, b: Stated): boolean =>
    a.proven.to >= b.proven.to && a.to <= b.to && b.row.networks.every((network) => a.row.networks.includes(network));
  const valid = all.filter(
    (lease) => !all.some((each) => isSame(each, lease) && isLater(each, lease) && corrects(each, lease)),
  );
  return all.flatMap((lease) => {
    if (!valid.includes(lease)) return { ...lease, superseded: true };
    const others = valid.filter((each) => isSame(each, lease) && !corrects(each, lease));
    if (others.some((each) => repeats(each, lease) && (!repeats(lease, each) || isLater(each, lease)))) return [];
    // An address that the session had earlier is only in the earlier exports.
    const to = Math.min(...others.map(({ proven }) => proven.to).filter((time) => time > lease.proven.to));
    return to < lease.to ? { ...lease, to, end: 'address-changed' } : lease;
  });
}
