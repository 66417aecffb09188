import type { StreamKind } from '../streams.ts';

/** The field types in use, and what each is in JSON. */
export const JSON_TYPES = {
  date: 'string',
  ip: 'string',
  keyword: 'string',
  constant_keyword: 'string',
  text: 'string',
  binary: 'string',
  long: 'number',
  integer: 'number',
  boolean: 'boolean',
} as const;

export interface FieldSpec extends Options {
  readonly name: string;
  /** As ECS defines it, for an ECS field. The mapping may use a cheaper member of the same family. */
  readonly type: keyof typeof JSON_TYPES;
  readonly streams: readonly StreamKind[];
  readonly description: string;
}

interface Options {
  /** Lookups or people filter on it, so it needs an index even where storage counts. */
  readonly searched?: true;
  /** Kept to be read, never searched or aggregated, and of any length. */
  readonly opaque?: true;
  /** Every document of every stream has it. */
  readonly required?: true;
  /** Its value is an array. */
  readonly list?: true;
  /** The member of `NatEvent` that holds the value. `npm run generate` declares it, and documents then carry it. */
  readonly member?: string;
  /** The member is inside this one, which `NatEvent` declares itself. */
  readonly within?: 'problem';
  /** In place of the type's usual format: `nanoseconds` for a member in ms, `json` for a number that may be negative. */
  readonly format?: 'nanoseconds' | 'json';
}

export type Row = readonly [name: string, type: FieldSpec['type'], description: string, ...options: Options[]];

export const SEARCHED: Options = { searched: true };
export const OPAQUE: Options = { opaque: true };
export const REQUIRED: Options = { required: true };
export const LIST: Options = { list: true };

/** An event's document takes the field from this member of `NatEvent`. */
export function from(member: string, how?: Pick<Options, 'within' | 'format'>): Options {
  return { member, ...how };
}

export function fields(streams: readonly StreamKind[], rows: readonly Row[]): FieldSpec[] {
  return rows.map(([name, type, description, ...options]) =>
    Object.assign({ name, type, streams, description }, ...options),
  );
}
