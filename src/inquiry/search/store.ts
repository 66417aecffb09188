import type { StreamKind } from '../../ecs/streams.ts';
import type { Filter } from './filter.ts';
import type { HeldCopies } from './holds/copies.ts';
import type { LogRecord } from './record.ts';
import type { Run } from './runs.ts';

export interface Search {
  readonly streams: readonly StreamKind[];
  readonly filter: Filter;
  /** The address, and the port or block, to which the filter keeps. A store may use it to look at less. */
  readonly within?: { readonly ip: string; readonly port?: number | undefined };
}

export type Order = 'asc' | 'desc';

/** Epoch ms, both included. */
export interface Period {
  readonly from: number;
  readonly to: number;
}

/** An exporter's address. An IPFIX file has none. */
export type ExporterAddress = string | undefined;

/** A pack whose checksum is wrong. Its period reaches back to the start of its longest session. */
export interface UnreadablePack extends Period {
  readonly id: string;
  readonly exporter: ExporterAddress;
  readonly ip: string | undefined;
  /** The ports, or undefined for the whole address, whose searches needed it. */
  readonly ports: ReadonlySet<number | undefined>;
}

/** Coverage and notices that were written up to then may be gone. An import writes them for any earlier time. */
export interface LostReports {
  readonly until: number;
  readonly where: string;
}

/** Where records are: a cluster, or what was kept of capture files. */
export interface Store {
  /** The first `size` by time, or with no order, any. A record comes twice if a rollover stored it twice. */
  find(search: Search, size: number, order?: Order): Promise<LogRecord[]>;
  /** The matching coverage documents, summed up; undefined if that makes more than `MAX_RUNS`. */
  runs(filter: Filter): Promise<Run[] | undefined>;
  /** Those of the matching documents of the collector stream. */
  exporters(filter: Filter): Promise<ExporterAddress[]>;
  /** Whether the role in use hides leases, as one from before there were any does. Searches then find none. */
  hidesLeases?(): Promise<boolean>;
  /** Undefined if there is none. Searches do not find their copies: `withHolds` gives a store that does. */
  legalHolds?(): Promise<HeldCopies | undefined>;
  /** Those that the searches so far had to pass over. */
  unreadablePacks?(): readonly UnreadablePack[];
  /** Undefined if the collector stream is whole. */
  lostReports?(): Promise<LostReports | undefined>;
}
