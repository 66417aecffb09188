import { TERMINATE_CAUSES } from '../../decode/radius/dictionary.ts';
import type { LeaseRecord } from '../../ecs/lease.ts';
import { groupBy } from '../../values/group-by.ts';
import { type Lease, meet, NEVER, REST_OF_SECOND, type Span, without } from './lease.ts';

/** Two exports of one session may differ by a wrong time zone; further apart, its id was used again. */
const SAME_SESSION_MS = 26 * 3_600_000;

/** The leases that rows of files state, with later imports overruling earlier ones. */
export function rowLeases(records: readonly LeaseRecord[]): Lease[] {
  const rows = records.filter(({ action }) => action === 'lease-listed');
  return [...groupBy(rows, ({ key }) => key).values()].flatMap((group) => {
    const stated = group.map((row) => ({ row, ...statedBy(row) }));
    return stated.flatMap((lease) => {
      const { row } = lease;
      const later = stated.filter((each) => each.row.time > row.time && each.row.imported?.id !== row.imported?.id);
      const revised = row.source === 'table' ? revisedRow(lease, later) : revisedSession(lease, later);
      return row.networks.flatMap((network) =>
        revised.map(({ row: _, ...each }) => ({
          ...each,
          account: row.account,
          network,
          record: row,
          evidence: [row],
        })),
      );
    });
  });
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
  return { from, to: end + REST_OF_SECOND, proven, end: stopped ? 'stop' : 'router-restart' };
}

/** A later row wins for its own period. If it is the same account's, its end is that lease's end too. */
function revisedRow(lease: Stated, later: readonly Stated[]): Stated[] {
  const rivals = later.filter((each) => meet(each, lease));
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

/** Each export has a session's latest state. One that only takes it further corrects nothing. */
function revisedSession(lease: Stated, later: readonly Stated[]): Stated[] {
  const same = later.filter(({ from }) => Math.abs(from - lease.from) <= SAME_SESSION_MS);
  const agree = ({ row, from }: Stated): boolean => from === lease.from && row.account === lease.row.account;
  if (!same.every(agree)) return [{ ...lease, superseded: true }];
  // Exports may be imported in any order, and an address that the session had earlier is only in the earlier ones.
  const repeats = (each: Stated): boolean =>
    each.proven.to >= lease.proven.to &&
    each.to <= lease.to &&
    lease.row.networks.every((network) => each.row.networks.includes(network));
  if (same.some(repeats)) return [];
  const moved = same.find((each) => each.proven.to > lease.proven.to && each.proven.to < lease.to);
  return [moved ? { ...lease, to: moved.proven.to, end: 'address-changed' } : lease];
}
