import { z } from 'zod';
import { ACTIONS } from '../decode/nat/event.ts';
import { DIALECTS } from '../decode/nat/profile.ts';
import { isElementName } from '../decode/wire/elements.ts';
import { NAT64_PREFIX_LENGTHS, parseNetwork } from '../values/address/network.ts';
import { duration, list, network, oneOf, onOff, parsed, size, text } from './values.ts';

const nat64Prefix = parsed(`an IPv6 prefix of length ${NAT64_PREFIX_LENGTHS.join(', ')}`, (value) => {
  const prefix = parseNetwork(value);
  return typeof prefix?.address === 'string' && NAT64_PREFIX_LENGTHS.includes(prefix.prefixLength) ? prefix : undefined;
});

const elementName = parsed('the name of an IANA element, such as sourceIPv4Address', (value) =>
  isElementName(value) ? value : undefined,
);

const label = text.refine((name) => name.length <= 256, 'must have 256 characters or fewer');

const exporter = z.strictObject({
  address: network.describe('The address that it sends from, or a network of them. The narrowest match wins.'),
  name: label.optional().describe('Its name in documents (`observer.name`).'),
  group: label.optional().describe('The NAT of which it is a unit. The units of an HA pair have the same.'),
  dialect: oneOf(DIALECTS).optional().describe('Its `dialect`.'),
  nat64_prefix: nat64Prefix.optional().describe('Its `nat64_prefix`.'),
  public_networks: list(network).optional().describe('Its `public_networks`.'),
  port_rest: duration.optional().describe('Its `port_rest`.'),
  shares_ports: onOff.optional().describe('Its `shares_ports`.'),
  elements: z
    .record(z.string().regex(/^(\d+\/)?\d+$/, 'must be a number, or enterprise/number'), elementName)
    .optional()
    .describe('Custom elements, by `number` or `enterprise/number`, and the IANA element that each is read as.'),
  events: z
    .record(z.string().regex(/^\d+$/, 'must be a number'), oneOf([...ACTIONS, 'ignore']))
    .optional()
    .describe('natEvent numbers, and the `event.action` of each, or `ignore`.'),
});

export const decodingSettings = {
  exporters: z.array(exporter).prefault([]).describe('Settings for single exporters; in the config file only.'),
  dialect: oneOf(DIALECTS)
    .optional()
    .describe(`Whose conventions records follow, where a template cannot tell: ${DIALECTS.join(', ')}.`),
  nat64_prefix: nat64Prefix.prefault('64:ff9b::/96').describe("The prefix of NAT64's unreported IPv6 addresses."),
  public_networks: list(network)
    .prefault([])
    .describe(
      "The NAT's public addresses, pools and forwards alike. They settle which side of a record is the subscriber.",
    ),
  port_rest: duration
    .prefault('0s')
    .describe(
      'How long the NAT keeps a freed port unused (RFC 6888 REQ-8). A holding whose end was not logged ends that long before the next begins.',
    ),
  shares_ports: onOff
    .optional()
    .describe('`false` if the NAT never gives a port of one protocol to two subscribers at once. Unset, it may.'),
  drop_destinations: onOff
    .prefault(false)
    .describe("Leave the far end's address and port out of documents, as RFC 6888 REQ-12 advises."),
  template_memory: size
    .refine((bytes) => bytes >= 2 ** 20, 'must be 1mb or more')
    .prefault('100mb')
    .describe("How much memory all exporters' streams and templates may take."),
  template_wait: duration.prefault('90s').describe('How long received data waits for its template.'),
  template_wait_size: size.prefault('64mb').describe('How much memory such data may take.'),
};
