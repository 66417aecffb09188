import { holderOf, leasesFor } from '../../src/accounts/leases/holder.ts';
import { leasesOf } from '../../src/accounts/leases/leases.ts';
import { parseAddress } from '../../src/values/address/address.ts';

/** As `certain alice`, for a subscriber written as `ADDRESS [VRF [EXPORTER]]`. */
export function whoHad(records, subscriber: string, at: number, tolerance = 0) {
  const [ip, vrf, exporter] = subscriber.split(' ');
  const leases = leasesFor(leasesOf(records), { ip: parseAddress(ip), vrf: vrf && Number(vrf), exporter });
  const { verdict, account } = holderOf(leases, { from: at, to: at }, { from: at - tolerance, to: at + tolerance });
  return account === undefined ? verdict : `${verdict} ${account}`;
}
