import type { NatType } from '../decode/nat/event.ts';
import type { Envelope } from './streams.ts';

/** An engine that rebuilds `_source` returns a one-item array as its item. */
export type OneOrMany<T> = T | T[];

interface Endpoint {
  ip?: string;
  port?: number;
  nat?: { ip?: string; port?: number };
}

/** A document of the translation, failure or collector stream. The catalogue describes each field. */
export interface Document extends Envelope {
  '@timestamp': string;
  message?: string;
  event: {
    kind: string;
    category: OneOrMany<string>;
    type: OneOrMany<string>;
    action: string;
    dataset: string;
    outcome?: string;
    code?: string;
    start?: string;
    end?: string;
    duration?: number;
    reason?: string;
    original?: string;
  };
  agent?: { name: string };
  observer?: { type: string; ip?: OneOrMany<string>; name?: string };
  network?: { type?: string; transport?: string; iana_number?: string; direction?: string };
  source?: Endpoint;
  destination?: Endpoint;
  cgnat?: {
    type?: NatType;
    subscriber?: { ip?: string; vrf?: number; realm?: string };
    public?: { ip?: string; port?: number; vrf?: number; port_start?: number; port_end?: number; port_step?: number };
    pool?: { name?: string; id?: number };
    limit?: { kind?: string; value?: number };
    exporter?: { port?: number; domain?: number; skew_ms?: number };
    loss?: { possible: boolean; records?: number; messages?: number; bytes?: number };
  };
  related?: { ip: OneOrMany<string> };
  user?: { name: string };
  tags?: OneOrMany<string>;
}

/** A document has no empty object or list, though OpenSearch's derived source gives one for each that is mapped. */
export function withoutEmptyObjects(value: unknown): unknown {
  if (Array.isArray(value)) return value.length > 0 ? value : undefined;
  if (typeof value !== 'object' || value === null) return value;
  let kept: Record<string, unknown> | undefined;
  for (const [key, member] of Object.entries(value)) {
    const rest = withoutEmptyObjects(member);
    if (rest === undefined) continue;
    kept ??= {};
    kept[key] = rest;
  }
  return kept;
}
