import { CATALOGUE } from '../../ecs/catalogue/catalogue.ts';
import type { FieldSpec } from '../../ecs/catalogue/field.ts';
import { type StreamKind, streamName } from '../../ecs/streams.ts';
import { FIELDS, type Field } from '../fields.ts';
import type { View } from '../model.ts';
import { searchLinkTemplate } from './links.ts';
import { idOf, type SavedObject, type Target } from './object.ts';

const VIEW_TYPES: Readonly<Record<FieldSpec['type'], string>> = {
  date: 'date',
  ip: 'ip',
  keyword: 'string',
  constant_keyword: 'string',
  text: 'string',
  binary: 'unknown',
  long: 'number',
  integer: 'number',
  boolean: 'boolean',
};

const META_FIELDS = [
  { name: '_id', type: 'string', esTypes: ['_id'], searchable: true, aggregatable: false },
  { name: '_index', type: 'string', esTypes: ['_index'], searchable: true, aggregatable: true },
  { name: '_source', type: '_source', esTypes: ['_source'], searchable: false, aggregatable: false },
].map((field) => ({ ...field, readFromDocValues: false }));

const FORMATS = {
  digits: { id: 'number', params: { pattern: '0' } },
  bytes: { id: 'bytes' },
  nanoseconds: {
    id: 'duration',
    params: { inputFormat: 'nanoseconds', outputFormat: 'asSeconds', outputPrecision: 1, showSuffix: true },
  },
};

export function dataView(target: Target, view: View): SavedObject {
  const streams: StreamKind[] = view === 'all' ? ['translation', 'failure', 'collector'] : [view];
  const specs = CATALOGUE.filter((spec) => spec.streams.some((stream) => streams.includes(stream)));
  // In the audit stream, user.name is who asked, not an account.
  const shown = Object.entries(FIELDS).filter(([name]) => view !== 'audit' && specs.some((spec) => spec.name === name));
  const byField = (value: (field: Field, name: string) => object | undefined): string =>
    JSON.stringify(Object.fromEntries(shown.map(([name, field]) => [name, value(field, name)])));
  const fields = [...META_FIELDS, ...specs.map(cachedField)].map((field) => ({
    count: 0,
    scripted: false,
    ...field,
  }));
  return {
    type: 'index-pattern',
    id: idOf(target, 'view', view),
    attributes: {
      title: streams.flatMap((stream) => patternsOf(stream, target)).join(','),
      timeFieldName: '@timestamp',
      fields: JSON.stringify(fields),
      fieldFormatMap: byField((field, name) => formatOf(target, field, name)),
      fieldAttrs:
        target.flavour === 'opensearch-dashboards' ? undefined : byField(({ label }) => ({ customLabel: label })),
    },
    references: [],
  };
}

/** The session stream may not exist, which only a pattern allows for. */
function patternsOf(stream: StreamKind, { namespace }: Target): string[] {
  const name = streamName(stream, namespace);
  return stream === 'translation' ? [name, streamName('session', namespace).replace('session', 'session*')] : [name];
}

/** OpenSearch Dashboards knows only the fields in this list until someone refreshes it. */
function cachedField({ name, type, opaque }: FieldSpec): object {
  const aggregatable = !opaque && type !== 'text';
  return {
    name,
    type: VIEW_TYPES[type],
    esTypes: [type],
    searchable: !opaque,
    aggregatable,
    readFromDocValues: aggregatable,
  };
}

function formatOf(target: Target, { format, standIn, absent }: Field, name: string): object | undefined {
  if (standIn !== undefined) {
    return { id: 'static_lookup', params: { lookupEntries: [{ key: String(standIn), value: absent }] } };
  }
  if (format !== 'link') return format && FORMATS[format];
  const urlTemplate = searchLinkTemplate(target, name);
  return { id: 'url', params: { type: 'a', urlTemplate, labelTemplate: '{{value}}', openLinkInCurrentTab: true } };
}
