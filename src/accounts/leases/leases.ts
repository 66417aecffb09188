import type { LeaseRecord } from '../../ecs/lease.ts';
import { groupBy } from '../../values/group-by.ts';
import { isRestartOf } from '../radius/routers.ts';
import { areUnrelated, datedByArrival, isSkewed, type Lease, type LeaseEnd, REST_OF_SECOND } from './lease.ts';
import { rowLeases } from './rows.ts';
import { sessionLeases } from './sessions.ts';

/** The leases that these records show, oldest first. Pure: their order and repeats change nothing. */
export function leasesOf(given: Iterable<LeaseRecord>): Lease[] {
  const records = distinct(given);
  const isVoid = voidAmong(records);
  const valid = records.filter((record) => !isVoid(record));
  const stated = [...sessionLeases(valid), ...rowLeases(valid)];
  const restarts = valid.filter(({ action }) => action === 'accounting-on' || action === 'accounting-off');
  const bounded = [...groupBy(stated, ({ network }) => network).values()].flatMap((onNetwork) => {
    const sessions = onNetwork.filter(({ record, superseded }) => record.source !== 'table' && !superseded);
    return [...boundByEachClock(sessions, restarts), ...onNetwork.filter((lease) => !sessions.includes(lease))];
  });
  const overruled = [...groupBy(records.filter(isVoid), ({ imported }) => imported?.id).values()]
    .flatMap((own) => [...sessionLeases(own), ...rowLeases(own)])
    .map((lease) => ({ ...lease, superseded: true }));
  return [...bounded, ...overruled].sort(
    (a, b) => Math.sign(a.from - b.from) || (`${a.record.id} ${a.network}` < `${b.record.id} ${b.network}` ? -1 : 1),
  );
}

/** A rollover can let an import store its records again, and they still count from the first time. */
function distinct(records: Iterable<LeaseRecord>): LeaseRecord[] {
  return [...groupBy(records, ({ id }) => id).values()].map((copies) =>
    copies.reduce((first, copy) => ((copy.imported?.time ?? 0) < (first.imported?.time ?? 0) ? copy : first)),
  );
}

/** An imported record is void once a later import replaces its file, or has the same request with other contents. */
function voidAmong(records: readonly LeaseRecord[]): (record: LeaseRecord) => boolean {
  const imports = records.filter(({ action }) => action === 'accounts-imported');
  const requestOf = ({ nas, sessionId, action, time }: LeaseRecord): string => `${nas} ${sessionId} ${action} ${time}`;
  const requests = groupBy(
    records.filter(({ imported, source, key }) => imported && source === 'radius' && key),
    requestOf,
  );
  const differs = (a: LeaseRecord, b: LeaseRecord): boolean =>
    !areUnrelated(a, b) && (a.account !== b.account || a.networks.toSorted().join() !== b.networks.toSorted().join());
  return (record) => {
    const { imported } = record;
    if (!imported || record.action === 'accounts-imported') return false;
    const isLater = ({ imported: other }: LeaseRecord): boolean =>
      other !== undefined && other.id !== imported.id && other.time > imported.time;
    return (
      imports.some((each) => isLater(each) && each.imported?.replaces?.includes(imported.sha256)) ||
      (requests.get(requestOf(record)) ?? []).some((each) => isLater(each) && differs(each, record))
    );
  };
}

function boundByEachClock(sessions: readonly Lease[], restarts: readonly LeaseRecord[]): Lease[] {
  const bounded = sessions.map((lease) => bound(lease, sessions, restarts));
  if (!sessions.some(({ byArrival }) => byArrival)) return bounded;
  const arrived = sessions.map(datedByArrival);
  const restarted = restarts.map(({ skewMs = 0, ...restart }) => ({
    ...restart,
    time: restart.time - (isSkewed(skewMs) ? skewMs : 0),
  }));
  return bounded.map((lease, index) => {
    const { from, to, proven } = bound(arrived[index] as Lease, arrived, restarted);
    return { ...lease, byArrival: { from, to, proven } };
  });
}

/** Narrows the parts that a session's own records leave open. Nothing cuts into what they prove. */
function bound(lease: Lease, others: readonly Lease[], restarts: readonly LeaseRecord[]): Lease {
  const { proven, record } = lease;
  let { from, to, end } = lease;
  let cause: LeaseRecord | undefined;
  const endBy = (time: number, why: LeaseEnd, by: LeaseRecord | undefined): void => {
    if (time >= proven.to && time + REST_OF_SECOND < to) [to, end, cause] = [time + REST_OF_SECOND, why, by];
  };
  for (const other of others) {
    if (other === lease || !succeeds(other, lease)) continue;
    if (other.proven.to <= proven.from) from = Math.max(from, other.proven.to);
    const first = other.evidence.find(({ networks }) => networks.includes(other.network));
    // Of two in one second, the one that was stopped came first.
    if (other.proven.to > proven.to || (other.end !== 'stop' && other.proven.from > proven.from))
      endBy(other.proven.from, 'reassigned', first);
  }
  for (const restart of restarts) {
    // One in the second of a Start came before it.
    const after = restart.time > proven.to || restart.action === 'accounting-off';
    if (after && isRestartOf(restart, record)) endBy(restart.time, 'router-restart', restart);
  }
  end ??= Number.isFinite(to) ? 'lapsed' : undefined;
  return { ...lease, from, to, end, evidence: cause ? [...lease.evidence, cause] : lease.evidence };
}

/** Whether the two cannot have had the address at once. Routers may each use it, unless `radius_nas` joins them. */
function succeeds({ record: a, account }: Lease, { record: b, account: other }: Lease): boolean {
  // Each bearer of a mobile subscriber is a session, and they share the address.
  if (account === other && (a.key === b.key || a.imsi !== undefined || a.source !== b.source)) return false;
  if (a.nas === b.nas && a.vrfName === b.vrfName) return true;
  return (a.vrf !== undefined || a.exporters !== undefined) && a.vrf === b.vrf && `${a.exporters}` === `${b.exporters}`;
}
