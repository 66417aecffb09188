import type { KeyObject } from 'node:crypto';
import { hostname } from 'node:os';
import type { Settings } from '../../config/schema.ts';
import type { Asker } from '../../inquiry/evidence/asker.ts';
import type { Caller, Door } from '../access/door.ts';
import type { Sessions } from '../access/sessions.ts';
import type { Visitor } from '../access/site.ts';
import type { Batches } from '../batches/batches.ts';
import type { Gate } from '../http/gate.ts';

/** What all requests share. It holds nothing that was read for one caller and could reach another. */
export interface Desk {
  readonly settings: Settings;
  readonly door: Door;
  readonly sessions: Sessions;
  readonly batches: Batches;
  readonly gates: { readonly question: Gate; readonly upload: Gate };
  readonly signingKey: KeyObject | undefined;
}

export function askerFor({ name, apiKey }: Caller, { address }: Visitor, reference: string | undefined): Asker {
  return { user: name, api_key: apiKey, client: address, host: hostname(), case: reference };
}
