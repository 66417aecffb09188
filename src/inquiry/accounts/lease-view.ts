import { datingsOf, type Lease, type LeaseEnd } from '../../accounts/leases/lease.ts';
import type { LeaseSource } from '../../ecs/lease.ts';
import { iso } from '../../values/time/parse.ts';
import { clipped, overlap, type Period } from '../reader/period.ts';
import type { Identified } from '../reader/record.ts';
import type { FoundLeases } from './lease-search.ts';

export type LeaseRole = 'holder' | 'contender' | 'superseded' | 'other';

/** A lease in an answer. */
export interface LeaseView {
  readonly account: string | undefined;
  readonly role: LeaseRole;
  readonly network: string;
  readonly vrf: number | undefined;
  readonly source: LeaseSource;
  /** The longest that it can have lasted, both instants included; null for no bound. */
  readonly from: string | null;
  readonly until: string | null;
  /** The part that records enclose; absent if there is none. */
  readonly proven_from?: string | null;
  readonly proven_until?: string | null;
  readonly ended_by: LeaseEnd | undefined;
  readonly nas: string | undefined;
  readonly session_id: string | undefined;
  readonly calling_station: string | undefined;
  readonly line_id: string | undefined;
  readonly imsi: string | undefined;
  readonly file: { readonly name: string; readonly sha256: string; readonly line: number | undefined } | undefined;
  readonly evidence: readonly Identified[];
}

const bound = (time: number): string | null => (Number.isFinite(time) ? iso(time) : null);

/** Its parts of the period, by its router's clock and by its records' arrival. */
export function datingsIn(lease: Lease, period: Period): Period[] {
  return datingsOf(lease).flatMap(({ from, to }) =>
    overlap({ from, to }, period) ? clipped({ from, to }, period) : [],
  );
}

export function viewOf(lease: Lease, role: LeaseRole, { records }: FoundLeases): LeaseView {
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
    from: bound(lease.from),
    until: running ? null : bound(lease.to),
    ...(proven.from <= proven.to && { proven_from: bound(proven.from), proven_until: bound(proven.to) }),
    ended_by: running ? undefined : lease.end,
    nas: record.nas,
    session_id: record.sessionId,
    calling_station: detail('callingStation'),
    line_id: detail('lineId'),
    imsi: detail('imsi'),
    file: imported && { name: imported.file, sha256: imported.sha256, line: imported.line },
    evidence: evidence.flatMap(({ id }) => records.get(id)?.document ?? []),
  };
}

/** Whether a later import only says the same again, so that there is nothing to show. */
export function isRestated(lease: Lease, all: readonly Lease[]): boolean {
  const same = ({ superseded, account, from, to }: Lease): boolean =>
    !superseded && account === lease.account && from === lease.from && to === lease.to;
  return lease.superseded === true && all.some(same);
}
