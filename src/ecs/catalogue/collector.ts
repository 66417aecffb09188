import { type FieldSpec, fields, from, OPAQUE } from './field.ts';

export const COLLECTOR_FIELDS: readonly FieldSpec[] = fields(
  ['collector'],
  [
    ['message', 'text', 'What happened and what to do, in a sentence.', from('message', { within: 'problem' })],
    [
      'event.reason',
      'keyword',
      'Why, as a short code such as `template-missing`.',
      from('reason', { within: 'problem' }),
    ],
    ['event.original', 'keyword', 'The fields of a record that is not understood, as JSON.', OPAQUE, from('original')],
    ['agent.name', 'keyword', 'The collector that saw it.'],
    ['cgnat.exporter.port', 'integer', "The exporter's source port."],
    ['cgnat.exporter.domain', 'long', 'The observation domain, or NetFlow v9 source id.'],
    ['cgnat.exporter.skew_ms', 'long', "How far the exporter's clock is ahead of the collector's."],
    [
      'cgnat.statement.value',
      'keyword',
      'What a `statement` says of its exporter, on the subject in `event.reason`; absent if it withdraws one.',
    ],
    ['cgnat.loss.possible', 'boolean', 'Whether records from `event.start` to `event.end` may be missing.'],
    ['cgnat.loss.records', 'long', 'Records lost, where their number is known.'],
    ['cgnat.loss.messages', 'long', 'Messages lost in whole or in part, where their number is known.'],
    ['cgnat.loss.bytes', 'long', 'Bytes lost, where their number is known.'],
  ],
);
