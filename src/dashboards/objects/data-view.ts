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

function streamsOf(view: View): StreamKind[] {
  if (view === 'all') return ['translation', 'failure', 'collector'];
  // Kibana takes a view's fields from its indices, and breaks a panel whose field is in none. There may be no archive.
  return view === 'archive' ? [view, 'collector'] : [view];
}

export function dataView(target: Target, view: View): SavedObject {
  const streams = streamsOf(view);
  const specs = CATALOGUE.filter((spec) => spec.streams.some((stream) => streams.includes(stream)));
  // In the audit stream, user.name is who asked, not an account.
  const shown = Object.entries(FIELDS).filter(([name]) => view !== 'audit' && specs.some((spec) => spec.name === name));
  const byField = (value: (field: Field, name: string) => object | undefined): string =>
    JSON.stringify(Object.fromEntries(shown.map(([name, field]) => [name, value(field, name)])));
  const fields = [
    ...META_FIELDS,
    ...[...new Map(specs.map((spec) => [spec.name, spec])).values()].map(cachedField),
  ].map((field) => ({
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
      fieldFormatMap: byField((field, name) => formatOf(target, view, field, name)),
      fieldAttrs:
        target.flavour === 'opensearch-dashboards' ? undefined : byField(({ label }) => ({ customLabel: label })),
    },
    references: [],
  };
}

/** The session and archive streams may not exist, which only a pattern allows for. */
function patternsOf(stream: StreamKind, { namespace }: Target): string[] {
  const name = streamName(stream, namespace);
  const optional = (kind: StreamKind): string => streamName(kind, namespace).replace(kind, `${kind}*`);
  if (stream === 'archive') return [optional(stream)];
  return stream === 'translation' ? [name, optional('session')] : [name];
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

function formatOf(target: Target, view: View, { format, standIn, absent }: Field, name: string): object | undefined {
  if (standIn !== undefined) {
    return { id: 'static_lookup', params: { lookupEntries: [{ key: String(standIn), value: absent }] } };
  }
  if (format !== 'link') return format && FORMATS[format];
  // A format sees one field alone, so the reader adds the port and the time.
  const page = name === 'cgnat.public.ip' && target.serveUrl && `${target.serveUrl}#lookup?ip={{value}}`;
  const urlTemplate = page || searchLinkTemplate(target, view, name);
  return { id: 'url', params: { type: 'a', urlTemplate, labelTemplate: '{{value}}', openLinkInCurrentTab: !page } };
}
