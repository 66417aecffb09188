import type { Network } from '../../values/address/network.ts';
import type { ElementName } from '../wire/elements.ts';
import type { Action } from './event.ts';

export const DIALECTS = ['f5', 'juniper', 'rfc8158', 'pflow', 'fortigate'] as const;
export type Dialect = (typeof DIALECTS)[number];

/** Elements by number (`40001`, `637/91`), and the IANA element that each is read as. */
export type Aliases = Readonly<Record<string, ElementName>>;

/** What an operator has said about an exporter. */
export interface ExporterProfile {
  readonly dialect?: Dialect | undefined;
  readonly nat64Prefix: Network;
  readonly publicNetworks?: readonly Network[] | undefined;
  readonly elements?: Aliases | undefined;
  /** natEvent numbers, and what each means whatever the template. */
  readonly events?: Readonly<Record<string, Action | 'ignore'>> | undefined;
}
