import { datingsOf, type Lease } from '../../accounts/leases/lease.ts';
import { iso } from '../../values/time/parse.ts';
import { clipped, overlap, type Period } from '../reader/period.ts';
import type { FoundLeases } from './lease-search.ts';

export type LeaseRole = 'holder' | 'contender' | 'superseded' | 'other';

/** A lease in an answer. */
export type LeaseView = ReturnType<typeof viewOf>;

const bound = (time: number): string | null => (Number.isFinite(time) ? iso(time) : null);

/** Its parts of the period, by its router's clock and by its records' arrival. */
export function datingsIn(lease: Lease, period: Period): Period[] {
  return datingsOf(lease).flatMap(({ from, to }) =>
    overlap({ from, to }, period) ? clipped({ from, to }, period) : [],
  );
}

export function viewOf(lease: Lease, role: LeaseRole, { records }: FoundLeases) {
  const { account, network, proven, record, evidence } = lease;
  const { imported } = record;
  // A session whose next interims are not due yet has not lapsed.
  const running = lease.end === 'lapsed' && lease.to > Date.now();
  const detail = (member: 'callingStation' | 'lineId' | 'imsi'): string | undefined =>
    evidence.findLast((each) => each.key === record.key && each[member] !== undefined)?.[member];
  return {
    account,
    role,
    network,
    vrf: record.vrf,
    source: record.source,
    /** The longest that it can have lasted, both instants included; null for no bound. */
    from: bound(lease.from),
    until: running ? null : bound(lease.to),
    // The part that records enclose.
    ...(proven.from <= proven.to && { proven_from: bound(proven.from), proven_until: bound(proven.to) }),
    ended_by: running ? undefined : lease.end,
    nas: record.nas,
    session_id: record.sessionId,
    calling_station: detail('callingStation'),
    line_id: detail('lineId'),
    imsi: detail('imsi'),
    file: imported && { name: imported.file, sha256: imported.sha256, line: imported.line },
    evidence: evidence.flatMap(({ id }) => records.get(id)?.document ?? []),
  } as const;
}

/** Whether a later import only says the same again, so that there is nothing to show. */
export function isRestated(lease: Lease, all: readonly Lease[]): boolean {
  const same = ({ superseded, account, from, to }: Lease): boolean =>
    !superseded && account === lease.account && from === lease.from && to === lease.to;
  return lease.superseded === true && all.some(same);
}
