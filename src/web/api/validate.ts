import type { z } from 'zod';
import { nearest } from '../../config/suggest.ts';
import { Problem } from '../http/problem.ts';

/** A form or a ticket's template leaves an empty value where it has none. */
export function validated<Schema extends z.ZodObject>(schema: Schema, members: object): z.output<Schema> {
  const given = Object.fromEntries(Object.entries(members).filter(([, value]) => value !== null && value !== ''));
  const result = schema.safeParse(given);
  if (result.success) return result.data;
  const known = Object.keys(schema.shape);
  // A misspelt member explains a missing one.
  const stray = Object.keys(given)
    .find((name) => !known.includes(name))
    ?.slice(0, 100);
  if (stray !== undefined) {
    const guess = nearest(stray, known);
    const remedy = guess
      ? `did you mean "${guess}"?`
      : known.length > 0
        ? `there are ${known.join(', ')}`
        : 'it has none';
    throw wrong(stray, 'unknown-member', `is not a member of this request; ${remedy}`);
  }
  const [issue] = result.error.issues;
  const field = String(issue?.path[0]);
  if (field in given) throw wrong(field, 'unreadable', issue?.message ?? '');
  throw wrong(
    field,
    'missing',
    `is missing; give ${schema.shape[field]?.description?.replace(/^./, (first: string) => first.toLowerCase())}`,
  );
}

export function wrong(field: string, code: string, rest: string): Problem {
  return new Problem(400, { code, field, message: `"${field}" ${rest}` });
}
