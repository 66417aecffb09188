import type { Action } from '../../decode/nat/event.ts';
import { groupBy } from '../../values/group-by.ts';
import { iso } from '../../values/time/parse.ts';
import { AccountNames } from '../accounts/account-names.ts';
import type { LeaseView } from '../accounts/lease-view.ts';
import { type Shown, shownBy } from '../evidence/disclosure.ts';
import { clockOf } from '../facts/clock.ts';
import type { Gap } from '../facts/gaps.ts';
import { applying, type Note } from '../facts/notes.ts';
import { auditInParts, type Inquiry } from '../open/inquiry.ts';
import { all, among } from '../reader/filter.ts';
import { targetText } from '../reader/holds/hold.ts';
import { instant, type Period } from '../reader/period.ts';
import type { Identified, LogRecord } from '../reader/record.ts';
import { hintsFor, refuseEndpoint } from './hints.ts';
import { caveatsOf, lossesIn, openScope, recordsIn, type Scope } from './scope.ts';
import { farEndTest } from './selection.ts';
import { type HistorySummary, Summing, subscriberIn } from './summary.ts';

export interface HistoryQuestion {
  /** An inside address, a prefix, an account, a MAC address or a line id. */
  readonly subscriber: string;
  readonly vrf?: number | undefined;
  readonly period: Period;
  /** Only these events. */
  readonly actions?: readonly Action[] | undefined;
  /** Only the records with this far end, as `farEndTest` reads it. */
  readonly destination?: string | undefined;
  /** List this many records, and those of the same millisecond. */
  readonly limit?: number | undefined;
  /** A `cursor` of the same question: only the records from there on are read. */
  readonly cursor?: number | undefined;
  /** For a caller with a deadline: how long to go on reading once there is a page to show. */
  readonly readOnMs?: number | undefined;
  /** And how long to look for that page, before giving what there is and a `next`. */
  readonly searchMs?: number | undefined;
}

/** What is known before the first record is listed. */
export interface HistoryOpening {
  /** As the audit log has it. */
  readonly query: string;
  readonly question: Pick<HistoryQuestion, 'subscriber' | 'vrf' | 'actions' | 'destination' | 'cursor'> & {
    readonly read_as: 'address' | 'account' | 'mac' | 'line';
    readonly from: string;
    readonly to: string;
  };
  readonly summary: HistorySummary;
  readonly leases: readonly LeaseView[];
}

/** A history can be larger than memory, so its parts are handed on as they come. */
export interface HistorySink {
  /** The entries of an evidence file. */
  keep(entries: readonly object[]): unknown;
  open?(opening: HistoryOpening): unknown;
  records(page: readonly Identified[]): unknown;
}

export interface History extends HistoryOpening {
  /** The time from which to ask for the records beyond the limit. */
  readonly next?: string | undefined;
  /** The same place as the NAT stamped it, in ms. Unlike `next`, no change of its clock error can move it. */
  readonly cursor?: number | undefined;
  readonly gaps: readonly Gap[];
  readonly notes: readonly Note[];
  readonly audited?: boolean | undefined;
}

/** The summary comes first, so a history of more records than this is read twice. */
const MOST_KEPT = 10_000;

export async function auditedHistory(inquiry: Inquiry, asked: HistoryQuestion, sink: HistorySink): Promise<History> {
  const { subscriber, vrf, period, actions, destination, cursor, limit = Infinity } = asked;
  refuseEndpoint(subscriber);
  const wentThere = destination === undefined ? undefined : farEndTest(destination);
  const scope = await openScope(inquiry.reader, { subscriber, vrf }, period, { lines: true });
  const { reader, account, nat } = scope;
  const losses = await lossesIn(scope);
  const [query, from, to] = [targetText({ subscriber, vrf }), iso(period.from), iso(period.to)];

  const read = (since: number): AsyncGenerator<Page> => pagesOf(scope, since, actions, wentThere);
  const start = Math.max(scope.period.from, cursor ?? -Infinity);
  const { summary, kept, keptThrough, gaveUp, fromHold, noFarEnd } = await survey(read(start), asked);
  // Audited before the first line, since a reader may close the pipe after it.
  const shownIn = peopleOf(account?.names ?? new AccountNames(reader));
  const listed = limit > 0 ? kept.slice(0, limit) : [...kept.slice(0, 1), ...kept.slice(-1)];
  const { outcome, show } = await auditInParts(inquiry, 'history', { query, from, to }, [
    ...summary.subscribers.top.map(({ value }) => subscriberIn(value)),
    ...(account?.leases ?? []),
    ...(await shownIn(listed)),
  ]);
  const remarks = [
    ...(account?.notes('left out') ?? []),
    ...(summary.records === 0 && !summary.through && cursor === undefined ? await emptyNotes(scope, asked) : []),
    ...applying({
      'no-far-end': noFarEnd > 0 && `Records left out that name no far end, and may be for that one: ${noFarEnd}.`,
    }),
  ];
  const read_as = account ? (account.line?.kind ?? 'account') : 'address';
  const question = { subscriber, read_as, vrf, from, to, actions, destination, cursor } as const;
  const opening = { query, question, summary, leases: account?.leases ?? [] };
  await sink.keep([{ question, summary, ...outcome }, ...opening.leases.map((lease) => ({ lease }))]);
  await sink.open?.(opening);

  /** Asked from `next` on, the NAT's clock error leads back to that time. Undefined if that is after the period. */
  const resumingAt = async (time: number | undefined): Promise<Pick<History, 'next' | 'cursor'> | undefined> => {
    const next = time === undefined ? Infinity : time - (await clockOf(reader, nat.units, instant(time))).least;
    return next <= period.to ? { next: iso(next), cursor: time } : undefined;
  };
  const unread = gaveUp ? await resumingAt(keptThrough + 1) : undefined;
  async function* pages(): AsyncGenerator<readonly LogRecord[]> {
    yield kept;
    if (keptThrough < Infinity && !unread) for await (const { records } of read(keptThrough + 1)) yield records;
  }
  let count = 0;
  let rest: typeof unread;
  for await (const page of limit > 0 ? pages() : []) {
    const beyond = page.findIndex(({ time }, at) => count + at >= limit && time !== page[at - 1]?.time);
    rest = await resumingAt(page[beyond]?.time);
    const documents = (rest ? page.slice(0, beyond) : page).map(({ document }) => document);
    count += documents.length;
    await show(await shownIn(rest ? page.slice(0, beyond) : page));
    await sink.keep(documents.map((record) => ({ record })));
    await sink.records(documents);
    if (rest) break;
  }
  rest ??= unread;

  const { gaps, notes } = await caveatsOf(scope, losses, fromHold);
  notes.unshift(...remarks);
  if (rest)
    notes.push({ code: 'more-records', message: `Records from ${rest.next} on are not listed; ask again from then.` });
  await sink.keep([...gaps.map((gap) => ({ gap })), ...(notes.length > 0 ? [{ notes }] : [])]);
  return { ...opening, ...rest, gaps, notes: [...notes, ...outcome.notes], audited: outcome.audited };
}

