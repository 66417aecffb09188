import { protocolName } from '../../ecs/protocols.ts';
import { groupBy } from '../../values/group-by.ts';
import { iso } from '../../values/time/parse.ts';
import { MINUTE_MS } from '../../values/time/units.ts';
import { AccountNames } from '../accounts/account-names.ts';
import type { AccountMembers } from '../accounts/naming.ts';
import { all, among, during, type Filter, has, is, isExactly, none } from '../reader/filter.ts';
import { instant } from '../reader/period.ts';
import type { Reader } from '../reader/reader.ts';
import type { LogRecord } from '../reader/record.ts';
import { countOf, sumOf } from '../reader/totals.ts';

// Who is refused, and whom they talk to.

export interface Counted {
  readonly ip: string;
  readonly vrf: number | undefined;
  readonly realm: string | undefined;
  readonly count: number;
}

export interface Crowd {
  /** The most refused first. */
  readonly top: readonly Counted[];
  /** Over about 3,000, a cluster estimates it. */
  readonly size: number;
}

export interface Talk {
  /** How many of the subscriber's latest sessions were read. */
  readonly sessions: number;
  readonly different_far_ends: number;
  readonly far_ends: readonly { readonly ip: string; readonly count: number }[];
  readonly ports: readonly { readonly protocol: string; readonly port: number | undefined; readonly count: number }[];
}

export interface Refused extends Counted, Omit<AccountMembers, 'leases'> {
  /** That of their last refusal. */
  readonly pool: string | null;
  readonly first: string;
  readonly last: string;
  readonly talks_to?: Talk | undefined;
}

export const MOST_SUBSCRIBERS = 100;
/** Of how many quota offenders the sessions are read, and how many of those. */
export const TALKERS = 5;
const MOST_SESSIONS = 1000;
/** The sessions that fill a quota began before it was hit. */
const BEFORE_QUOTA_MS = 10 * MINUTE_MS;
const LISTED = 5;
/** With their subscribers, well under the engines' limit on buckets. */
const MOST_VRFS = 300;

export async function crowdOf(reader: Reader, filter: Filter): Promise<Crowd> {
  const [vrf, ip] = [['cgnat.subscriber.vrf', MOST_VRFS] as const, ['cgnat.subscriber.ip', MOST_SUBSCRIBERS] as const];
  // A split below the addresses makes the cluster go through the documents twice, and few NATs have realms.
  const realms = await reader.has('failure', filter, has('realm'));
  const by = realms ? [vrf, ip, ['cgnat.subscriber.realm', MOST_SUBSCRIBERS] as const] : [vrf, ip];
  const [totals, inVrfs] = await Promise.all([
    reader.totals('failure', filter, { by }),
    reader.totals('failure', filter, { by: [vrf], figures: { size: ['cardinality', ip[0]] } }),
  ]);
  const whole = totals.filter(({ keys }) => keys.length === by.length && keys[1] !== undefined);
  const top = merged(whole.map(({ keys: [vrf, ip, realm], count }) => ({ ip, vrf, realm, count }) as Counted));
  const isAll = totals.every(({ keys }) => keys.length === by.length);
  return { top, size: isAll ? top.length : Math.max(top.length, sumOf(inVrfs, 'size')) };
}

/** Each subscriber once, the most refused first. */
export function merged(counts: readonly Counted[]): Counted[] {
  const groups = groupBy(counts, ({ ip, vrf, realm }) => JSON.stringify([ip, vrf, realm]));
  return Array.from(groups.values(), (own) => ({ ...own[0], count: countOf(own) })).sort(
    (a, b) => b.count - a.count || a.ip.localeCompare(b.ip, 'en', { numeric: true }) || (a.vrf ?? 0) - (b.vrf ?? 0),
  );
}

const recordsOf = ({ ip, vrf, realm }: Counted): Filter =>
  all(is('subscriberIp', ip), isExactly('vrf', vrf), isExactly('realm', realm));

const namesOf = (reader: Reader): Promise<AccountNames> =>
  reader.once(['account names'], async () => new AccountNames(reader));

/** An account is named only if it had the address from the first of these refusals to the last. */
export async function described(reader: Reader, subscriber: Counted, refusals: Filter): Promise<Refused> {
  const filter = all(refusals, recordsOf(subscriber));
  const [first, last] = (await Promise.all([
    reader.first('failure', filter, 'asc'),
    reader.first('failure', filter, 'desc'),
  ])) as [LogRecord, LogRecord];
  const names = await namesOf(reader);
  const { account, verdict, contenders, stamp } = await names.of([last, first], { from: first.time, to: last.time });
  // The name on a record is that of its own time.
  const stamped = verdict === 'none' && first.account === last.account ? stamp : undefined;
  return {
    ...subscriber,
    pool: last.pool ?? last.poolId?.toString() ?? null,
    first: iso(first.time),
    last: iso(last.time),
    account: account ?? stamped,
    account_verdict: verdict !== 'none' ? verdict : stamped === undefined ? undefined : 'probable',
    account_contenders: contenders.length > 0 ? contenders : undefined,
  };
}

/** Undefined if no session of theirs gives a far end. A quota's own record has none. */
export async function talkOf(reader: Reader, subscriber: Refused): Promise<Talk | undefined> {
  const period = { from: Date.parse(subscriber.first) - BEFORE_QUOTA_MS, to: Date.parse(subscriber.last) };
  const own = all(recordsOf(subscriber), during(period), none(among('direction', ['inbound'])));
  const find = (action: string): Promise<LogRecord[]> =>
    reader.find({ streams: ['translation'], filter: all(among('action', [action]), own) }, MOST_SESSIONS, 'desc');
  const created = await find('session-created');
  const sessions = created.length > 0 ? created : await find('session-deleted');
  // The address may have been another customer's until shortly before.
  const names = await namesOf(reader);
  const named = await Promise.all(
    sessions.map((each) =>
      subscriber.account === undefined ? undefined : names.of([each], instant(each.start ?? each.time)),
    ),
  );
  const theirs = sessions.filter((_, at) => (named[at]?.account ?? named[at]?.stamp) === subscriber.account);
  // With NAT64, the last is the address that the internet knows.
  const ends = theirs.flatMap(({ protocol, farEnds }) =>
    farEnds.slice(-1).map((end) => ({ ...end, protocol: protocolName(Number(protocol)) ?? protocol ?? '?' })),
  );
  if (ends.length === 0) return undefined;
  const tally = (keyOf: (end: (typeof ends)[number]) => string | undefined) =>
    [...groupBy(ends, keyOf)].sort(([x = '', a], [y = '', b]) => b.length - a.length || x.localeCompare(y));
  const [hosts, ports] = [tally(({ ip }) => ip), tally(({ protocol, port }) => `${protocol} ${port}`)];
  return {
    sessions: ends.length,
    different_far_ends: hosts.length,
    far_ends: hosts.slice(0, LISTED).map(([ip = '', { length }]) => ({ ip, count: length })),
    ports: ports
      .slice(0, LISTED)
      .map(([, own]) => ({ protocol: own[0].protocol, port: own[0].port, count: own.length })),
  };
}
