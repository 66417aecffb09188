import { CATALOGUE } from '../../src/ecs/catalogue/catalogue.ts';
import { type FieldSpec, JSON_TYPES } from '../../src/ecs/catalogue/field.ts';
import { groupBy } from '../../src/values/group-by.ts';
import { generatedSource } from '../generated-source.ts';

export function generate(): Record<string, string> {
  const body = `
/** An engine that rebuilds \`_source\` returns a one-item array as its item. */
export type OneOrMany<T> = T | T[];

/** A document of any stream. The catalogue describes each field. */
export interface Document ${objectType(CATALOGUE, 0)}
`;
  return { 'src/ecs/document.generated.ts': generatedSource('ecs/catalogue/', body) };
}

/** The fields all share the first `depth` parts of their names. */
function objectType(fields: readonly FieldSpec[], depth: number): string {
  const indent = '  '.repeat(depth);
  const members = Array.from(
    groupBy(fields, ({ name }) => name.split('.')[depth] as string),
    ([key, group]) => {
      const name = /^[a-z_]\w*$/i.test(key) ? key : `'${key}'`;
      return `${indent}  ${name}${group.some(({ required }) => required) ? '' : '?'}: ${memberType(group, depth + 1)};\n`;
    },
  );
  return `{\n${members.join('')}${indent}}`;
}

function memberType(fields: readonly FieldSpec[], depth: number): string {
  const leaf = fields.find(({ name }) => name.split('.').length === depth);
  if (!leaf) return objectType(fields, depth);
  // Several streams may each have a row for one field, but a data view spans them.
  const other = fields.find(({ name, type, list }) => name !== leaf.name || type !== leaf.type || list !== leaf.list);
  if (other) throw new Error(`the rows for ${leaf.name} and ${other.name} give one field two types; rename one`);
  return leaf.list ? `OneOrMany<${JSON_TYPES[leaf.type]}>` : JSON_TYPES[leaf.type];
}
