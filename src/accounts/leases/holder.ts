import { type Address, formatAddress } from '../../values/address/address.ts';
import { contains, maskAddress, type Network, parseNetwork } from '../../values/address/network.ts';
import { covers, datedByArrival, type Lease, meet, type Span, START_SLACK_MS } from './lease.ts';

/** An inside address as one NAT logged it. */
export interface Subscriber {
  readonly ip: Address;
  readonly vrf: number | undefined;
  readonly exporter: string | undefined;
  /** It is behind no NAT, so a lease counts whatever VRF and exporters it names. */
  readonly anywhere?: true;
}

export interface Holder {
  readonly verdict: 'certain' | 'probable' | 'ambiguous' | 'none';
  /** Set if the verdict is certain or probable. */
  readonly account: string | undefined;
  /** The leases that bear on the time. */
  readonly leases: readonly Lease[];
  /** Why it is not certain, unless there are no such leases. */
  readonly doubt?: 'contested' | 'unnamed' | 'nearby' | 'other-router' | 'unproven' | 'contradicted' | 'clock';
}

/** Every prefix that contains the address, as lease records write them. */
export function networksAround(ip: Address): string[] {
  const bits = typeof ip === 'number' ? 32 : 128;
  return Array.from({ length: bits + 1 }, (_, length) => `${formatAddress(maskAddress(ip, length))}/${length}`);
}

export function leasesFor(leases: readonly Lease[], { ip, vrf, exporter, anywhere }: Subscriber): Lease[] {
  const here = ({ record }: Lease): boolean =>
    (record.vrf === undefined || record.vrf === vrf) &&
    (!record.exporters || (exporter !== undefined && (record.exporters.includes(exporter) || record.nas === exporter)));
  return leases.filter((lease) => contains(parseNetwork(lease.network) as Network, ip) && (anywhere || here(lease)));
}

/**
 * Who had a subscriber's address in the `moment`, of its `leases`. The `window` around it allows for clocks that differ.
 * Where a router's clock and the arrivals disagree, either may be right: both are asked, and `certain` needs both.
 */
export function holderOf(all: readonly Lease[], moment: Span, window: Span = moment): Holder {
  const valid = all.filter(({ superseded }) => !superseded);
  const stamped = claimsOn(valid, moment, window);
  const arrived = valid.some(({ byArrival }) => byArrival) ? claimsByArrival(valid, moment, window) : stamped;
  const leases = valid.filter((lease) => stamped.leases.includes(lease) || arrived.leases.includes(lease));
  const nobody = (verdict: Holder['verdict'], doubt?: Holder['doubt']): Holder => ({
    verdict,
    account: undefined,
    leases,
    doubt,
  });
  if (leases.length === 0) return nobody('none');

  const [account, ...rivals] = new Set([...stamped.accounts, ...arrived.accounts]);
  if (rivals.length > 0) return nobody('ambiguous', 'contested');
  if (account === undefined) return nobody('none', 'unnamed');
  if (stamped.doubt === 'nearby' && arrived.doubt === 'nearby') return nobody('none', 'nearby');

  let doubt = stamped.doubt === arrived.doubt ? stamped.doubt : ('clock' as const);
  if (leases.some((lease) => lease.account !== account)) doubt = 'other-router';
  return { verdict: doubt ? 'probable' : 'certain', account, leases, doubt };
}

/** What the leases say by one clock. */
interface Claims {
  readonly leases: readonly Lease[];
  readonly accounts: readonly (string | undefined)[];
  readonly doubt: Holder['doubt'];
}

function claimsOn(all: readonly Lease[], moment: Span, window: Span): Claims {
  const near = all.filter((lease) => meet(lease, window));
  const leases = near.filter((lease) => !near.some((other) => outranks(other, lease, window)));
  const proving = leases.filter(({ proven }) => covers([proven], window));
  const live = leases.filter((lease) => !proving.some((other) => displaces(other, lease, window)));
  const proves = (some: readonly Lease[]): boolean =>
    covers(
      some.map(({ proven }) => proven),
      moment,
    );
  let doubt: Holder['doubt'];
  if (!live.some((lease) => meet(lease, moment))) doubt = 'nearby';
  else if (!proves(live)) doubt = 'unproven';
  else if (!proves(live.filter((lease) => !all.some((other) => contradicts(other, lease))))) doubt = 'contradicted';
  return { leases, accounts: live.map(({ account }) => account), doubt };
}

function claimsByArrival(all: readonly Lease[], moment: Span, window: Span): Claims {
  // Late records look like a slow clock, but not if the router's own clock is proven right for that time.
  const punctual = all.filter(
    ({ skewMs, proven, record }) => !skewMs && record.skewMs !== undefined && covers([proven], window),
  );
  const cameLate = (lease: Lease): boolean =>
    skewOf(lease) < 0 && punctual.some(({ record }) => record.nas === lease.record.nas);
  const originals = new Map(all.map((lease) => [cameLate(lease) ? lease : datedByArrival(lease), lease]));
  const claims = claimsOn([...originals.keys()], moment, window);
  return { ...claims, leases: claims.leases.map((lease) => originals.get(lease) as Lease) };
}

/** How far its router's clock is ahead. */
export function skewOf({ skewMs = 0 }: Lease): number {
  return skewMs;
}

const prefixLengthOf = ({ network }: Lease): number => Number(network.slice(network.indexOf('/') + 1));
const scopeOf = ({ record }: Lease): number => Number(record.vrf !== undefined) * 2 + Number(Boolean(record.exporters));
const isListed = ({ record }: Lease): boolean => record.source === 'table';

/** The longest prefix wins, then a lease with a VRF, then one with an exporter; but only for as long as it lasts. */
function outranks(lease: Lease, other: Lease, window: Span): boolean {
  const longer = prefixLengthOf(lease) - prefixLengthOf(other);
  if ((longer || scopeOf(lease) - scopeOf(other)) <= 0) return false;
  // A list may be out of date, so it hides neither what a router reported nor a later list of the same address.
  if (isListed(lease) && (!isListed(other) || (longer === 0 && other.record.time > lease.record.time))) return false;
  // A session that may be over must not hide another that has the whole prefix.
  const span = longer > 0 && !isListed(other) ? lease.proven : lease;
  return covers([span], { from: Math.max(other.from, window.from), to: Math.min(other.to, window.to) });
}

/** The part of a row in which another account's session shows it to be wrong. Its very ends may touch a neighbour's. */
export function claimedBy({ proven }: Lease): Span {
  return { from: proven.from + START_SLACK_MS, to: proven.to - START_SLACK_MS };
}

/** A row states its whole period at once. If it is wrong about a part, the rest of it is no proof. */
function contradicts(session: Lease, row: Lease): boolean {
  if (row.record.source === 'radius' || isListed(session) || (session.account ?? row.account) === row.account)
    return false;
  const sameAddress =
    prefixLengthOf(session) <= prefixLengthOf(row) && (isListed(row) || session.record.nas === row.record.nas);
  return sameAddress && meet(session.proven, claimedBy(row));
}

/** Routers that share a pool hand an address on, and so a session last seen before the proven one began is likely over. */
function displaces(proving: Lease, lease: Lease, window: Span): boolean {
  const { record, proven } = lease;
  const elsewhere = record.nas !== proving.record.nas && record.vrfName === proving.record.vrfName;
  return !isListed(lease) && !isListed(proving) && elsewhere && proven.to < Math.min(proving.proven.from, window.from);
}
