import { iso } from '../../values/time/parse.ts';
import type { LeaseView } from '../accounts/lease-view.ts';
import type { Gap } from '../coverage/gaps.ts';
import type { Note } from '../lookup/answer.ts';
import { damageGaps, historyGaps, historyOf, subjectOf } from '../lookup/history.ts';
import type { CachedStore } from '../search/cached-store.ts';
import { FROM_HOLD, withHolds } from '../search/holds/view.ts';
import type { Identified } from '../search/record.ts';
import type { Period } from '../search/store.ts';
import type { Source } from './source.ts';

export interface HistoryQuestion {
  /** An inside address, a prefix, or an account. */
  readonly subscriber: string;
  readonly vrf?: number | undefined;
  readonly period: Period;
  /** Stop after this many records, and those of the same millisecond. */
  readonly limit?: number;
}

/** A history can be larger than memory, so its parts are handed on as they come. */
export interface HistoryReader {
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
  /** The time of the first record beyond the limit. */
  readonly next?: string | undefined;
  readonly gaps: readonly Gap[];
  readonly notes: readonly Note[];
  readonly audited?: boolean | undefined;
}

export async function auditedHistory(
  source: Source,
  given: CachedStore,
  { subscriber, vrf, period, limit = Infinity }: HistoryQuestion,
  reader: HistoryReader,
): Promise<History> {
  const question = { subscriber, vrf, from: iso(period.from), to: iso(period.to) };
  const store = await withHolds(given, { subscriber, vrf }, period);
  const subject = await subjectOf(store, subscriber, vrf, period);
  const [{ gaps, notes: covering }] = await Promise.all([
    historyGaps(store, subject.filter, period),
    store.holds('failure'),
  ]);
  // Audited first, since a reader may close the pipe after one line.
  const query = vrf === undefined ? subscriber : `${subscriber} vrf ${vrf}`;
  const { audited, notes: own } = await source.account('history', [{ query, from: question.from, to: question.to }]);
  const notes = [...covering, ...own];
  await reader.keep([{ question, notes, audited }]);

  const leases = subject.account?.leases ?? [];
  await reader.keep(leases.map((lease) => ({ lease })));
  await reader.leases(leases);

  let count = 0;
  let copied = false;
  let next: string | undefined;
  for await (const page of historyOf(store, subject, period)) {
    const beyond = page.findIndex(({ time }, index) => count + index >= limit && time !== page[index - 1]?.time);
    const documents = page.map(({ document }) => document);
    if (beyond >= 0) next = documents.splice(beyond)[0]?.['@timestamp'];
    count += documents.length;
    copied ||= page.some((record) => store.held?.isCopy(record));
    await reader.keep(documents.map((record) => ({ record })));
    await reader.records(documents);
    if (next) break;
  }
  gaps.push(...(await damageGaps(store, period)));
  await reader.keep(gaps.map((gap) => ({ gap })));
  const later: Note[] = [...((await subject.account?.notes()) ?? [])];
  if (copied) later.push(FROM_HOLD);
  if (next)
    later.push({ code: 'more-records', message: `Records from ${next} on are not listed; ask again from then.` });
  if (later.length > 0) await reader.keep([{ notes: later }]);
  return { query, question, count, next, gaps, notes: [...notes, ...later], audited };
}
