import type { LeaseRecord } from '../../ecs/lease.ts';
import { groupBy } from '../../values/group-by.ts';
import { isRestartOf } from '../radius/routers.ts';
import {
  areUnrelated,
  isSkewed,
  type Lease,
  REST_OF_SECOND,
  SKEW_ROUNDING_MS,
  type Span,
  START_SLACK_MS,
} from './lease.ts';

const ORDER = ['lease-started', 'lease-updated', 'lease-ended'];
const MISSED_INTERIMS = 3;
/** Interims that an event triggered come sooner than the periodic ones, which are at least this far apart (RFC 2869 5.16). */
const LEAST_INTERVAL_MS = 600_000;

type Records = readonly [LeaseRecord, ...LeaseRecord[]];

/** The leases that each session's own records show, in whatever order and however often those came. */
export function sessionLeases(records: readonly LeaseRecord[]): Lease[] {
  const sorted = records
    .filter(({ action }) => ORDER.includes(action))
    .sort((a, b) => a.time - b.time || ORDER.indexOf(a.action) - ORDER.indexOf(b.action) || (a.id < b.id ? -1 : 1));
  const restarts = records.filter(({ action }) => action === 'accounting-on');
  return [...groupBy(sorted, ({ key }) => key).values()]
    .flatMap((own) => sessionsOf(own, restarts))
    .flatMap((session) =>
      [...new Set(session.flatMap(({ networks }) => networks))].flatMap((network) => leasesOn(network, session)),
    );
}

/** A router may use a session id again: after a reboot, as soon as it is free, or in another VRF. */
function sessionsOf(records: Records, restarts: readonly LeaseRecord[]): LeaseRecord[][] {
  const sessions: LeaseRecord[][] = [];
  for (const record of records) {
    const distance = ([first]: readonly LeaseRecord[]): number =>
      Math.abs((record.start ?? record.time) - (first?.start ?? record.time));
    const [session] = sessions
      .filter((each) => mayFollow(record, each, restarts))
      .reverse()
      .sort((a, b) => (record.start === undefined ? 0 : distance(a) - distance(b)));
    if (!session) sessions.push([record]);
    // After the Stop, anything else of that session is a repeat that was dated by its arrival.
    else if (session.at(-1)?.action !== 'lease-ended') session.push(record);
  }
  return sessions;
}

function mayFollow(record: LeaseRecord, session: readonly LeaseRecord[], restarts: readonly LeaseRecord[]): boolean {
  const last = session.at(-1) as LeaseRecord;
  if (areUnrelated(record, last)) return false;
  // Only its session time shows that a session outlived its router's restart.
  const parts = (restart: LeaseRecord): boolean =>
    restart.time > last.time && restart.time < record.time && isRestartOf(restart, record);
  if (last.action !== 'lease-ended')
    return record.start === undefined ? !restarts.some(parts) : record.start <= last.time + START_SLACK_MS;
  // The next session can begin in the second of the Stop.
  return record.time === last.time || (record.start ?? record.time) < last.time - SKEW_ROUNDING_MS;
}

function leasesOn(network: string, session: readonly LeaseRecord[]): Lease[] {
  const leases: Lease[] = [];
  const skewAt = skewsIn(session);
  for (let first = 0; first < session.length; first++) {
    if (!session[first]?.networks.includes(network)) continue;
    let { account } = session[first] as LeaseRecord;
    let last = first;
    for (let next = session[last + 1]; next && continues(next, network, account); next = session[++last + 1]) {
      account ??= next.account;
    }
    const own = session.slice(first, last + 1) as unknown as Records;
    const lease = leaseOf(network, account, own, session[first - 1], session[last + 1]);
    leases.push(withSkew(lease, skewAt(own[0]), skewAt(lease.record)));
    first = last;
  }
  return leases;
}

function continues({ action, networks, account: named }: LeaseRecord, network: string, account?: string): boolean {
  const hasAddress = networks.includes(network) || (action === 'lease-ended' && networks.length === 0);
  return hasAddress && (named === undefined || account === undefined || named === account);
}

/** `before` and `after` are the session's nearest records without the address, which changed somewhere in between. */
function leaseOf(
  network: string,
  account: string | undefined,
  own: Records,
  before: LeaseRecord | undefined,
  after: LeaseRecord | undefined,
): Lease {
  const [first] = own;
  const record = own.at(-1) as LeaseRecord;
  const lease = {
    account,
    network,
    from: before?.time ?? Math.min(first.start ?? Infinity, first.time),
    proven: { from: first.time, to: record.time },
    record,
    evidence: [...(before ? [before] : []), ...own, ...(after ? [after] : [])],
  };
  if (record.action === 'lease-ended') return { ...lease, to: record.time + REST_OF_SECOND, end: 'stop' };
  if (after) return { ...lease, to: after.time + REST_OF_SECOND, end: 'address-changed' };
  return { ...lease, to: record.time + lapseAfter(intervalOf(own)), end: undefined };
}

/**
 * How far each record's time is ahead of the arrivals. The least delayed one dates the session's start, and each
 * record's age dates it from there, so neither a delay nor a clock that is set during the session misleads.
 */
function skewsIn(session: readonly LeaseRecord[]): (record: LeaseRecord) => number {
  const began = session.reduce((first, { start = Infinity, skewMs = 0 }) => Math.min(first, start - skewMs), Infinity);
  const greatest = session.reduce((most, { skewMs = 0 }) => Math.max(most, skewMs), -Infinity);
  return ({ start, skewMs }) => {
    const skew = start === undefined ? greatest : start - began;
    return isSkewed(skewMs ?? skew) && isSkewed(skew) ? skew : 0;
  };
}

function withSkew(lease: Lease, atFirst: number, atLast: number): Lease {
  if (atFirst === 0 && atLast === 0) return lease;
  const shifted = ({ from, to }: Span): Span => ({ from: from - atFirst, to: to - atLast });
  const skewMs = Math.abs(atFirst) > Math.abs(atLast) ? atFirst : atLast;
  return { ...lease, skewMs, byArrival: { ...shifted(lease), proven: shifted(lease.proven) } };
}

/** The longest between the last few interims. */
function intervalOf(own: Records): number {
  const times = own.flatMap(({ action, time }) => (action === 'lease-updated' ? time : [])).slice(-3);
  const gaps = times.slice(1).map((time, index) => time - (times[index] as number));
  return Math.max(0, ...gaps);
}

/** How long a session may go unreported. Infinity unless the interval shows that its router sends periodic interims. */
export function lapseAfter(intervalMs: number): number {
  return intervalMs >= LEAST_INTERVAL_MS / 10 ? MISSED_INTERIMS * Math.max(intervalMs, LEAST_INTERVAL_MS) : Infinity;
}
