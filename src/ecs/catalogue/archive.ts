import { type FieldSpec, fields, LIST, OPAQUE, SEARCHED } from './field.ts';

export const ARCHIVE_FIELDS: readonly FieldSpec[] = fields(
  ['archive'],
  [
    ['observer.ip', 'ip', "The exporter's address. An IPFIX file has none.", SEARCHED, LIST],
    ['observer.name', 'keyword', "The exporter's name in the config file.", SEARCHED],
    ['observer.type', 'keyword', 'Always `cgnat`.'],
    ['cgnat.public.ip', 'ip', "The public address of all the pack's records; absent if they have none.", SEARCHED],
    ['cgnat.subscriber.ip', 'ip', 'Every subscriber address in the pack.', SEARCHED],
    ['cgnat.subscriber.vrf', 'long', 'Every inside VRF in the pack. It does not say which address is in which.'],
    ['user.name', 'keyword', 'Every account in the pack.', SEARCHED],
    ['cgnat.pack.version', 'integer', "The pack's format."],
    ['cgnat.pack.count', 'integer', 'How many records it holds, from `@timestamp` to `event.end`.'],
    ['cgnat.pack.kinds', 'keyword', 'The sorts of record in it, such as `deleted-outbound-start`.', SEARCHED, LIST],
    ['cgnat.pack.lowest_port', 'integer', 'Its lowest public port; 0 if a record may concern any port.', SEARCHED],
    ['cgnat.pack.highest_port', 'integer', 'Its highest; 65535 if a record may concern any port.', SEARCHED],
    [
      'cgnat.pack.long_ports',
      'integer',
      'The ports of sessions that began over 5 minutes before the pack; 0 stands for any port.',
      SEARCHED,
      LIST,
    ],
    ['cgnat.pack.ports', 'binary', 'Its public ports, compressed, with a checksum.', OPAQUE, SEARCHED],
    ['cgnat.pack.rows', 'binary', 'Its records, compressed, with a checksum.', OPAQUE],
  ],
);
