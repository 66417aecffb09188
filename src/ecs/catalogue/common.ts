import { ALL_STREAMS } from '../streams.ts';
import { type FieldSpec, fields, from, LIST, REQUIRED, SEARCHED } from './field.ts';

export const COMMON_FIELDS: readonly FieldSpec[] = fields(ALL_STREAMS, [
  [
    '@timestamp',
    'date',
    "The event's own time, to the ms; the export time if it has no usable one.",
    SEARCHED,
    REQUIRED,
    from('time'),
  ],
  ['ecs.version', 'keyword', 'The ECS version that the document follows.', REQUIRED],
  ['data_stream.type', 'constant_keyword', 'Always `logs`.', REQUIRED],
  [
    'data_stream.dataset',
    'constant_keyword',
    '`cgnat.translation`, `cgnat.failure`, `cgnat.collector`, `cgnat.audit`, `cgnat.account` or `cgnat.archive`.',
    REQUIRED,
  ],
  ['data_stream.namespace', 'constant_keyword', 'The `namespace` setting.', REQUIRED],
  ['event.dataset', 'keyword', 'The same as `data_stream.dataset`.', SEARCHED, REQUIRED],
  ['event.kind', 'keyword', 'ECS categorisation.', REQUIRED],
  ['event.category', 'keyword', 'ECS categorisation.', REQUIRED, LIST],
  ['event.type', 'keyword', 'ECS categorisation.', REQUIRED, LIST],
  ['event.action', 'keyword', 'What happened.', SEARCHED, REQUIRED],
  ['event.outcome', 'keyword', '`success` or `failure`; absent where neither applies.'],
  [
    'event.start',
    'date',
    'When the session, binding or block began; for a collector event, the start of the window it concerns.',
    SEARCHED,
    from('start'),
  ],
  ['event.end', 'date', 'When it ended; on a create, when it was last known to be in use.', from('end')],
  [
    'tags',
    'keyword',
    '`export-time`, `borrowed-template`, `stale-template`, `flow-record` or `update`: how far the record can be trusted. On coverage, `routine`.',
    SEARCHED,
    LIST,
    from('tags'),
  ],
]);
