import { type FieldSpec, fields, LIST } from './field.ts';

/** All are `long` or `keyword`, as a collector stream of an earlier template maps them by itself. */
export const USAGE_FIELDS: readonly FieldSpec[] = fields(
  ['collector'],
  [
    ['cgnat.usage.nat', 'keyword', "The `exporters` of the pool's setting, which tell two pools of one name apart."],
    ['cgnat.usage.attempts', 'long', 'Translations that began or failed in the minute.'],
    ['cgnat.usage.failed', 'long', 'Of those, the ones that failed.'],
    ['cgnat.usage.quota_hits', 'long', 'Quota hits in the minute, which are no attempts.'],
    [
      'cgnat.usage.capacity',
      'long',
      "The pool's addresses times its ports. It is the one figure that is not added up.",
    ],
    ['cgnat.usage.basis', 'keyword', 'How the ports in use are known: `measured`, `partial` or `estimated`.'],
    ['cgnat.usage.ports.tcp', 'long', "TCP ports in use at the minute's end. One collector's part may be negative."],
    ['cgnat.usage.ports.udp', 'long', 'The same for UDP.'],
    ['cgnat.usage.ports.blocks', 'long', 'The ports of the blocks that are held.'],
    ['cgnat.usage.blocks', 'long', 'Those blocks.'],
    ['cgnat.usage.address_capacity', 'long', 'The ports of one address.'],
    ['cgnat.usage.fullest', 'keyword', 'Up to 32 addresses and their ports in use, as `203.0.113.7 tcp 61234`.', LIST],
  ],
);
