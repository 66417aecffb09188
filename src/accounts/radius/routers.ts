import type { Settings } from '../../config/schema.ts';
import type { AccountAttribute } from '../../decode/radius/dictionary.ts';
import { parseAddress } from '../../values/address/address.ts';
import { contains, parseNetwork } from '../../values/address/network.ts';

export type RouterSettings = Pick<Settings, 'radius_account' | 'radius_nas'>;

/** How one router's records of one VRF are read. */
export interface RouterRule {
  readonly attributes: readonly AccountAttribute[];
  readonly vrf: number | undefined;
  readonly exporters: readonly string[] | undefined;
}

export interface Router {
  readonly nas?: string | undefined;
  readonly nasName?: string | undefined;
  readonly vrfName?: string | undefined;
}

/** Applies `radius_nas`. */
export function routerRules({ radius_account, radius_nas }: RouterSettings): (router: Router) => RouterRule {
  const entries = radius_nas.map((entry) => ({ ...entry, network: parseNetwork(entry.nas ?? '') }));
  return ({ nas = '', nasName, vrfName }) => {
    const address = entries.length > 0 ? parseAddress(nas) : undefined;
    const entry = entries.find(
      ({ nas: name, network, vrf_name }) =>
        (vrf_name === undefined || vrf_name === vrfName) &&
        (name === undefined || name === nasName || (network && address !== undefined && contains(network, address))),
    );
    const exporters = entry?.exporter?.length ? entry.exporter.toSorted() : undefined;
    return { attributes: entry?.account ?? radius_account, vrf: entry?.vrf, exporters };
  };
}

/** One router may send Accounting-On for a single VRF, or for its NAT function under another name. */
export function isRestartOf({ nas, nasName, vrfName }: Router, session: Router): boolean {
  return (
    nas === session.nas &&
    (nasName === undefined || session.nasName === undefined || nasName === session.nasName) &&
    (vrfName === undefined || vrfName === session.vrfName)
  );
}
