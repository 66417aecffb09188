import type { Subscriber } from '../../accounts/leases/holder.ts';
import type { Lease } from '../../accounts/leases/lease.ts';
import { TAG_RADIUS } from '../../accounts/radius/blocks.ts';
import { type Address, parseAddress } from '../../values/address/address.ts';
import { DAY_MS, HOUR_MS } from '../../values/time/units.ts';
import { natOf } from '../facts/nat.ts';
import { BLOCKS } from '../facts/profile.ts';
import { isClosing } from '../holdings/pairing.ts';
import {
  all,
  among,
  any,
  atLeast,
  atMost,
  type Filter,
  is,
  lacks,
  loggedBy,
  none,
  otherThan,
} from '../reader/filter.ts';
import { instant, type Period, rounded, spanOf, widened } from '../reader/period.ts';
import type { Reader } from '../reader/reader.ts';
import type { LogRecord, Order } from '../reader/record.ts';
import { type FoundLeases, findLeases } from './lease-search.ts';
import { datingsIn } from './lease-view.ts';

/** All that is known of who had one subscriber's address around a period. */
export interface KnownLeases extends FoundLeases {
  /** A record of each other VRF or NAT in which that address was in use, and the leases that can be for it. */
  readonly elsewhere: readonly OtherUse[];
}

interface OtherUse extends FoundLeases {
  readonly record: LogRecord;
}

export const NO_LEASES: KnownLeases = { leases: [], records: new Map(), cut: false, elsewhere: [] };

/** An address that two VRFs or NATs used within this time of each other is two subscribers'. */
const ELSEWHERE_MS = 12 * HOUR_MS;
const MOST_PLACES = 8;

export function leasedAddressOf({ subscriberIp = '', vrf, exporter }: LogRecord): Subscriber {
  return { ip: parseAddress(subscriberIp) as Address, vrf, exporter };
}

/** Of the subscriber of a record. With a realm, the address alone does not identify them. */
export async function knownLeases(reader: Reader, record: LogRecord, period: Period): Promise<KnownLeases> {
  if (record.realm !== undefined || record.subscriberIp === undefined || !(await reader.has('account')))
    return NO_LEASES;
  const found = await findLeases(reader, leasedAddressOf(record), period);
  const current = found.leases.filter((lease) => !lease.superseded && datingsIn(lease, period).length > 0);
  const { elsewhere, cut } = isOwnSession(record) ? NO_LEASES : await usesElsewhere(reader, record, current, period);
  return { ...found, cut: found.cut || cut, elsewhere };
}

/** A block from RADIUS is its own session's, whoever else has that inside address. */
export function isOwnSession({ tags, account }: LogRecord): boolean {
  return tags.includes(TAG_RADIUS) && account !== undefined;
}

async function usesElsewhere(
  reader: Reader,
  own: LogRecord,
  leases: readonly Lease[],
  period: Period,
): Promise<Pick<KnownLeases, 'elsewhere' | 'cut'>> {
  // A session stays in one place for all its life.
  const sessions = leases.filter(({ record }) => record.source !== 'table').map(({ proven }) => proven);
  const days = spanOf([widened(rounded(period, DAY_MS), ELSEWHERE_MS), ...sessions]);
  const otherVrfs = ({ vrf }: LogRecord): Filter[] => otherThan('vrf', vrf);
  const places = leases.some(({ record }) => record.vrf === undefined) ? otherVrfs(own) : [];
  if (leases.some(({ record }) => !record.exporters && (record.nas === undefined || record.nas !== own.exporter))) {
    const nat =
      own.publicIp && (await natOf(reader, among('publicIp', [own.publicIp]), instant(period.from), [own.exporter]));
    places.push(none(loggedBy(...(nat ? nat.units : [own.exporter]))));
  }
  const [seen, elsewhere]: [LogRecord[], OtherUse[]] = [[], []];
  while (places.length > 0 && seen.length < MOST_PLACES) {
    const unseen = seen.map((each) => any(none(loggedBy(each.exporter)), ...otherVrfs(each)));
    const find = async (times: Filter, order?: Order): Promise<LogRecord | undefined> => {
      const filter = all(is('subscriberIp', own.subscriberIp), lacks('realm'), any(...places), ...unseen, times);
      return (await reader.find({ streams: ['translation'], filter }, 1, order))[0];
    };
    const [near, block] = await Promise.all([
      find(all(atLeast('time', days.from), any(atMost('time', days.to), atMost('start', days.to)))),
      find(all(BLOCKS, atMost('time', days.from)), 'desc'),
    ]);
    const other = near ?? block;
    if (!other) break;
    seen.push(other);
    if (near || !isClosing(other))
      elsewhere.push({ record: other, ...(await findLeases(reader, leasedAddressOf(other), period)) });
  }
  return { elsewhere, cut: seen.length === MOST_PLACES };
}
