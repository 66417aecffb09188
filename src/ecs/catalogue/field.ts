import type { StreamKind } from '../streams.ts';

export interface FieldSpec {
  readonly name: string;
  /** As ECS defines it, for an ECS field. The mapping may use a cheaper member of the same family. */
  readonly type: 'date' | 'ip' | 'keyword' | 'constant_keyword' | 'text' | 'long' | 'integer' | 'boolean';
  readonly streams: readonly StreamKind[];
  readonly description: string;
  /** Lookups or people filter on it, so it needs an index even where storage counts. */
  readonly searched?: true;
  /** Kept to be read, never searched or aggregated, and of any length. */
  readonly opaque?: true;
}

type Options = Pick<FieldSpec, 'searched' | 'opaque'>;
export type Row = readonly [name: string, type: FieldSpec['type'], description: string, options?: Options];

export const SEARCHED: Options = { searched: true };
export const OPAQUE: Options = { opaque: true };

export function fields(streams: readonly StreamKind[], rows: readonly Row[]): FieldSpec[] {
  return rows.map(([name, type, description, options]) => ({ name, type, streams, description, ...options }));
}
