import { holdsTranslations, type StreamKind } from '../streams.ts';
import { ACCOUNT_FIELDS } from './account.ts';
import { ARCHIVE_FIELDS } from './archive.ts';
import { AUDIT_FIELDS } from './audit.ts';
import { COLLECTOR_FIELDS } from './collector.ts';
import { COMMON_FIELDS } from './common.ts';
import { COVERAGE_FIELDS } from './coverage.ts';
import type { FieldSpec } from './field.ts';
import { NAT_FIELDS } from './nat.ts';
import { SEAL_FIELDS } from './seal.ts';
import { USAGE_FIELDS } from './usage.ts';

/**
 * Every field that a document can hold. The mappings, the data views, the field reference, the `Document` type, the
 * members of `NatEvent` and the writing of its documents all come from here: add a row, and run `npm run generate`.
 */
export const CATALOGUE: readonly FieldSpec[] = [
  ...COMMON_FIELDS,
  ...NAT_FIELDS,
  ...COLLECTOR_FIELDS,
  ...COVERAGE_FIELDS,
  ...USAGE_FIELDS,
  ...AUDIT_FIELDS,
  ...ACCOUNT_FIELDS,
  ...ARCHIVE_FIELDS,
  ...SEAL_FIELDS,
];

export function fieldsOf(stream: StreamKind): FieldSpec[] {
  return CATALOGUE.filter((field) => field.streams.includes(holdsTranslations(stream) ? 'translation' : stream));
}
