import { HOUR_MS } from '../../values/time/units.ts';
import { NO_EXPORTER } from '../fields.ts';

// Vega's transforms and expressions, kept to those of a Vega as old as 5.21 for the sake of Kibana 7.17.

/** Sets fields of each row, in order. */
export function set(fields: Readonly<Record<string, string>>): object[] {
  return Object.entries(fields).map(([as, expr]) => ({ type: 'formula', as, expr }));
}

export function keep(expr: string): object {
  return { type: 'filter', expr };
}

/** A row for each item of the list at `path`, in the field `as`. */
export function each(path: string, as: string): object {
  return { type: 'flatten', fields: [path], as: [as] };
}

export function sortBy(fields: Readonly<Record<string, 'ascending' | 'descending'>>): object {
  return { type: 'collect', sort: { field: Object.keys(fields), order: Object.values(fields) } };
}

type Operations = Readonly<Record<string, readonly [op: string, field: string]>>;

/** One row for each group. */
export function summarise(by: readonly string[], results: Operations): object {
  const all = Object.values(results);
  const [ops, fields] = [all.map(([op]) => op), all.map(([, field]) => field)];
  return { type: 'aggregate', groupby: by, ops, fields, as: Object.keys(results) };
}

/** Gives each row, as `as`, the row of another data set that has the same value in `key`, or null. */
export function joined(from: string, key: string, as: string): object {
  return { type: 'lookup', from, key, fields: [key], as: [as] };
}

/** The value that a table of constants has for a key. */
export function chosen(table: Readonly<Record<string, string>> | readonly string[], key: string): string {
  return `${JSON.stringify(table)}[${key}]`;
}

export const whole = (value: string): string => `format(${value}, ',.0f')`;
export const percent = (share: string): string => `(isFinite(${share}) ? format(${share}, '.2%') : '-')`;
export const utc = (time: string): string => `isValid(${time}) ? utcFormat(${time}, '%Y-%m-%d %H:%M:%S') : '-'`;

export function lasting(ms: string): string {
  const inUnit = (unit: string, size: number): string => `format((${ms}) / ${size}, '.1~f') + ' ${unit}'`;
  return `((${ms}) < 90000 ? ${inUnit('s', 1000)} : (${ms}) < 7200000 ? ${inUnit('min', 60_000)} : ${inUnit('h', HOUR_MS)})`;
}

/** A row for each bucket of `perExporter`, which the request names `exporters`. */
export const EACH_EXPORTER: readonly object[] = [
  each('exporters.buckets', 'bucket'),
  ...set({
    exporter: `datum.bucket.key == '${NO_EXPORTER}' ? '(file)' : datum.bucket.key`,
    name: "length(datum.bucket.name.buckets) ? datum.bucket.name.buckets[0].key : '-'",
  }),
];

export const EXPORTER_COLUMNS = [
  { label: 'Exporter', width: 3, text: 'datum.exporter' },
  { label: 'Name', width: 3, text: 'datum.name' },
] as const;