/** Records that name only an address still show what its customer did, so the leases are asked who that was. */
function peopleOf(names: AccountNames): (records: readonly LogRecord[]) => Promise<Shown[]> {
  return async (records) => {
    const bySubscriber = groupBy(records, ({ subscriberIp, vrf, exporter }) => `${subscriberIp} ${vrf} ${exporter}`);
    const leased = Array.from(bySubscriber.values(), async (own): Promise<Shown> => {
      const { account, contenders } = await names.of([own[0]], { from: own[0].time, to: (own.at(-1) ?? own[0]).time });
      return { account, account_contenders: contenders };
    });
    return [...records.map(({ document }) => shownBy(document)), ...(await Promise.all(leased))];
  };
}

interface Page {
  readonly records: readonly LogRecord[];
  /** All has been read up to this time. */
  readonly through: number;
  /** How many the far end's filter could not judge. */
  readonly noFarEnd: number;
  readonly fromHold: boolean;
}

async function* pagesOf(
  scope: Scope,
  since: number,
  actions: HistoryQuestion['actions'],
  wentThere: ((record: LogRecord) => boolean) | undefined,
): AsyncGenerator<Page> {
  const { reader, account, filter, period } = scope;
  const narrowed = { ...scope, filter: all(filter, actions && among('action', actions)) };
  for await (const found of recordsIn(narrowed, { ...period, from: since })) {
    const last = found.at(-1);
    if (!last) continue;
    const theirs = account ? await account.claimed(found, 'own') : found;
    const records = wentThere ? theirs.filter(wentThere) : theirs;
    yield {
      records,
      through: last.time,
      noFarEnd: wentThere ? theirs.filter(({ farEnds }) => farEnds.length === 0).length : 0,
      fromHold: records.some((record) => reader.copies?.isCopy(record)),
    };
  }
}

/** Reads the period for its summary, and keeps the first records. `keptThrough` is infinite if they are all. */
async function survey(pages: AsyncIterable<Page>, asked: HistoryQuestion) {
  const { limit = Infinity, readOnMs = Infinity, searchMs = Infinity } = asked;
  const [summing, began] = [new Summing(), performance.now()];
  const kept: LogRecord[] = [];
  const tally = { noFarEnd: 0, fromHold: false };
  const isFull = (): boolean => kept.length > Math.min(limit, MOST_KEPT);
  let [reached, keptThrough] = [-Infinity, Infinity];
  let through: number | undefined;
  for await (const page of pages) {
    if (isFull()) keptThrough = Math.min(keptThrough, reached);
    else for (const record of page.records) kept.push(record);
    summing.add(page.records);
    tally.noFarEnd += page.noFarEnd;
    tally.fromHold ||= page.fromHold;
    reached = page.through;
    if (performance.now() - began < (isFull() ? readOnMs : searchMs)) continue;
    through = reached;
    break;
  }
  keptThrough = Math.min(keptThrough, through ?? Infinity);
  return { summary: summing.summary(through), kept, keptThrough, gaveUp: through !== undefined && !isFull(), ...tally };
}

async function emptyNotes(scope: Scope, { actions, destination }: HistoryQuestion): Promise<Note[]> {
  const filters = [actions && 'kind', destination && 'far end'].filter(Boolean).join(' and ');
  const first = filters ? await pagesOf(scope, scope.period.from, undefined, undefined).next() : undefined;
  if (!first || first.done || first.value.records.length === 0) return hintsFor(scope);
  return [{ code: 'filtered-out', message: `There are records in that period, but none of that ${filters}.` }];
}
