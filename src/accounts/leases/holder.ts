import { type Address, formatAddress } from '../../values/address/address.ts';
import { contains, maskAddress, type Network, parseNetwork } from '../../values/address/network.ts';
import { covers, type Lease, meet, type Span } from './lease.ts';

/** An inside address as one NAT logged it. */
export interface Subscriber {
  readonly ip: Address;
  readonly vrf: number | undefined;
  readonly exporter: string | undefined;
}

export interface Holder {
  readonly verdict: 'certain' | 'probable' | 'ambiguous' | 'none';
  /** Set if the verdict is certain or probable. */
  readonly account: string | undefined;
  /** The leases that bear on the time. */
  readonly leases: readonly Lease[];
  /** Why it is not certain, unless there are no such leases. */
  readonly doubt?: 'contested' | 'unnamed' | 'nearby' | 'other-router' | 'unproven' | 'clock';
}

/** A router's stamp and an arrival are each cut to the second. */
const ROUNDING_MS = 2000;

/** Every prefix that contains the address, as lease records write them. */
export function networksAround(ip: Address): string[] {
  const bits = typeof ip === 'number' ? 32 : 128;
  return Array.from({ length: bits + 1 }, (_, length) => `${formatAddress(maskAddress(ip, length))}/${length}`);
}

export function leasesFor(leases: readonly Lease[], { ip, vrf, exporter }: Subscriber): Lease[] {
  return leases.filter(
    ({ network, record }) =>
      contains(parseNetwork(network) as Network, ip) &&
      (record.vrf === undefined || record.vrf === vrf) &&
      (!record.exporters ||
        (exporter !== undefined && (record.exporters.includes(exporter) || record.nas === exporter))),
  );
}

/** Who had a subscriber's address in the `moment`, of its `leases`. The `window` around it allows for clocks that differ. */
export function holderOf(all: readonly Lease[], moment: Span, window: Span = moment): Holder {
  const near = all.filter((lease) => !lease.superseded && meet(lease, window));
  const leases = near.filter((lease) => !near.some((other) => outranks(other, lease, window)));
  const nobody = (verdict: Holder['verdict'], doubt?: Holder['doubt']): Holder => ({
    verdict,
    account: undefined,
    leases,
    doubt,
  });
  if (leases.length === 0) return nobody('none');

  const proving = leases.filter(({ proven }) => covers([proven], window));
  const live = leases.filter((lease) => !proving.some((other) => displaces(other, lease, window)));
  const [account, ...rivals] = new Set(live.map((lease) => lease.account));
  if (rivals.length > 0) return nobody('ambiguous', 'contested');
  if (account === undefined) return nobody('none', 'unnamed');
  if (!live.some((lease) => meet(lease, moment))) return nobody('none', 'nearby');

  const proves = (span: (lease: Lease) => Span): boolean => covers(live.map(span), moment);
  const allowance = moment.from - window.from + ROUNDING_MS;
  const corrected = (lease: Lease): Span => {
    const skew = Math.abs(skewOf(lease)) > allowance ? skewOf(lease) : 0;
    return { from: lease.proven.from - skew, to: lease.proven.to - skew };
  };
  let doubt: Holder['doubt'];
  if (leases.some((lease) => lease.account !== account)) doubt = 'other-router';
  else if (!proves(({ proven }) => proven)) doubt = 'unproven';
  else if (!proves(corrected)) doubt = 'clock';
  return { verdict: doubt ? 'probable' : 'certain', account, leases, doubt };
}

/** How far its router's clock is ahead, by the least delayed of its records. */
export function skewOf({ evidence, record }: Lease): number {
  const skews = evidence.flatMap(({ key, skewMs }) => (key === record.key ? (skewMs ?? []) : []));
  return skews.length > 0 ? skews.reduce((a, b) => Math.max(a, b)) : 0;
}

const lengthOf = ({ network }: Lease): number => Number(network.slice(network.indexOf('/') + 1));
const scopeOf = ({ record }: Lease): number => Number(record.vrf !== undefined) * 2 + Number(Boolean(record.exporters));

/** The longest prefix wins, then a lease with a VRF, then one with an exporter; but only for as long as it lasts. */
function outranks(lease: Lease, other: Lease, window: Span): boolean {
  const longer = lengthOf(lease) - lengthOf(other);
  if ((longer || scopeOf(lease) - scopeOf(other)) <= 0) return false;
  // A session that may be over must not hide another that has the whole prefix.
  const span = longer > 0 && other.record.source !== 'table' && lease.record.source !== 'table' ? lease.proven : lease;
  return covers([span], { from: Math.max(other.from, window.from), to: Math.min(other.to, window.to) });
}

/** Routers that share a pool hand an address on, and so a session last seen before the proven one began is likely over. */
function displaces(proving: Lease, { record, proven }: Lease, window: Span): boolean {
  const sessions = record.source !== 'table' && proving.record.source !== 'table';
  const elsewhere = record.nas !== proving.record.nas && record.vrfName === proving.record.vrfName;
  return sessions && elsewhere && proven.to < Math.min(proving.proven.from, window.from);
}
