import { formatNetwork, parseNetwork } from '../../values/address/network.ts';
import { Refusal } from '../../values/refusal.ts';
import { AccountHistory } from '../accounts/history.ts';
import { Line } from '../accounts/line.ts';
import { type Clock, clockOf } from '../facts/clock.ts';
import { allOf } from '../facts/completeness.ts';
import { type Gap, gapsOf, tellingOf } from '../facts/gaps.ts';
import { type Completeness, packHoles, unsealedHoles } from '../facts/holes.ts';
import { type Nat, natOf } from '../facts/nat.ts';
import { natCompleteness } from '../facts/nat-log.ts';
import { applying, logNotes, type Note } from '../facts/notes.ts';
import { notUnderstoodIn } from '../facts/notices.ts';
import { BLOCKS } from '../facts/profile.ts';
import { leaseHoles, lostLeaseHole } from '../facts/sealed.ts';
import { all, among, any, during, type Filter, is } from '../reader/filter.ts';
import type { Target } from '../reader/holds/hold.ts';
import { instant, overlap, type Period, spanOf, stamped } from '../reader/period.ts';
import type { Reader } from '../reader/reader.ts';
import type { LogRecord } from '../reader/record.ts';

/** A target and a period, as histories, exports and holds read them. */
export interface Scope {
  /** With the holds that bear on them. */
  readonly reader: Reader;
  readonly target: Target;
  /** By the NAT's clock: all times that it may have given to those asked about. */
  readonly period: Period;
  /** Finds the target's records. For an account, it finds more. */
  readonly filter: Filter;
  readonly account: AccountHistory | undefined;
  readonly nat: Nat;
  /** `least` is that of the period's beginning, and `most` that of its end. */
  readonly clock: Clock;
}

interface Reach {
  /** An account's leases are read from then on. */
  readonly leasedSince?: number;
  /** A name that is no account's may be a MAC address or a line id. An order must never come to a line by chance. */
  readonly lines?: boolean;
}

export async function openScope(
  given: Reader,
  target: Target,
  asked: Period,
  { leasedSince = asked.from, lines = false }: Reach = {},
): Promise<Scope> {
  for (let period = asked; ; ) {
    const reader = await given.about(target, period);
    const { filter, account } = await subjectOf(reader, target, { from: leasedSince, to: asked.to }, lines);
    const nat = await natOf(
      reader,
      account ? any(filter, all(BLOCKS, account.addresses, is('vrf', target.vrf))) : filter,
      period,
    );
    const clockAt = (time: Period): Promise<Clock> => clockOf(reader, nat.units, time);
    const [first, last, { error }] = await Promise.all([
      clockAt(instant(asked.from)),
      clockAt(instant(asked.to)),
      clockAt(asked),
    ]);
    const clock = { least: first.least, most: last.most, error };
    const wider = spanOf([period, stamped(asked, clock)]);
    // Other holds may bear on the wider period.
    if ((await given.about(target, wider)) === reader)
      return { reader, target, period: wider, filter, account, nat, clock };
    period = wider;
  }
}

/** An address, a prefix, or else an account name. The cluster itself matches a prefix. */
async function subjectOf(
  reader: Reader,
  target: Target,
  period: Period,
  lines: boolean,
): Promise<Pick<Scope, 'filter' | 'account'>> {
  const { subscriber: text = '', vrf, public: ip } = target;
  if (ip !== undefined) return { filter: among('publicIp', [ip]), account: undefined };
  const network = parseNetwork(text.trim());
  if (network) return { filter: all(is('subscriberIp', formatNetwork(network)), is('vrf', vrf)), account: undefined };
  if (text.trim() === '' || /^(\d+\.){3}\d+(\/\d*)?$|^[\da-f]*:[\da-f:]*\/\d*$/i.test(text)) {
    throw new Refusal(`"${text}" is no address, prefix or account; write it as in 100.64.3.9 or 2001:db8:7::/56`, {
      field: 'subscriber',
      code: 'unreadable',
    });
  }
  const account = await AccountHistory.open(
    reader,
    text,
    period,
    lines ? await lineOf(reader, text, period) : undefined,
  );
  return { filter: all(account.filter, is('vrf', vrf)), account };
}

/** An account of that name comes first: many are named after their MAC address or their line. */
async function lineOf(reader: Reader, name: string, period: Period): Promise<Line | undefined> {
  const [line, own] = [new Line(name), is('account', name)];
  if (!(await reader.has('account', line.filter))) return undefined;
  const isAccount = (await reader.has('account', own)) || (await reader.has('translation', own, during(period)));
  return isAccount ? undefined : line;
}

/** Translations, failures and quota hits that were logged in the period, in time order. An account's are not sorted out. */
export async function* recordsIn({ reader, filter }: Scope, period: Period): AsyncGenerator<LogRecord[]> {
  for await (const page of reader.pages(['translation', 'failure'], all(filter, during(period)))) {
    await reader.vouch(page);
    yield page;
  }
}

/** What may be missing of the records that were logged in the period. */
export async function lossesIn(scope: Scope): Promise<Completeness> {
  const { reader, nat, filter, period } = scope;
  const [{ holes, notices }, misread, ofLeases] = await Promise.all([
    allOf(period, (part) => natCompleteness(reader, nat, part, part)),
    notUnderstoodIn(reader, filter, period, period),
    scope.account ? leaseHoles(reader, period) : [],
  ]);
  return { holes: [...holes, ...misread, ...ofLeases], notices };
}

/** The gaps and notes of the log. Ask once the records have been read. */
export async function caveatsOf(
  { reader, period, nat, clock }: Scope,
  { holes, notices }: Completeness,
  fromHold: boolean,
): Promise<{ gaps: Gap[]; notes: Note[] }> {
  const empty = !nat.logged && !(await reader.has('translation'));
  const unread = reader.unread();
  const every = [...holes, ...packHoles(unread, (pack) => overlap(pack, period)), ...unsealedHoles(unread, period)];
  if (reader.seals?.leasesLost.size) every.push(lostLeaseHole(period));
  return {
    gaps: gapsOf({ holes: every, notices }, period, await tellingOf(reader)),
    notes: [
      ...logNotes(every, period, { empty, clock, unread, fromHold }),
      ...applying({
        'counted-only':
          reader.seals?.countedOnly &&
          'The period has too many records to look for each, so those not shown were counted against the seals. ' +
            'Only "cgnat verify" is sure to see one that was edited to be another\'s.',
      }),
    ],
  };
}
