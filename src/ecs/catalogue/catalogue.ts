import type { StreamKind } from '../streams.ts';
import { AUDIT_FIELDS } from './audit.ts';
import { COLLECTOR_FIELDS } from './collector.ts';
import { COMMON_FIELDS } from './common.ts';
import type { FieldSpec } from './field.ts';
import { NAT_FIELDS } from './nat.ts';

/** Every field that a document can hold. The mappings, the data views and the field reference all come from here. */
export const CATALOGUE: readonly FieldSpec[] = [...COMMON_FIELDS, ...NAT_FIELDS, ...COLLECTOR_FIELDS, ...AUDIT_FIELDS];

export function fieldsOf(stream: StreamKind): FieldSpec[] {
  return CATALOGUE.filter((field) => field.streams.includes(stream));
}
