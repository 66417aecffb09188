import { type FieldSpec, fields, SEARCHED } from './field.ts';

/** The collector stream has them too, for records that are not understood. */
export const NAT_FIELDS: readonly FieldSpec[] = [
  ...fields(
    ['translation', 'failure', 'collector'],
    [
      ['event.code', 'keyword', 'The raw natEvent number, where the record has one.'],
      ['event.duration', 'long', 'On deletes, how long it lasted, in ns.'],
      ['observer.ip', 'ip', "The exporter's address. An IPFIX file has none.", SEARCHED],
      ['observer.name', 'keyword', "The exporter's name in the config file.", SEARCHED],
      ['observer.type', 'keyword', 'Always `cgnat`.'],
      ['network.type', 'keyword', '`ipv4` or `ipv6`, as the packet reached the NAT.'],
      ['network.transport', 'keyword', "The protocol's name: `tcp`, `udp`, `icmp`.", SEARCHED],
      ['network.iana_number', 'keyword', "The protocol's number."],
      ['network.direction', 'keyword', 'For sessions: `outbound` if the subscriber opened it, else `inbound`.'],
      ['source.ip', 'ip', "The packet's sender: the subscriber when outbound, the far end when inbound."],
      ['source.port', 'long', "The sender's port."],
      ['source.nat.ip', 'ip', "The sender's address after the NAT."],
      ['source.nat.port', 'long', "The sender's port after the NAT."],
      [
        'destination.ip',
        'ip',
        'Where the packet was sent: the far end when outbound, the public address when inbound.',
      ],
      ['destination.port', 'long', 'The port that it was sent to.'],
      ['destination.nat.ip', 'ip', 'The destination after the NAT, if that changed it.'],
      ['destination.nat.port', 'long', 'The destination port after the NAT.'],
      ['related.ip', 'ip', 'Every address of the translation.'],
      ['cgnat.type', 'keyword', '`nat44`, `nat64` or `dslite`; absent where the record cannot tell.', SEARCHED],
      [
        'cgnat.subscriber.ip',
        'ip',
        "NAT44: the private IPv4 address. NAT64: the client's IPv6 address. DS-Lite: the tunnel's IPv6 end.",
        SEARCHED,
      ],
      ['cgnat.subscriber.vrf', 'long', 'The inside VRF. One address in two VRFs is two subscribers.', SEARCHED],
      [
        'cgnat.subscriber.realm',
        'keyword',
        "What else tells subscribers on one address apart: RFC 8158's realm or VLAN, or Nokia's subscriber name.",
        SEARCHED,
      ],
      ['cgnat.public.ip', 'ip', 'The address that the internet saw.', SEARCHED],
      ['cgnat.public.port', 'integer', 'The port that the internet saw.', SEARCHED],
      ['cgnat.public.vrf', 'long', 'The outside VRF.'],
      ['cgnat.public.port_start', 'integer', "A block's first port.", SEARCHED],
      ['cgnat.public.port_end', 'integer', "A block's last port, sent or worked out from its size.", SEARCHED],
      ['cgnat.public.port_step', 'integer', "The distance between a block's ports, where sent; otherwise it is 1."],
      ['cgnat.pool.name', 'keyword', "The address pool's name, where sent.", SEARCHED],
      ['cgnat.pool.id', 'long', "The address pool's number, where sent.", SEARCHED],
      ['user.name', 'keyword', "The subscriber's account, from the accounts file or else from the device.", SEARCHED],
    ],
  ),
  ...fields(
    ['failure'],
    [
      ['cgnat.limit.kind', 'keyword', 'Which RFC 8158 quota or threshold was reached, such as `entries-per-user`.'],
      ['cgnat.limit.value', 'long', "That limit's configured value."],
    ],
  ),
];
