import type { LeaseRecord } from '../../ecs/lease.ts';
import { groupBy } from '../../values/group-by.ts';
import { type Lease, REST_OF_SECOND, START_SLACK_MS } from './lease.ts';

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
  return [...groupBy(sorted, ({ key }) => key).values()]
    .flatMap(sessionsOf)
    .flatMap((session) =>
      [...new Set(session.flatMap(({ networks }) => networks))].flatMap((network) => leasesOn(network, session)),
    );
}

/** A router that reboots may give the same user the same session id again. */
function sessionsOf(records: Records): LeaseRecord[][] {
  const sessions: LeaseRecord[][] = [];
  for (const record of records) {
    const session = sessions.at(-1);
    const last = session?.at(-1);
    const stopped = last?.action === 'lease-ended';
    const began = record.start ?? (stopped ? record.time : -Infinity);
    if (!session || !last || began > last.time + (stopped ? 0 : START_SLACK_MS)) sessions.push([record]);
    // After the Stop, anything else of that session is a repeat that was dated by its arrival.
    else if (!stopped) session.push(record);
  }
  return sessions;
}

function leasesOn(network: string, session: readonly LeaseRecord[]): Lease[] {
  const leases: Lease[] = [];
  for (let first = 0; first < session.length; first++) {
    if (!session[first]?.networks.includes(network)) continue;
    let { account } = session[first] as LeaseRecord;
    let last = first;
    for (let next = session[last + 1]; next && continues(next, network, account); next = session[++last + 1]) {
      account ??= next.account;
    }
    const own = session.slice(first, last + 1) as unknown as Records;
    leases.push(leaseOf(network, account, own, session[first - 1], session[last + 1]));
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
  return { ...lease, to: record.time + MISSED_INTERIMS * intervalOf(own), end: undefined };
}

/** Infinity unless the last records show that the router sends interims. */
function intervalOf(own: Records): number {
  const times = own.flatMap(({ action, time }) => (action === 'lease-updated' ? time : [])).slice(-3);
  const gaps = times.slice(1).map((time, index) => time - (times[index] as number));
  const longest = Math.max(0, ...gaps);
  return longest >= LEAST_INTERVAL_MS / 10 ? Math.max(longest, LEAST_INTERVAL_MS) : Infinity;
}
