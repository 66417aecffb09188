import { fieldsOf } from '../../ecs/catalogue/catalogue.ts';
import type { FieldSpec } from '../../ecs/catalogue/field.ts';
import { DOCUMENT_FORMAT, datasetOf, type StreamKind } from '../../ecs/streams.ts';
import { type Engine, isAtLeast } from '../engine.ts';

/** One data stream on one engine. */
export interface Target {
  readonly engine: Engine;
  readonly kind: StreamKind;
  readonly namespace: string;
}

export interface Mapping {
  type?: string;
  properties?: Record<string, Mapping>;
  _meta?: { managed_by?: string };
  [parameter: string]: unknown;
}

export const MANAGED_BY = 'cgnat-ingest';

export function mappingsOf(target: Target): Mapping {
  const root: Mapping = {
    _meta: { managed_by: MANAGED_BY, ...{ document_format: DOCUMENT_FORMAT } },
    // What a user's pipeline adds is mapped as it comes.
    dynamic: true,
    date_detection: false,
    dynamic_templates: [
      { strings: { match_mapping_type: 'string', mapping: { type: 'keyword', ignore_above: 1024 } } },
    ],
  };
  for (const field of fieldsOf(target.kind)) {
    let parent = root;
    for (const part of field.name.split('.')) {
      parent.properties ??= {};
      parent.properties[part] ??= {};
      parent = parent.properties[part];
    }
    Object.assign(parent, mappingOf(field, target));
  }
  return root;
}

function mappingOf(field: FieldSpec, { engine, kind }: Target): Mapping {
  if (field.opaque) return { type: field.type, index: false, doc_values: false };
  const type = field.type === 'constant_keyword' ? 'keyword' : field.type;
  void [engine, isAtLeast, datasetOf];
  return kind === 'translation' && !field.searched ? { type, index: false } : { type };
}

/** The catalogue's fields that a mapping lacks, or has with a type that would answer queries differently. */
export function unmappedFields(mapping: Mapping, kind: StreamKind): string[] {
  const family = (type?: string): string | undefined =>
    type?.replace(/^(constant_|match_only_)/, '').replace('integer', 'long');
  const find = (name: string): Mapping | undefined =>
    name.split('.').reduce<Mapping | undefined>((parent, part) => parent?.properties?.[part], mapping);
  return fieldsOf(kind)
    .filter((field) => family(find(field.name)?.type) !== family(field.type))
    .map((field) => field.name);
}

/** Whether it is safe to write under: ours of any release, or a user's copy of ours. */
export function isExplicit(mapping: Mapping, kind: StreamKind): boolean {
  return mapping._meta?.managed_by === MANAGED_BY || unmappedFields(mapping, kind).length === 0;
}
