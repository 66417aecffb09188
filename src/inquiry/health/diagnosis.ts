import { parseAddress } from '../../values/address/address.ts';
import { formatNetwork, maskAddress } from '../../values/address/network.ts';
import { counted } from '../../values/counted.ts';
import { groupBy } from '../../values/group-by.ts';
import { MINUTE_MS } from '../../values/time/units.ts';
import { countOf } from '../reader/totals.ts';
import { nameOf } from '../verdict/wording.ts';
import type { Fullness, PoolMinute } from './pools.ts';
import { SURGE_SHARE } from './steps.ts';
import type { Counted, Crowd, Refused } from './subscribers.ts';

// From what is known of one surge of refusals to its cause. Pure.

export const CAUSES = [
  'one-host',
  'few-hosts',
  'many-hosts',
  'exhausted',
  'fragmented',
  'address-full',
  'steady',
  'unknown',
] as const;

export interface Diagnosis {
  readonly cause: (typeof CAUSES)[number];
  /** One sentence. */
  readonly diagnosis: string;
  /** How full the pool was meanwhile. */
  readonly fullness?: Fullness | undefined;
}

export interface Surge {
  /** Null if the records name none. */
  readonly pool: string | null;
  readonly count: number;
  readonly crowd: Crowd;
  /** What it has above the usual, and whose that is. */
  readonly rise: { readonly count: number; readonly top: readonly Counted[] };
  /** The first of those. */
  readonly worst: Refused | undefined;
  readonly perMinute: number;
  /** It is no surge, but all the period's refusals. */
  readonly steady: boolean;
}

export interface FailureSurge extends Surge {
  /** How many of the failures say themselves that there was no address, or no port on these addresses. */
  readonly noAddress: number;
  readonly noPort: readonly { readonly ip: string; readonly count: number }[];
  /** The minutes around its peak, of the pool that it names, or else of each pool that its NAT serves. */
  readonly usage: readonly { readonly pool: string; readonly minutes: readonly PoolMinute[] }[];
  /** The failures that are stored for each of those minutes. */
  readonly stored: ReadonlyMap<number, number>;
}

/** A NAT lets a freed port rest, and gives up its search before the last one is taken. */
export const FULL_SHARE = 0.9;
const MOST_OF_THEM = 0.8;
const FEW = 5;
/** A phone or a home has so many addresses in its /64. More are rather a shared network's hosts. */
const OF_ONE_PREFIX = 32;
/** Fewer failures a minute, with no surge, are the trickle that every NAT has. The alert starts here too. */
const TRICKLE = 60;

export function percent(share: number): string {
  if (share > 0 && share < 0.001) return 'under 0.1%';
  // Rounded down, so that only the whole reads 100%.
  const digits = share < 0.1 || (share > 0.99 && share < 1) ? 10 : 1;
  return `${Math.floor(share * 100 * digits + 1e-9) / digits}%`;
}

export function inUse({ basis, share, kind }: Fullness): string {
  const hedge = { measured: '', partial: 'at least ', estimated: 'an estimated ' }[basis];
  return `${hedge}${percent(share)} of its ${kind === 'blocks' ? 'ports in blocks' : `${kind.toUpperCase()} ports in use`}`;
}

export function diagnoseQuotas(surge: Surge): Diagnosis {
  const { pool, crowd, count } = surge;
  const diagnosis =
    crowd.size === 0
      ? `The NAT reports a quota as reached${where(pool)}, and names no subscriber.`
      : `Many hosts reach a quota${where(pool)}: ${counted(crowd.size, 'subscriber')}, none with more than ` +
        `${percent(Math.ceil(((crowd.top[0]?.count ?? 0) / count) * 100) / 100)} of the hits.`;
  return fewHosts(surge, 'quota hit') ?? { cause: crowd.size === 0 ? 'unknown' : 'many-hosts', diagnosis };
}

