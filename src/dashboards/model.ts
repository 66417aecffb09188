import type { StreamKind } from '../ecs/streams.ts';
import type { FieldName } from './fields.ts';

/** A data view: one stream, or all three that hold NAT records. */
export type View = StreamKind | 'all';

export type Metric = { readonly label: string } & (
  | { readonly type: 'count' }
  | { readonly type: 'sum' | 'min' | 'max' | 'cardinality'; readonly field: FieldName }
  /** The distinct values of `field` in each part of `over`, added up. */
  | { readonly type: 'sum_bucket'; readonly field: FieldName; readonly over: Split }
);

export type Split =
  /** By a field's commonest values. The panel's first metric must be the count. */
  | FieldName
  /** By time. With a unit, each bar is a rate, however wide it is. */
  | { readonly per: 'auto' | 's' | 'm' }
  /** By queries, under their labels. Each has its row even if nothing matches. */
  | { readonly label: string; readonly queries: Readonly<Record<string, string>> };

interface Source {
  /** Part of its id, so never renamed. */
  readonly name: string;
  readonly title: string;
  readonly view: View;
  /** KQL, which OpenSearch Dashboards calls DQL. */
  readonly query?: string;
}

export interface Chart extends Source {
  readonly type: 'metric' | 'table' | 'histogram' | 'pie';
  readonly metrics: readonly Metric[];
  readonly splits?: readonly Split[];
  /** The metric that a table is sorted by, highest first. */
  readonly sort?: Metric;
}

export interface Search extends Source {
  readonly type: 'search';
  readonly columns: readonly FieldName[];
}

export interface Controls {
  readonly type: 'controls';
  readonly view: View;
  readonly fields: readonly FieldName[];
}

export type Panel = Chart | Search | Controls;

/** Heights are in grid rows, and a row's widths add up to the grid's 48 columns. */
export type Row = readonly [height: number, ...cells: (readonly [width: number, panel: Panel])[]];

export interface Board {
  readonly name: string;
  readonly title: string;
  readonly description: string;
  /** How to read it and what to do, in Markdown. `search` gives the link that runs a query in Subscriber search. */
  readonly guide: (search: (query: string) => string) => string;
  readonly guideHeight: number;
  /** The time range that it opens with and keeps refreshing. With none, it keeps the range that the user comes with. */
  readonly from?: string;
  readonly rows: readonly Row[];
  /** Saved searches for Discover, beside those in its rows. */
  readonly searches?: readonly Search[];
}
