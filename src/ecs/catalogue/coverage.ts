import { type FieldSpec, fields, SEARCHED } from './field.ts';

/** All are `long` or `keyword`, as a collector stream of template version 1 maps them by itself. */
export const COVERAGE_FIELDS: readonly FieldSpec[] = fields(
  ['collector'],
  [
    [
      'cgnat.coverage.run',
      'keyword',
      'The same for all periods of a stream that follow each other unbroken.',
      SEARCHED,
    ],
    [
      'cgnat.coverage.run_start',
      'keyword',
      'What the run follows: `first-message`, `unknown`, `loss`, `restart` or `clock-change`.',
    ],
    ['cgnat.coverage.first_sequence', 'long', "The sequence number of the period's first message."],
    ['cgnat.coverage.next_sequence', 'long', 'The sequence number expected after its last.'],
    ['cgnat.coverage.records', 'long', 'Records of every kind in the period.'],
    ['cgnat.coverage.created', 'long', 'Creates of sessions, bindings and blocks, updates included.'],
    ['cgnat.coverage.started', 'long', 'Sessions, bindings and blocks that began: the creates that are no updates.'],
    ['cgnat.coverage.deleted', 'long', 'Sessions, bindings and blocks that ended.'],
    ['cgnat.coverage.failures', 'long', 'Failure, quota and threshold events.'],
    ['cgnat.coverage.failed', 'long', 'Of those, failed translations and exhausted addresses or ports.'],
    ['cgnat.coverage.longest_session_ms', 'long', 'The longest that ended, of those whose delete gives the start.'],
    ['cgnat.coverage.skew_ms', 'long', "How far the exporter's clock is ahead, by its least delayed message."],
    ['cgnat.coverage.boot_ms', 'long', 'When the exporter booted, in epoch ms, where it says so.'],
    [
      'cgnat.coverage.witness.id',
      'keyword',
      "The period's last translation, by which a lookup sees that they are still there.",
    ],
    ['cgnat.coverage.witness.time_ms', 'long', "That translation's time, in epoch ms."],
    ['cgnat.coverage.witness.ip', 'keyword', "That translation's public address."],
    ['cgnat.coverage.index', 'keyword', 'The backing index that took translations at the time.'],
  ],
);
