import { type FieldSpec, fields } from './field.ts';

export const AUDIT_FIELDS: readonly FieldSpec[] = fields(['audit'], [['user.name', 'keyword', 'Who asked.']]);
