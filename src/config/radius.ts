import { z } from 'zod';
import { ACCOUNT_ATTRIBUTES } from '../decode/radius/dictionary.ts';
import { canonicalAddress } from '../values/address/address.ts';
import { integer, list, network, parsed, text } from './values.ts';

const attribute = parsed(`one of ${ACCOUNT_ATTRIBUTES.join(', ')}`, (value) =>
  ACCOUNT_ATTRIBUTES.find((name) => name.toLowerCase() === value.toLowerCase()),
);
const attributes = list(attribute).refine((names) => names.length > 0, 'must name at least one attribute');

const client = z.strictObject({
  address: network.describe('The address that it sends from, or a network of them. The narrowest match wins.'),
  secret: text.optional().describe('Its secret, if not `radius_secret`.'),
  secret_file: text.optional().describe('A file that holds it.'),
});

const nas = z.strictObject({
  nas: text.optional().describe('The routers that it is for: an address, a network or a NAS-Identifier. Unset: all.'),
  vrf_name: text.optional().describe("The routers' name for the VRF that it is for. Unset: any."),
  vrf: integer(0, 0xffff_ffff).optional().describe('The number that the NAT logs for those subscribers.'),
  exporter: list(parsed("an exporter's address", canonicalAddress))
    .optional()
    .describe('The address of the NAT that serves them, or of several.'),
  account: attributes.optional().describe('Their `radius_account`.'),
});

export const radiusSettings = {
  radius_secret: text.optional().describe('The shared secret of RADIUS clients.'),
  radius_secret_file: text.optional().describe('A file that holds it.'),
  radius_clients: z
    .array(client)
    .prefault([])
    .describe('Who may send accounting, with a secret each; in the config file only. If empty, `allow` decides.'),
  radius_account: attributes
    .prefault(['3GPP-IMSI', 'User-Name'])
    .describe(`The account is the first of these that a record has. Any of: ${ACCOUNT_ATTRIBUTES.join(', ')}.`),
  radius_nas: z
    .array(nas)
    .prefault([])
    .describe("Where routers' subscribers appear on the NAT; in the config file only. The first entry that fits wins."),
};
