import { DAY_MS, HOUR_MS } from '../../values/time/units.ts';
import { clockOf } from '../facts/clock.ts';
import { measurable, type Period, rounded, unstamped } from '../reader/period.ts';
import type { Reader } from '../reader/reader.ts';
import type { LogRecord } from '../reader/record.ts';
import { isOwnSession, type KnownLeases, knownLeases, NO_LEASES } from './known-leases.ts';
import { byLeases, leasesOfRecords, type Named } from './naming.ts';

const MOST_REMEMBERED = 2000;

export interface Attribution extends Named {
  /** The name on the records, where no lease has a say. */
  readonly stamp: string | undefined;
  /** The address is also in use in another VRF or NAT, for which its leases may be. */
  readonly usedElsewhere?: boolean;
}

/** Names the accounts of any number of records, in flat memory. */
export class AccountNames {
  readonly #reader: Reader;
  /** By subscriber and days. */
  readonly #known = new Map<string, Promise<KnownLeases>>();

  constructor(reader: Reader) {
    this.#reader = reader;
  }

  /** Whose the records of one session are at `times`, which are by the NAT's clock. */
  async of(records: readonly [LogRecord, ...LogRecord[]], times: Period): Promise<Attribution> {
    const [reader, [record]] = [this.#reader, records];
    const { subscriberIp, vrf, realm, exporter } = record;
    const stamp = records.find(({ account }) => account !== undefined)?.account;
    if (!(await reader.has('account')))
      return { ...byLeases(NO_LEASES, records, { moment: times, window: times }), stamp };
    const hours = rounded(times, HOUR_MS);
    const clock = await reader.once(['clock', exporter, hours], () => clockOf(reader, [exporter], hours));
    const moment = unstamped(times, measurable(clock));
    const days = rounded(moment, DAY_MS);
    const key = JSON.stringify([subscriberIp, vrf, realm, exporter, isOwnSession(record), days]);
    const finding = this.#known.get(key) ?? knownLeases(reader, record, days);
    if (this.#known.set(key, finding).size > MOST_REMEMBERED) this.#known.clear();
    const known = await finding;
    const named = byLeases(known, records, { moment, window: moment });
    // Leases that know of the stamped account, and do not have it there at that time, overrule the stamp.
    const overruled =
      named.leases.length > 0 || leasesOfRecords(known, records).some(({ account }) => account === stamp);
    return { ...named, stamp: overruled ? undefined : stamp, usedElsewhere: known.elsewhere.length > 0 };
  }
}
