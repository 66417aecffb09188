import { TERMINATE_CAUSES } from '../../decode/radius/dictionary.ts';
import type { LeaseRecord } from '../../ecs/lease.ts';
import { groupBy } from '../../values/group-by.ts';
import { DAY_MS, HOUR_MS, MINUTE_MS } from '../../values/time/units.ts';
import { type Lease, meet, NEVER, REST_OF_SECOND, type Span, shareAddress, without } from './lease.ts';
import { lapseAfter } from './sessions.ts';

/** Two exports of one session differ by up to this much if one was read in a wrong time zone. */
export const WRONG_ZONE_MS = 14 * HOUR_MS;
const ZONE_STEP_MS = 15 * MINUTE_MS;
/** A row's times come from different requests, each of which may have been delayed. */
const DELAY_MS = MINUTE_MS;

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

function statedBy(row: LeaseRecord): Omit<Stated, 'row'> {
  const { start: from = -Infinity, end, lastSeen, sessionTimeMs } = row;
  if (row.source === 'table') {
    const span = { from, to: (end ?? Infinity) - 1 };
    return { ...span, proven: span, end: end === undefined ? undefined : 'listed' };
  }
  if (end === undefined) {
    const proven = provenUpTo(lastSeen ?? from + (sessionTimeMs ?? 0), row);
    return { from, to: Infinity, proven, end: undefined };
  }
  // A server that closes a row itself also works the session time out, so that alone proves nothing.
  const stopped = isStop(row);
  const proven = provenUpTo(stopped ? end : Math.min(lastSeen ?? from, end), row);
  return {
    from,
    to: end + REST_OF_SECOND,
    proven,
    end: stopped && proven.to >= end - DELAY_MS ? 'stop' : 'row-closed',
  };
}

/** A session that is shorter than its row may lie at either end of it, unless an update shows that it is the start. */
function provenUpTo(
  reported: number,
  { start = reported, lastSeen = start, sessionTimeMs = Infinity }: LeaseRecord,
): Span {
  const [latestStart, earliestEnd] = [reported - sessionTimeMs, start + sessionTimeMs];
  const updated = lastSeen <= earliestEnd + DELAY_MS ? Math.min(lastSeen, earliestEnd) : start;
  if (latestStart <= updated + DELAY_MS) return { from: start, to: Math.min(reported, earliestEnd) };
  return latestStart <= earliestEnd ? { from: latestStart, to: earliestEnd } : { from: start, to: updated };
}

/** Rows whose Stop went missing are closed by the server when their router restarts, or by an administrator's script. */
function isStop({ cause = '', start = 0, lastSeen = start, end = lastSeen, sessionTimeMs }: LeaseRecord): boolean {
  if (cause === 'NAS-Reboot' || !TERMINATE_CAUSES.includes(cause)) return false;
  const lapsed = end - lastSeen > lapseAfter(Math.min(lastSeen - start, DAY_MS));
  const [timed, byAdmin] = [sessionTimeMs !== undefined, cause.startsWith('Admin-')];
  return lapsed ? timed && !byAdmin : timed || !byAdmin;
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

/** Routers use an id again, so the rows must have more in common. */
function isSameSession(a: Stated, b: Stated): boolean {
  if (a === b) return false;
  const [apart, sameAddress] = [Math.abs(a.from - b.from), shareAddress(a.row, b.row)];
  if (a.row.account !== b.row.account) return apart === 0 && sameAddress;
  if (apart <= DELAY_MS) return apart === 0 || Math.max(a.from, b.from) < Math.min(a.to, b.to) - REST_OF_SECOND;
  const sameLength = a.to - a.from === b.to - b.from || a.row.end === undefined || b.row.end === undefined;
  return apart <= WRONG_ZONE_MS && apart % ZONE_STEP_MS === 0 && sameAddress && sameLength;
}

/** Each export has a session's latest state, and they may be imported in any order. One that only goes further corrects nothing. */
function revisedSessions(all: readonly Stated[]): Stated[] {
  const corrects = ({ row: a }: Stated, { row: b }: Stated): boolean =>
    a.start !== b.start || a.account !== b.account || (a.end ?? b.end) !== (b.end ?? a.end);
  const repeats = (a: Stated, b: Stated): boolean =>
    a.proven.to >= b.proven.to && a.to <= b.to && b.row.networks.every((network) => a.row.networks.includes(network));
  const valid = all.filter(
    (lease) => !all.some((each) => isSameSession(each, lease) && isLater(each, lease) && corrects(each, lease)),
  );
  return all.flatMap((lease) => {
    if (!valid.includes(lease)) return { ...lease, superseded: true };
    const others = valid.filter((each) => isSameSession(each, lease) && !corrects(each, lease));
    if (others.some((each) => repeats(each, lease) && (!repeats(lease, each) || isLater(each, lease)))) return [];
    // An address that the session had earlier is only in the earlier exports.
    const to = Math.min(...others.map(({ proven }) => proven.to).filter((time) => time > lease.proven.to));
    return to < lease.to ? { ...lease, to, end: 'address-changed' } : lease;
  });
}