export function diagnoseFailures(surge: FailureSurge): Diagnosis {
  const { pool, crowd, count, noAddress, noPort } = surge;
  const who = crowd.size > 0 ? counted(crowd.size, 'subscriber') : counted(count, 'translation');
  const readings = surge.usage.flatMap(({ pool: name, minutes }) =>
    minutes.flatMap(({ minute, failed, fullness }, at) =>
      fullness && (pool === null || failed > 0) ? { name, minute, failed, fullness, next: minutes[at + 1] } : [],
    ),
  );
  const [fullest] = readings.sort((a, b) => b.fullness.share - a.fullness.share);
  const fullness = fullest?.fullness;
  const host = fewHosts(surge, 'failure');

  // An estimate rests on a guessed length of sessions, so it proves neither.
  if (fullest && fullest.fullness.share >= FULL_SHARE && fullest.fullness.basis !== 'estimated') {
    const unnamed = pool === null ? ', though the failures name no pool' : '';
    const drained =
      host?.cause === 'one-host' ? `, and ${host.diagnosis.replace(/^O/, 'o').replace(where(pool), '')}` : '.';
    const diagnosis = `Pool ${fullest.name} is exhausted: ${who} failed with ${inUse(fullest.fullness)}${unnamed}${drained}`;
    return { cause: 'exhausted', diagnosis, fullness };
  }
  if (noAddress > count / 2) {
    const diagnosis = `${pool === null ? 'A pool' : `Pool ${pool}`} is exhausted: the NAT reports that it has no address left.`;
    return { cause: 'exhausted', diagnosis, fullness };
  }
  if (host) return { ...host, fullness };
  if (surge.steady && surge.perMinute < TRICKLE && countOf(noPort) <= count / 2) {
    const room = fullness && pool !== null ? `, while it had up to ${inUse(fullness)}` : '';
    return { cause: 'steady', diagnosis: `No surge: ${who} failed now and then${where(pool)}${room}.`, fullness };
  }

  // Ports are counted at each minute's end, so the failures must go on across one, and all collectors must have reported.
  const high = Math.max(...readings.map(({ failed }) => failed)) * SURGE_SHARE;
  const roomy = readings.find(
    ({ minute, failed, next, fullness: { basis } }) =>
      basis === 'measured' &&
      Math.min(failed, next?.minute === minute + MINUTE_MS ? next.failed : 0) >= Math.max(high, 1) &&
      failed >= (surge.stored.get(minute) ?? 0) * MOST_OF_THEM,
  );
  if (pool !== null && roomy) {
    const [address] = roomy.fullness.fullest;
    const full = address && address.share >= FULL_SHARE ? ` and ${address.ip} at ${percent(address.share)}` : '';
    const diagnosis = `Pool ${pool} is fragmented: ${who} failed while it had room, with ${inUse(roomy.fullness)}${full}.`;
    return { cause: 'fragmented', diagnosis, fullness: roomy.fullness };
  }
  if (countOf(noPort) > count / 2) {
    const named = new Intl.ListFormat('en-GB').format(noPort.slice(0, 3).map(({ ip }) => ip));
    const diagnosis = `The NAT reports no port left on ${named}${noPort.length > 3 ? ', and on other addresses' : ''}.`;
    return { cause: 'address-full', diagnosis, fullness };
  }
  const diagnosis = `${who} failed${where(pool)}, and the records do not show why: ${whyUnknown(surge, fullness)}.`;
  return { cause: 'unknown', diagnosis, fullness: pool === null ? undefined : fullness };
}

function whyUnknown({ pool, usage }: FailureSurge, fullness: Fullness | undefined): string {
  if (pool === null) return 'the NAT names no pool, as over NetFlow v9';
  if (usage.length === 0) return 'to see how full it is, add it to the pools setting of the collectors';
  if (!fullness) return 'no translation is reported for it then, so check its networks in the pools setting';
  const cause = {
    estimated: 'and only a count of logged ends could show more',
    partial: 'as the count misses older holdings',
    measured: 'but it was not counted in full while they failed',
  }[fullness.basis];
  return `it had ${inUse(fullness)}, ${cause}`;
}

function fewHosts({ pool, count, rise, worst }: Surge, what: string): Diagnosis | undefined {
  const partOf = (hosts: readonly Counted[]): string | undefined => {
    const share = Math.min(1, countOf(hosts) / rise.count);
    if (share < MOST_OF_THEM) return undefined;
    const whole = rise.count < count * 0.95 ? `the rise in ${what}s` : counted(count, what);
    return `${count === 1 ? `the one ${what}` : `${share === 1 ? 'all' : percent(share)} of ${whole}`}${where(pool)}`;
  };
  if (!worst) return undefined;
  const name = nameOf({ ...worst, subscriber: worst });
  const alone = partOf(rise.top.slice(0, 1));
  if (alone) return { cause: 'one-host', diagnosis: `One host has ${alone}: ${name}.` };
  for (const [prefix, own] of groupBy(rise.top, prefixOf)) {
    const part = prefix && own.length <= OF_ONE_PREFIX && partOf(own);
    if (part)
      return {
        cause: 'one-host',
        diagnosis: `One IPv6 prefix has ${part}: ${prefix}, from ${counted(own.length, 'address', 'addresses')}.`,
      };
  }
  for (let size = 2; size <= FEW; size++) {
    const part = partOf(rise.top.slice(0, size));
    if (part) return { cause: 'few-hosts', diagnosis: `${size} hosts have ${part}, and ${name} has the most.` };
  }
  return undefined;
}

function prefixOf({ ip, vrf }: Counted): string | undefined {
  const address = parseAddress(ip);
  if (typeof address !== 'string') return undefined;
  return nameOf({ subscriber: { ip: formatNetwork({ address: maskAddress(address, 64), prefixLength: 64 }), vrf } });
}

const where = (pool: string | null): string => (pool === null ? '' : ` in pool ${pool}`);
