import { CATALOGUE } from './catalogue/catalogue.ts';
import type { FieldSpec } from './catalogue/field.ts';

export type Format = 'address' | 'time' | 'integer' | 'nanoseconds' | 'json' | 'literal';

/** A part of an event's document that changes from record to record. */
export interface Variable {
  /** The member of `NatEvent` that holds it, or `observer`. */
  readonly name: string;
  /** Its dotted name in the document. */
  readonly field: string;
  readonly format: Format;
}

const FORMATS: Partial<Record<FieldSpec['type'], Format>> = {
  ip: 'address',
  date: 'time',
  long: 'integer',
  integer: 'integer',
};

export function formatOf({ type, list, format }: FieldSpec): Format {
  return format ?? (list ? undefined : FORMATS[type]) ?? 'json';
}

/** The fields that an event's document copies from a member of the event. */
export const COPIED_FIELDS = CATALOGUE.filter(
  (field): field is FieldSpec & { member: string } => field.member !== undefined,
);

/** In the order that `readValues` gives them. */
export const VARIABLES: readonly Variable[] = [
  ...COPIED_FIELDS.map((field) => ({ name: field.member, field: field.name, format: formatOf(field) })),
  { name: 'observer', field: 'observer', format: 'literal' },
];
