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
  /** By a field's top values. */
  | FieldName
  /** By time. With a unit, each bar is a rate, however wide it is. */
  | { readonly per: 'auto' | 'm'; readonly offset?: string }
  /** By queries, under their labels. Each has its row even if nothing matches. */
  | { readonly label: string; readonly queries: Readonly<Record<string, string>> };

export interface Named {
  /** Part of its id, so never renamed. */
  readonly name: string;
  /** The dashboard that its id names, if it has moved to another. */
  readonly idFrom?: string;
  readonly title: string;
}

interface Source extends Named {
  readonly view: View;
  /** KQL, which OpenSearch Dashboards calls DQL. */
  readonly query?: string;
}

export interface Chart extends Source {
  readonly type: 'metric' | 'table' | 'histogram' | 'pie';
  readonly metrics: readonly Metric[];
  readonly splits?: readonly Split[];
  /**
   * The metric that the cluster orders the splits by, highest first, if not the first. A table never sorts itself:
   * OpenSearch Dashboards 3.5 and 3.6 would then filter on another row than the one clicked.
   */
  readonly order?: Metric;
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

export interface Column {
  readonly label: string;
  /** In proportion to the others. */
  readonly width: number;
  /** A Vega expression of a row. */
  readonly text: string;
}

/**
 * A table that Vega works out, for what no chart can do: a ratio, time outside the range, or periods on a time line.
 * Expressions can use `rangeStart` and `rangeEnd`, in epoch ms.
 */
export interface Sheet extends Named {
  readonly type: 'sheet';
  readonly stream: StreamKind;
  /** Its request, to which the dashboard's query and filters are added, but not the time range. */
  readonly filter: readonly object[];
  readonly aggs: object;
  /** Vega's data sets. The first, `reply`, is given: one row, with the aggregations. */
  readonly data?: readonly object[];
  /** The transforms that make its rows, and the data set that they start from if not `reply`. */
  readonly rows: readonly object[];
  readonly source?: string;
  readonly columns: readonly Column[];
  /** A last column that draws the time range, and on it each row of `data` with the same `key`, by `from` and `to`. */
  readonly strip?: Omit<Column, 'text'> & { readonly data: string; readonly shows: 'good' | 'bad' };
  /** Whether a row gets a red dot. */
  readonly alarm?: string;
  /** What it says when it has no row. */
  readonly empty: string;
  readonly fontSize?: number;
}

export type Panel = Chart | Search | Controls | Sheet;

export interface Link {
  readonly board: string;
  /** In place of the saved one. */
  readonly query?: string;
  /** With one, the link pauses the refresh and opens on the time since then. With none, it keeps the user's range. */
  readonly from?: string | undefined;
}

/** Heights are in grid rows, and a row's widths add up to the grid's 48 columns. */
export type Row = readonly [height: number, ...cells: (readonly [width: number, panel: Panel])[]];

export interface Board {
  readonly name: string;
  readonly title: string;
  readonly description: string;
  /** How to read it and what to do, in Markdown. `link` gives a link's URL, and `page` is that of `serve`, if it is set. */
  readonly guide: (link: (to: Link) => string, page: string | undefined) => string;
  readonly guideHeight: number;
  /** The time range that it opens with and keeps refreshing. With none, it keeps the range that the user comes with. */
  readonly from?: string;
  /** The query that it is saved with. It marks a dashboard that reads translations, which therefore never refreshes. */
  readonly query?: string;
  readonly rows: readonly Row[];
  /** Saved searches for Discover, beside those in its rows. */
  readonly searches?: readonly Search[];
}
