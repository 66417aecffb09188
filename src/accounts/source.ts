import type { Address } from '../values/address/address.ts';

/** Who had an inside address when. A file feeds it; RADIUS accounting could too. */
export interface AccountSource {
  /** Called for every event, so it must not wait or allocate much. */
  nameAt(address: Address, vrf: number | undefined, time: number): string | undefined;
}
