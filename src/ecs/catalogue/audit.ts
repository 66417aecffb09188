import { type FieldSpec, fields, LIST } from './field.ts';

export const AUDIT_FIELDS: readonly FieldSpec[] = fields(
  ['audit'],
  [
    ['user.name', 'keyword', "Who asked: the cluster account where one is named, else the system's user."],
    ['host.name', 'keyword', 'The machine that the command ran on.'],
    ['cgnat.audit.login', 'keyword', "The system's user who ran the command, or who ran `sudo`."],
    ['cgnat.audit.client', 'keyword', 'The address of a caller of `serve`.'],
    ['cgnat.audit.api_key', 'keyword', 'The name of the API key that such a caller came with.'],
    ['cgnat.audit.case', 'keyword', 'The `--case` reference.'],
    [
      'cgnat.audit.query',
      'keyword',
      'What was asked for: an address and port, a subscriber, `public` and an address, or an exporter.',
    ],
    ['cgnat.audit.protocol', 'keyword', 'The protocol that was asked for.'],
    ['cgnat.audit.at', 'date', "A lookup's time."],
    ['cgnat.audit.from', 'date', 'The start of the period.'],
    ['cgnat.audit.to', 'date', 'The end of the period.'],
    ['cgnat.audit.until', 'date', 'When a legal hold lapses; absent if it is open-ended.'],
    ['cgnat.audit.verdict', 'keyword', "A lookup's verdict."],
    ['cgnat.audit.candidates', 'long', 'How many subscribers a lookup named.'],
    ['cgnat.audit.subscribers', 'keyword', 'Those that the answer showed, as `100.64.3.9 (VRF 1)`.', LIST],
    ['cgnat.audit.addresses', 'keyword', 'Their inside addresses alone.', LIST],
    ['cgnat.audit.accounts', 'keyword', 'The accounts that it showed, be it only as contenders or in leases.', LIST],
  ],
);
