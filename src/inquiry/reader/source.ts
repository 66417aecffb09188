import type { StreamKind } from '../../ecs/streams.ts';
import type { Filter } from './filter.ts';
import type { Period } from './period.ts';
import type { ExporterAddress, LogRecord, Order } from './record.ts';
import type { Grouping, Run } from './runs.ts';
import type { Total, Totalling } from './totals.ts';

/** The streams that are small enough to be added up. No pack or legal hold has a part in that. */
export type Totalled = 'failure' | 'collector';

export interface Search {
  readonly streams: readonly StreamKind[];
  readonly filter: Filter;
  /** The address, and the port or block, to which the filter keeps. A source may use it to look at less. */
  readonly within?: { readonly ip: string; readonly port?: number | undefined };
}

/** A pack whose checksum is wrong. Its period reaches back to the start of its longest session. */
export interface UnreadPack extends Period {
  readonly why: 'damaged';
  readonly id: string;
  readonly exporter: ExporterAddress;
  readonly ip: string | undefined;
  /** The ports, or undefined for the whole address, whose searches needed it. */
  readonly ports: ReadonlySet<number | undefined>;
}

/** A record that no seal lists. */
export interface Unsealed {
  readonly why: 'not-sealed' | 'before-seals';
  readonly stream: StreamKind;
  readonly record: LogRecord;
}

/** Those that a seal should have listed, unlike those from before sealing. */
export function doubtedOf(unsealed: readonly Unsealed[]): LogRecord[] {
  return unsealed.flatMap(({ why, record }) => (why === 'not-sealed' ? record : []));
}

/** What a search had to pass over, or could not vouch for. Whatever else keeps a source from answering in full is an error. */
export type Unread =
  | UnreadPack
  | Unsealed
  | { readonly why: 'closed'; readonly stream: StreamKind; readonly index: string }
  | { readonly why: 'missing'; readonly stream: StreamKind };

/** One place that holds records: a cluster's documents, its packs, the copies of legal holds, or a file. */
export interface Source {
  /** The first `size` by time, or with no order, any. A record comes twice if a rollover stored it twice. */
  find(search: Search, size: number, order?: Order): Promise<LogRecord[]>;
  /** The matching coverage documents, summed up. It may stop once it has more than `MAX_RUNS` by run. */
  runs(filter: Filter, by: Grouping): Promise<Run[]>;
  totals?(stream: Totalled, filter: Filter, totalling: Totalling): Promise<Total[]>;
  /** As of the searches so far. */
  unread(): readonly Unread[];
}
