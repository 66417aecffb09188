import { createHash } from 'node:crypto';
import { counted } from '../../values/counted.ts';
import { iso } from '../../values/time/parse.ts';
import { WEEK_MS } from '../../values/time/units.ts';
import { AccountNames, type Attribution } from '../accounts/account-names.ts';
import { shownBy } from '../evidence/disclosure.ts';
import type { Gap } from '../facts/gaps.ts';
import { applying, type Note } from '../facts/notes.ts';
import { IDLE_MS } from '../facts/reach.ts';
import { hintsFor } from '../history/hints.ts';
import { caveatsOf, openScope } from '../history/scope.ts';
import { auditInParts, type Inquiry } from '../open/inquiry.ts';
import { type Target, targetText } from '../reader/holds/hold.ts';
import type { Period } from '../reader/period.ts';
import { type Afterword, chunksOf, type Format } from './formats.ts';
import { type Row, rowOf } from './row.ts';
import { recordsOfSession, type Session, timesOfUse } from './session.ts';
import { Sessions } from './sessions.ts';

export interface ExportOrder {
  readonly target: Target;
  readonly period: Period;
  readonly format: Format;
}

export interface ExportSink {
  write(chunk: string | Uint8Array): Promise<void>;
  /** The entries of an evidence file. */
  keep(entries: readonly object[]): Promise<void>;
  /** `done` is from 0 to 1. */
  progress(stage: 'reading' | 'writing', done: number, count: number): void;
}

export interface Exported {
  readonly count: number;
  /** Of all that was written. */
  readonly sha256: string;
  readonly gaps: readonly Gap[];
  readonly notes: readonly Note[];
}

/** Audited before the first row, since a reader may close the pipe after it. */
export async function auditedExport(inquiry: Inquiry, order: ExportOrder, sink: ExportSink): Promise<Exported> {
  const { target, period, format } = order;
  const [query, from, to] = [targetText(target), iso(period.from), iso(period.to)];
  // A session can outlast the lease under which it was opened.
  const scope = await openScope(inquiry.reader, target, period, { leasedSince: period.from - WEEK_MS });
  const { reader, account } = scope;
  const { outcome, show } = await auditInParts(inquiry, 'export', { query, from, to }, account?.leases ?? []);
  const { audited, notes } = outcome;
  await sink.keep([{ question: { ...target, from, to, format }, audited }]);
  await sink.keep((account?.leases ?? []).map((lease) => ({ lease })));

  const tally = { records: 0, rows: 0, noEnd: 0, noStart: 0, noDestination: 0, fromHold: false };
  const gaps: Gap[] = [];
  // India's format has no column that could say so.
  const withContested = format !== 'in-dot';
  const sessions = new Sessions(scope, {
    openForMs: IDLE_MS,
    withContested,
    read(page, done) {
      tally.records += page.length;
      tally.fromHold ||= page.some((record) => reader.copies?.isCopy(record));
      sink.progress('reading', done, tally.records);
    },
  });
  const names = account?.names ?? new AccountNames(reader);
  const nameOf = (session: Session): Promise<Attribution> =>
    names.of(recordsOfSession(session), timesOfUse(session, scope.period));
  async function* rows(): AsyncGenerator<Row[]> {
    for await (const batch of sessions.batches()) {
      const made = await Promise.all(batch.map(async (each) => ({ each, row: rowOf(each, await nameOf(each)) })));
      await show(
        made.flatMap(({ each, row }) => [row, ...recordsOfSession(each).map(({ document }) => shownBy(document))]),
      );
      await sink.keep(
        made.map(({ each, row }) => ({
          session: row,
          records: recordsOfSession(each).map(({ document }) => document),
        })),
      );
      for (const { row } of made) {
        tally.rows++;
        tally.noEnd += Number(row.end === null);
        tally.noStart += Number(row.start === null);
        tally.noDestination += Number(row.destination === undefined);
      }
      sink.progress('writing', sessions.done, tally.rows);
      yield made.map(({ row }) => row);
    }
    const caveats = await caveatsOf(scope, await sessions.losses(), tally.fromHold);
    gaps.push(...caveats.gaps);
    notes.push(
      // It is handed over, so it says nothing of times that the order does not cover.
      ...(tally.rows === 0 ? await hintsFor(scope) : []).filter(({ code }) => code !== 'other-times'),
      ...caveats.notes,
      ...rowNotes(tally, sessions, format),
      ...(account?.notes(withContested ? 'listed' : 'left out') ?? []),
    );
  }
  const afterword = (): Afterword => ({
    gaps,
    about: [
      ...Object.entries({ 'sessions of': query, from, to, times: 'UTC', sessions: String(tally.rows) }),
      ...notes.map(({ message }) => ['note', message] as const),
    ],
  });

  const digest = createHash('sha256');
  for await (const chunk of chunksOf(format, rows(), afterword)) {
    digest.update(chunk);
    await sink.write(chunk);
  }
  const sha256 = digest.digest('hex');
  for await (const seals of reader.sealEntries()) await sink.keep(seals);
  await sink.keep([...gaps.map((gap) => ({ gap })), { notes }, { export: { format, sessions: tally.rows, sha256 } }]);
  return { count: tally.rows, sha256, gaps, notes };
}

function rowNotes(
  { noEnd, noStart, noDestination }: Readonly<Record<'noEnd' | 'noStart' | 'noDestination', number>>,
  { span, leftOut }: Sessions,
  format: Format,
): Note[] {
  return applying({
    'no-end':
      noEnd > 0 &&
      `No end is logged for ${counted(noEnd, 'row')}: still open, or the delete was lost or is not logged. One that began before the period may have ended before it.`,
    'no-start': noStart > 0 && `No start is logged for ${counted(noStart, 'row')}: it may lie after the period.`,
    'one-sided':
      leftOut &&
      'The NAT logs only one end of a session, so those logged more than 2 h 4 min from the period are not listed.',
    'read-back':
      span.from > -Infinity &&
      `A session that began before ${iso(span.from)} is listed only if its delete gives its start.`,
    'read-on': span.to < Infinity && `A delete after ${iso(span.to)} is found only if it gives its start.`,
    'no-destination':
      format === 'in-dot' &&
      noDestination > 0 &&
      `India's format requires a destination, and the NAT logged none for ${counted(noDestination, 'row')}.`,
  });
}
