export type { Document, OneOrMany } from './document.generated.ts';

/** A document has no empty object or list, though OpenSearch's derived source gives one for each that is mapped. */
export function withoutEmptyObjects(value: unknown): unknown {
  if (Array.isArray(value)) return value.length > 0 ? value : undefined;
  if (typeof value !== 'object' || value === null) return value;
  let kept: Record<string, unknown> | undefined;
  for (const [key, member] of Object.entries(value)) {
    const rest = withoutEmptyObjects(member);
    if (rest === undefined) continue;
    kept ??= {};
    kept[key] = rest;
  }
  return kept;
}
