import type { Address } from '../values/address/address.ts';

/** What fills `user.name` at ingest: the accounts file, or live leases. */
export interface AccountSource {
  /** Called for every event, so it must not wait or allocate much. */
  nameAt(address: Address, vrf: number | undefined, time: number, exporter?: string): string | undefined;
}
