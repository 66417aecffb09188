import type { Address } from '../../values/address/address.ts';
import type { Records } from '../wire/records.ts';
import { addressAt, portAt } from './values.ts';

/** One end of the packet, before or after the NAT. DS-Lite has both addresses: the inner IPv4 and the tunnel's IPv6. */
export interface End {
  readonly ipv4: Address | undefined;
  readonly ipv6: Address | undefined;
  port: number | undefined;
}

export function endAt(records: Records, ipv4: number, ipv6: number, port: number): End {
  return { ipv4: addressAt(records, ipv4), ipv6: addressAt(records, ipv6), port: portAt(records, port) };
}
