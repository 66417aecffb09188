import { hash } from 'node:crypto';
import { MINUTE_MS } from '../values/time/units.ts';
import type { Document } from './document.ts';
import { type Observer, observerFields } from './observer.ts';
import { datasetOf, envelope } from './streams.ts';

export const POOL_USAGE = 'pool-usage';

/** Each can fill a pool on its own: TCP and UDP have their own ports, and a block takes those of both. */
export const PORT_KINDS = ['tcp', 'udp', 'blocks'] as const;
export type PortKind = (typeof PORT_KINDS)[number];

/** From the firmest: every start and end is counted; some began before the count did; there are no ends to count. */
export const BASES = ['measured', 'partial', 'estimated'] as const;
export type Basis = (typeof BASES)[number];

/** Growth is that of a day's busiest hour, since the same day of the week before, or the earliest day after it. */
export const GROWTH_DAYS = 7;
/** A day with fewer may lack its busiest hour. */
export const HOURS_OF_A_DAY = 20;

export interface AddressUse {
  readonly ip: string;
  readonly kind: PortKind;
  readonly ports: number;
}

/** What was held at one moment. */
export interface Level {
  readonly basis: Basis;
  readonly ports: Readonly<Partial<Record<PortKind, number>>>;
  readonly blocks?: number | undefined;
  readonly fullest: readonly AddressUse[];
}

/** One minute of one pool, as far as one exporter logged it to one collector. The parts of a minute add up. */
export interface PoolUsage {
  readonly exporter: Observer;
  readonly pool: string;
  readonly nat: string | undefined;
  /** On the exporter's clock. */
  readonly minute: number;
  readonly attempts: number;
  readonly failed: number;
  readonly quotaHits: number;
  readonly capacity: number;
  readonly addressCapacity: number;
  /** Undefined if only refusals have been seen. */
  readonly level: Level | undefined;
  /** From the minute's first record, so that a replay, a mirror or an import of the same records adds nothing. */
  readonly key: string;
  readonly collector?: string | undefined;
}

export function usageId({ exporter, pool, minute, key }: PoolUsage): string {
  return hash('sha256', JSON.stringify([POOL_USAGE, exporter.address, pool, minute, key]), 'base64url').slice(0, 20);
}

export function usageDocument(usage: PoolUsage, namespace: string): Document {
  const { minute, level, collector } = usage;
  const start = new Date(minute).toISOString();
  return {
    '@timestamp': start,
    ...envelope('collector', namespace),
    event: {
      kind: 'metric',
      category: ['network'],
      type: ['info'],
      action: POOL_USAGE,
      dataset: datasetOf('collector'),
      start,
      end: new Date(minute + MINUTE_MS - 1).toISOString(),
    },
    agent: collector === undefined ? undefined : { name: collector },
    observer: observerFields(usage.exporter),
    cgnat: {
      pool: { name: usage.pool },
      usage: {
        nat: usage.nat,
        attempts: usage.attempts,
        failed: usage.failed,
        quota_hits: usage.quotaHits,
        capacity: usage.capacity,
        address_capacity: usage.addressCapacity,
        basis: level?.basis,
        ports: level?.ports,
        blocks: level?.blocks,
        fullest: level?.fullest.map(({ ip, kind, ports }) => `${ip} ${kind} ${ports}`),
      },
    },
  };
}

export function addressUsesIn({ cgnat }: Document): AddressUse[] {
  return [cgnat?.usage?.fullest ?? []].flat().map((text) => {
    const [ip = '', kind, ports] = text.split(' ');
    return { ip, kind: kind as PortKind, ports: Number(ports) };
  });
}
