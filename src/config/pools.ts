import { z } from 'zod';
import { contains, formatNetwork, type Network } from '../values/address/network.ts';
import { duration, list, network, parsed, text } from './values.ts';

const MOST_POOLS = 200;
/** Each address that is in use costs the collector memory, and a line in every checkpoint. */
const MOST_ADDRESSES = 2 ** 17;

const portRange = parsed('a range such as 1025-65535', (value) => {
  const [first = 0, last = 0] = /^(\d+) *[-–] *(\d+)$/.exec(value)?.slice(1).map(Number) ?? [];
  return first >= 1 && first <= last && last <= 65_535 ? { first, last } : undefined;
});

const pool = z.strictObject({
  name: text
    .refine((name) => name.length <= 256, 'must have 256 characters or fewer')
    .describe(
      'As the NAT gives it in failures, such as `/Common/lsn_pool`; or its number, if the NAT sends only that.',
    ),
  networks: list(network.refine(({ address }) => typeof address === 'number', 'must be IPv4'))
    .refine((networks) => networks.length > 0, 'must name at least one network')
    .describe('Its public addresses.'),
  ports: portRange.prefault('1025-65535').describe('The ports that it hands out on each address.'),
  exporters: list(network).optional().describe('The exporters that serve it, if another NAT has a pool of that name.'),
  session_life: duration
    .refine((ms) => ms >= 1000, 'must be 1s or more')
    .prefault('2m')
    .describe('How long a session keeps its port on average. It is for the estimate, where no deletes are logged.'),
});

export type Pool = z.output<typeof pool>;

export function addressesIn({ networks }: Pool): number {
  return networks.reduce((sum, { prefixLength }) => sum + 2 ** (32 - prefixLength), 0);
}

const meet = (a: Network, b: Network): boolean => contains(a, b.address) || contains(b, a.address);

/** A record must belong to one pool, and an address must count once. */
function conflictIn(pools: readonly Pool[]): string | undefined {
  if (pools.reduce((sum, each) => sum + addressesIn(each), 0) > MOST_ADDRESSES)
    return `must have ${MOST_ADDRESSES} addresses or fewer in all; check the networks' lengths`;
  for (const [at, one] of pools.entries()) {
    for (const other of pools.slice(at)) {
      if (one.exporters && other.exporters && !one.exporters.some((a) => other.exporters?.some((b) => meet(a, b))))
        continue;
      if (one !== other && one.name === other.name) return `has "${one.name}" twice; give each its own exporters`;
      const twice = one.networks.find((a) => other.networks.some((b) => a !== b && meet(a, b)));
      if (twice) return `has addresses of ${formatNetwork(twice)} twice; list each once`;
    }
  }
  return undefined;
}

export const poolSettings = {
  pools: z
    .array(pool)
    .max(MOST_POOLS, `must have ${MOST_POOLS} entries or fewer`)
    .superRefine(
      (pools, context) => {
        const message = conflictIn(pools);
        if (message) context.addIssue({ code: 'custom', message });
      },
      { when: ({ issues }) => issues.length === 0 },
    )
    .prefault([])
    .describe("The NAT's address pools, whose use is then measured; in the config file only."),
};
