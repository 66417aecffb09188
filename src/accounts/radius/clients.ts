import { readFileSync } from 'node:fs';
import type { Settings } from '../../config/schema.ts';
import { messageOf, UsageError } from '../../errors.ts';
import { parseAddress } from '../../values/address/address.ts';
import { contains, formatNetwork, type Network } from '../../values/address/network.ts';

/** Who may send accounting. Plain data, so that it can go to the receiving thread. */
export interface RadiusClient {
  /** Undefined for anyone. */
  readonly network: Network | undefined;
  readonly secret: string;
}

type Secrets = Pick<Settings, 'radius_secret' | 'radius_secret_file' | 'radius_clients'>;

/** Narrowest first; empty if no secret is set. With no `radius_clients`, the common secret is for those in `allow`. */
export function radiusClients(settings: Secrets, allow: readonly Network[] = []): RadiusClient[] {
  const common = settings.radius_secret ?? secretIn(settings.radius_secret_file, 'radius_secret_file');
  if (settings.radius_clients.length === 0) {
    return common === undefined
      ? []
      : (allow.length > 0 ? allow : [undefined]).map((network) => ({ network, secret: common }));
  }
  return settings.radius_clients
    .map(({ address: network, secret: own, secret_file }) => {
      const client = `the RADIUS client ${formatNetwork(network)}`;
      const secret = own ?? secretIn(secret_file, `the secret_file of ${client}`) ?? common;
      if (secret === undefined)
        throw new UsageError(`${client} has no secret; give it one, or set CGNAT_RADIUS_SECRET`);
      return { network, secret };
    })
    .sort((a, b) => b.network.prefixLength - a.network.prefixLength);
}

/** Those of a collector with these settings. A `radius://` listener with no secret is a UsageError. */
export function listenerClients(settings: Settings): RadiusClient[] {
  if (!settings.listen.some(({ protocol }) => protocol === 'radius')) return [];
  const clients = radiusClients(settings, settings.allow);
  if (clients.length > 0) return clients;
  throw new UsageError(
    'a radius:// listener needs a secret; set CGNAT_RADIUS_SECRET, radius_secret_file or radius_clients',
  );
}

function secretIn(path: string | undefined, name: string): string | undefined {
  if (path === undefined) return undefined;
  let secret: string;
  try {
    secret = readFileSync(path, 'utf8').replace(/^\ufeff|[\r\n]+$/g, '');
  } catch (error) {
    throw new UsageError(`cannot read ${name}: ${messageOf(error)}`);
  }
  if (secret === '') throw new UsageError(`${name} is empty; put the secret in it`);
  return secret;
}

export function secretFor(clients: readonly RadiusClient[], sender: string): Buffer | undefined {
  const address = parseAddress(sender) ?? 0;
  const client = clients.find(({ network }) => !network || contains(network, address));
  return client && Buffer.from(client.secret);
}
