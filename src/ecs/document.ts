import type { NatType } from '../nat/event.ts';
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
