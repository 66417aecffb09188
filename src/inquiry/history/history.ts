import { iso } from '../../values/time/parse.ts';
import type { LeaseView } from '../accounts/lease-view.ts';
import { clockOf } from '../facts/clock.ts';
import type { Gap } from '../facts/gaps.ts';
import type { Note } from '../facts/notes.ts';
import type { Inquiry } from '../open/inquiry.ts';
import { targetText } from '../reader/holds/hold.ts';
import { instant, type Period } from '../reader/period.ts';
import type { Identified } from '../reader/record.ts';
import { caveatsOf, lossesIn, openScope, recordsIn } from './scope.ts';

export interface HistoryQuestion {
  /** An inside address, a prefix, or an account. */
  readonly subscriber: string;
  readonly vrf?: number | undefined;
  readonly period: Period;
  /** Stop after this many records, and those of the same millisecond. */
  readonly limit?: number;
}

/** A history can be larger than memory, so its parts are handed on as they come. */
export interface HistorySink {
  /** The entries of an evidence file. */
  keep(entries: readonly object[]): unknown;
  leases(leases: readonly LeaseView[]): unknown;
  records(page: readonly Identified[]): unknown;
}

export interface History {
  /** As the audit log has it. */
  readonly query: string;
  readonly question: { subscriber: string; vrf: number | undefined; from: string; to: string };
  readonly count: number;
  /** The time from which to ask for the records beyond the limit. */
  readonly next?: string | undefined;
  readonly gaps: readonly Gap[];
  readonly notes: readonly Note[];
  readonly audited?: boolean | undefined;
}

export async function auditedHistory(
  inquiry: Inquiry,
  { subscriber, vrf, period, limit = Infinity }: HistoryQuestion,
  sink: HistorySink,
): Promise<History> {
  const question = { subscriber, vrf, from: iso(period.from), to: iso(period.to) };
  const scope = await openScope(inquiry.reader, { subscriber, vrf }, period);
  const { reader, account, nat } = scope;
  const losses = await lossesIn(scope);
  // Audited first, since a reader may close the pipe after one line.
  const query = targetText({ subscriber, vrf });
  const { audited, notes: own } = await inquiry.audit('history', [{ query, from: question.from, to: question.to }]);
  await sink.keep([{ question, notes: own, audited }]);

  const leases = account?.leases ?? [];
  await sink.keep(leases.map((lease) => ({ lease })));
  await sink.leases(leases);

  let [count, fromHold] = [0, false];
  let next: string | undefined;
  for await (const found of recordsIn(scope, scope.period)) {
    const page = account ? await account.claimed(found, 'own') : found;
    const beyond = page.findIndex(({ time }, at) => count + at >= limit && time !== page[at - 1]?.time);
    const { time } = page[beyond] ?? {};
    // Asked from then on, the NAT's clock error leads back to that record.
    const resumed = time === undefined ? Infinity : time - (await clockOf(reader, nat.units, instant(time))).least;
    if (resumed <= period.to) [next, page.length] = [iso(resumed), beyond];
    const documents = page.map(({ document }) => document);
    count += documents.length;
    fromHold ||= page.some((record) => reader.copies?.isCopy(record));
    await sink.keep(documents.map((record) => ({ record })));
    await sink.records(documents);
    if (next) break;
  }
  const { gaps, notes } = await caveatsOf(scope, losses, fromHold);
  notes.push(...(account?.notes('left out') ?? []));
  if (next)
    notes.push({ code: 'more-records', message: `Records from ${next} on are not listed; ask again from then.` });
  await sink.keep([...gaps.map((gap) => ({ gap })), ...(notes.length > 0 ? [{ notes }] : [])]);
  return { query, question, count, next, gaps, notes: [...notes, ...own], audited };
}
