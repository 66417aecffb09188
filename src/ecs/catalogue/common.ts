import { STREAMS } from '../streams.ts';
import { type FieldSpec, fields, SEARCHED } from './field.ts';

export const COMMON_FIELDS: readonly FieldSpec[] = fields(STREAMS, [
  ['@timestamp', 'date', "The event's own time, to the ms; the export time if it has no usable one.", SEARCHED],
  ['ecs.version', 'keyword', 'The ECS version that the document follows.'],
  ['data_stream.type', 'constant_keyword', 'Always `logs`.'],
  [
    'data_stream.dataset',
    'constant_keyword',
    '`cgnat.translation`, `cgnat.failure`, `cgnat.collector` or `cgnat.audit`.',
  ],
  ['data_stream.namespace', 'constant_keyword', 'The `namespace` setting.'],
  ['event.dataset', 'keyword', 'The same as `data_stream.dataset`.', SEARCHED],
  ['event.kind', 'keyword', 'ECS categorisation.'],
  ['event.category', 'keyword', 'ECS categorisation.'],
  ['event.type', 'keyword', 'ECS categorisation.'],
  ['event.action', 'keyword', 'What happened.', SEARCHED],
  ['event.outcome', 'keyword', '`success` or `failure`; absent where neither applies.'],
  [
    'event.start',
    'date',
    'When what ended had begun; for a collector event, the start of the window it concerns.',
    SEARCHED,
  ],
  ['event.end', 'date', 'When it ended.'],
  [
    'tags',
    'keyword',
    '`export-time`, `borrowed-template` or `flow-record`: how far the record can be trusted.',
    SEARCHED,
  ],
]);
