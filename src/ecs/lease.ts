import { hash } from 'node:crypto';
import { type Document, type OneOrMany, withoutEmptyObjects } from './document.ts';
import { datasetOf, envelope } from './streams.ts';

/** The account stream's actions, and the ECS type of each. */
export const LEASE_ACTIONS = {
  'lease-started': 'start',
  'lease-updated': 'info',
  'lease-ended': 'end',
  /** A row of a file, which states a whole period. */
  'lease-listed': 'info',
  'accounting-on': 'info',
  'accounting-off': 'info',
  'accounts-imported': 'info',
} as const;

export type LeaseAction = keyof typeof LEASE_ACTIONS;
export type LeaseSource = 'radius' | 'radacct' | 'table';

export interface Imported {
  readonly id: string;
  readonly time: number;
  readonly file: string;
  readonly sha256: string;
  readonly line?: number | undefined;
  readonly records?: number | undefined;
  readonly replaces?: readonly string[] | undefined;
}

/** Members that are text, and the name of each under `cgnat.lease`. */
const DETAILS = {
  key: 'key',
  sessionId: 'session_id',
  nas: 'nas',
  nasName: 'nas_name',
  vrfName: 'vrf_name',
  login: 'login',
  callingStation: 'calling_station',
  lineId: 'line_id',
  remoteId: 'remote_id',
  imsi: 'imsi',
} as const;

type Details = { readonly [Member in keyof typeof DETAILS]?: string | undefined };

/** What one accounting record or one row said. Leases are worked out from these when someone asks. Times are epoch ms. */
export interface LeaseRecord extends Details {
  readonly id: string;
  readonly action: LeaseAction;
  readonly source: LeaseSource;
  /** For a row, the time of its import, so that the latest word on an address is found first. */
  readonly time: number;
  /** When the session began, or the row's period. */
  readonly start?: number | undefined;
  /** A table's `end` is the first instant after the lease. */
  readonly end?: number | undefined;
  readonly lastSeen?: number | undefined;
  /** A `radacct` row's own count of its session's length. */
  readonly sessionTimeMs?: number | undefined;
  readonly account?: string | undefined;
  /** As `formatNetwork` writes them. */
  readonly networks: readonly string[];
  readonly vrf?: number | undefined;
  readonly exporters?: readonly string[] | undefined;
  readonly cause?: string | undefined;
  readonly skewMs?: number | undefined;
  readonly imported?: Imported | undefined;
}

/** For an id or a key: 15 bytes in base64url, which the cluster stores as bytes. */
export function digestOf(...parts: unknown[]): string {
  return hash('sha256', JSON.stringify(parts), 'base64url').slice(0, 20);
}

const isoOf = (time: number | undefined): string | undefined =>
  time === undefined ? undefined : new Date(time).toISOString();

export function leaseDocument(record: LeaseRecord, namespace: string): Document {
  const { action, networks, imported } = record;
  const addresses = networks.map((network) => network.slice(0, network.indexOf('/')));
  const lease: Record<string, unknown> = { network: networks, exporter: record.exporters, source: record.source };
  for (const [member, field] of Object.entries(DETAILS)) lease[field] = record[member as keyof Details];
  return withoutEmptyObjects({
    '@timestamp': isoOf(record.time),
    ...envelope('account', namespace),
    event: {
      kind: 'event',
      category: ['session'],
      type: [LEASE_ACTIONS[action]],
      action,
      dataset: datasetOf('account'),
      start: isoOf(record.start),
      end: isoOf(record.end),
      reason: record.cause,
    },
    user: { name: record.account },
    related: { ip: [...new Set(addresses)] },
    cgnat: {
      subscriber: { ip: addresses[0], vrf: record.vrf },
      lease: {
        ...lease,
        last_seen: isoOf(record.lastSeen),
        session_time_ms: record.sessionTimeMs,
        skew_ms: record.skewMs,
      },
      import: imported && { ...imported, time: isoOf(imported.time) },
    },
  }) as Document;
}

export function leaseRecordOf(id: string, document: Document): LeaseRecord {
  const { event, cgnat } = document;
  const { lease = {}, import: imported } = cgnat ?? {};
  const timeOf = (text: string | undefined): number | undefined => (text === undefined ? undefined : Date.parse(text));
  const listOf = (value: OneOrMany<string> | undefined): string[] | undefined =>
    value === undefined ? undefined : [value].flat();
  return {
    id,
    action: event.action as LeaseAction,
    source: lease.source as LeaseSource,
    time: Date.parse(document['@timestamp']),
    start: timeOf(event.start),
    end: timeOf(event.end),
    lastSeen: timeOf(lease.last_seen),
    sessionTimeMs: lease.session_time_ms,
    account: document.user?.name,
    networks: listOf(lease.network) ?? [],
    vrf: cgnat?.subscriber?.vrf,
    exporters: listOf(lease.exporter),
    cause: event.reason,
    skewMs: lease.skew_ms,
    ...Object.fromEntries(Object.entries(DETAILS).map(([member, field]) => [member, lease[field]])),
    imported:
      imported && ({ ...imported, time: timeOf(imported.time), replaces: listOf(imported.replaces) } as Imported),
  };
}
