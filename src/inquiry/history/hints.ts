import { formatNetwork, isInsideOnly, type Network, parseNetwork } from '../../values/address/network.ts';
import { Refusal } from '../../values/refusal.ts';
import { iso } from '../../values/time/parse.ts';
import { hasClosedLeases } from '../accounts/lease-search.ts';
import { Line } from '../accounts/line.ts';
import { applying, type Note } from '../facts/notes.ts';
import { all, among, during, type Filter, is } from '../reader/filter.ts';
import { type Period, weeksAround } from '../reader/period.ts';
import type { Reader } from '../reader/reader.ts';
import type { LogRecord, Order } from '../reader/record.ts';
import type { Scope } from './scope.ts';

// "No records" reads as "they did nothing", when more often the question was mistaken.

const LOOK_UP = 'look it up with its port and the time (cgnat lookup)';

/** An address with a port, or with F5's route domain, would otherwise pass for an account's name. */
export function refuseEndpoint(text: string): void {
  const [, inside = '', domain] = /^(.+)%(\d+)$/.exec(text.trim()) ?? [];
  if (parseNetwork(inside))
    throw new Refusal(`"${text}" has a route domain; give ${inside}, and ${domain} as the VRF`, {
      field: 'subscriber',
      code: 'unreadable',
    });
  const [, v6, v4] = /^(?:\[([\da-f:.]+)\]|([\d.]+)) ?[:# ] ?\d+$/i.exec(text.trim().replaceAll('[.]', '.')) ?? [];
  const network = parseNetwork(v6 ?? v4 ?? '');
  if (!network) return;
  const bare = `give ${v6 ?? v4} alone`;
  const remedy = isInsideOnly(network.address)
    ? bare
    : `if the internet saw it, look it up with the time (cgnat lookup), and if it is an inside address, ${bare}`;
  throw new Refusal(`"${text}" has a port, and a subscriber has none; ${remedy}`, {
    field: 'subscriber',
    code: 'unreadable',
  });
}

/** Why a subscriber may have no record in the period. */
export async function hintsFor(scope: Scope): Promise<Note[]> {
  const { subscriber } = scope.target;
  if (subscriber === undefined) return [];
  const network = parseNetwork(subscriber.trim());
  return applying(await (network ? addressHint(scope, network) : accountHint(scope, subscriber)));
}

type Hint = Readonly<Record<string, string>>;

async function addressHint({ reader, target, period, filter }: Scope, network: Network): Promise<Hint> {
  const [name, prefix, weeks] = [target.subscriber, formatNetwork(network), weeksAround(period)];
  const here = await find(reader, is('subscriberIp', prefix), period);
  if (here && target.vrf !== undefined && !(await find(reader, filter, period))) {
    const where = here.vrf === undefined ? 'with no VRF' : `in VRF ${here.vrf}`;
    return { 'other-vrf': `${name} has no record in VRF ${target.vrf}, but has some ${where}; leave the VRF out.` };
  }
  const nearest = await nearestHint(reader, filter, period);
  if (nearest || here) return nearest ?? {};
  if (await find(reader, among('publicIp', [prefix]), weeks)) {
    const remedy = `To learn who had it, ${LOOK_UP}; for all its sessions, use cgnat export --public`;
    return { 'public-address': `${name} is public: the NAT shares it among subscribers. ${remedy}.` };
  }
  const outside = typeof network.address === 'number' && !isInsideOnly(network.address);
  const remedy = outside ? `If the internet saw it, ${LOOK_UP}` : 'Check the address and the period';
  return { 'unknown-address': `No record within a week of that period has the inside address ${name}. ${remedy}.` };
}

async function accountHint({ reader, target, period, account }: Scope, name: string): Promise<Hint> {
  if (account && account.leases.length > 0) {
    if (target.vrf === undefined || !(await find(reader, account.filter, period))) return {};
    return { 'other-vrf': `${name} may have records in another VRF than ${target.vrf}; leave the VRF out.` };
  }
  const [own, line] = [among('account', [name]), new Line(name)];
  if (await reader.has('account', account?.line?.filter ?? own))
    return { 'no-lease': `${name} is known, but has no lease in that period; check the period and its time zone.` };
  const nearest = await nearestHint(reader, own, period);
  if (nearest || (await find(reader, own, period))) return nearest ?? {};
  if (await reader.has('account', line.filter)) {
    return { 'line-given': `${name} is no account, but names a line; cgnat history shows its accounts and addresses.` };
  }
  if (hasClosedLeases(reader))
    return { 'account-cut': `No lease of ${name} was found, but an index of leases is closed; have it opened.` };
  const variants = among('account', [...line.spellings, name.trim().toLowerCase(), name.trim().toUpperCase()]);
  const similar = (await reader.first('account', variants)) ?? (await find(reader, variants, period));
  const remedy = similar
    ? `Did you mean "${similar.account}"?`
    : (await reader.has('account'))
      ? 'A name must match exactly, with its case and any realm.'
      : 'No leases are stored: collect RADIUS accounting or use cgnat accounts import, or give the inside address.';
  return { 'unknown-account': `No account, MAC address or line id "${name}" is known. ${remedy}` };
}

/** A wrong zone misses the records by hours. */
async function nearestHint(reader: Reader, filter: Filter, period: Period): Promise<Hint | undefined> {
  const weeks = weeksAround(period);
  const [before, after] = await Promise.all([
    find(reader, filter, { from: weeks.from, to: period.from - 1 }, 'desc'),
    find(reader, filter, { from: period.to + 1, to: weeks.to }, 'asc'),
  ]);
  const times = [before && `before it at ${iso(before.time)}`, after && `after it at ${iso(after.time)}`];
  if (!before && !after) return undefined;
  return {
    'other-times': `There are records outside that period, the nearest ${times.filter(Boolean).join(' and ')}.`,
  };
}

async function find(
  reader: Reader,
  filter: Filter | undefined,
  period: Period,
  order?: Order,
): Promise<LogRecord | undefined> {
  return (await reader.find({ streams: ['translation', 'failure'], filter: all(filter, during(period)) }, 1, order))[0];
}
