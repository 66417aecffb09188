import { fieldsOf } from '../../ecs/catalogue/catalogue.ts';
import type { FieldSpec } from '../../ecs/catalogue/field.ts';
import { DOCUMENT_FORMAT, holdsTranslations, type StreamKind } from '../../ecs/streams.ts';
import { type Archiving, type ArchivingMeta, archivingMeta } from '../archiving.ts';
import { FOREVER, timeValue } from '../lifecycle/schedule.ts';
import type { Features } from './features.ts';

/** One data stream on one engine. */
export interface StreamOnEngine {
  readonly features: Features;
  readonly kind: StreamKind;
  readonly namespace: string;
  /** For the archive stream, which records it. */
  readonly archiving?: Archiving | undefined;
  /** For the translation stream, which records it. */
  readonly retentionMax?: number | undefined;
}

export interface Mapping {
  type?: string;
  properties?: Record<string, Mapping>;
  _meta?: { managed_by?: string; document_format?: number; archive?: ArchivingMeta; retention_max?: string };
  [parameter: string]: unknown;
}

export const MANAGED_BY = 'cgnat-ingest';
/** The one spelling that documents have, then the engine's default for queries and pipelines. */
const DATE_FORMAT = "uuuu-MM-dd'T'HH:mm:ss.SSSXXX||strict_date_optional_time||epoch_millis";

export function mappingsOf(target: StreamOnEngine): Mapping {
  // Derived source refuses `ignore_above`.
  const longest = holdsTranslations(target.kind) && target.features.source === 'derived' ? {} : { ignore_above: 1024 };
  const archive = target.kind === 'archive' && target.archiving && { archive: archivingMeta(target.archiving) };
  const { retentionMax = FOREVER } = target;
  const maximum = target.kind === 'translation' && retentionMax < FOREVER && { retention_max: timeValue(retentionMax) };
  const root: Mapping = {
    _meta: { managed_by: MANAGED_BY, document_format: DOCUMENT_FORMAT, ...archive, ...maximum },
    // What a user's pipeline adds is mapped as it comes, as a rebuilt `_source` holds only what is mapped.
    dynamic: 'true',
    date_detection: false,
    dynamic_templates: [
      { strings: { match_mapping_type: 'string', mapping: { type: 'keyword', ...longest } } },
      { fractions: { match_mapping_type: 'double', mapping: { type: 'double' } } },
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

function mappingOf(field: FieldSpec, { features, kind }: StreamOnEngine): Mapping {
  if (field.type === 'binary') return { type: field.type, ...(field.searched && { doc_values: true }) };
  if (field.opaque) return { type: field.type, index: false, doc_values: false };
  // A keyword of one value takes next to no room, and every build of both engines has that type.
  const type = field.type === 'constant_keyword' ? 'keyword' : field.type;
  if (!holdsTranslations(kind)) return { type };
  return {
    type,
    ...(features.docValueQueries && !field.searched && { index: false }),
    ...(features.slowDates && type === 'date' && { format: DATE_FORMAT }),
  };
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
