import { ANCHOR, SEAL } from '../../seal/seal.ts';
import { groupBy } from '../../values/group-by.ts';
import { DAY_MS } from '../../values/time/units.ts';
import { allOf, completenessOf } from '../facts/completeness.ts';
import type { Nat } from '../facts/nat.ts';
import { unattributedLosses } from '../facts/nat-log.ts';
import { coverageOf, IS_COVERAGE, summaries, summaryOf } from '../facts/summary.ts';
import type { Scope } from '../history/scope.ts';
import { all, among, any, lacks, loggedBy, meeting, none } from '../reader/filter.ts';
import type { Copied } from '../reader/holds/hold.ts';
import { clipped, joined, overlap, type Period, rounded, spanOf, widened, without } from '../reader/period.ts';
import type { Reader } from '../reader/reader.ts';
import type { ExporterAddress } from '../reader/record.ts';
import { IS_STATEMENT } from '../reader/statements.ts';
import type { CopyWriter } from './copy-writer.ts';

/** Every lookup reads the holds' list. A period that is left out of it is a gap. */
const MAX_PERIODS = 2000;
/** A hold notes where the log was complete so far around its period. Beyond, its answers take the log to end. */
const NOTED_MS = 35 * DAY_MS;

export type Logs = Copied['logs'];

/** When the logs of a NAT are complete. Ask before copying, so that no record can come in between. */
export function completeLogs(reader: Reader, { units }: Nat, period: Period): Promise<Logs> {
  const around = clipped(widened(period, NOTED_MS), { from: 0, to: Math.max(period.to, Date.now() + DAY_MS) });
  const logs = units.map(async (exporter) => {
    const { holes } = await allOf(around, (part) => completenessOf(reader, exporter, part, part));
    // A notice is copied, and goes on speaking for itself.
    const unreported = holes.filter(({ cause }) => typeof cause === 'string');
    const { longestSessionMs } = await summaryOf(reader, exporter);
    return { exporter, complete: without(around, unreported), longestSessionMs };
  });
  return Promise.all(logs);
}

const completeOf = (logs: Logs, exporter: ExporterAddress): readonly Period[] =>
  logs.find((log) => log.exporter === exporter)?.complete ?? [];

export function completeInBoth(before: Logs, after: Logs): Logs {
  return before.map((log) => {
    const later = completeOf(after, log.exporter);
    return { ...log, complete: log.complete.flatMap((each) => without(each, without(each, later))) };
  });
}

/** The first time of the period that is complete now and was not before, as after a collector's backlog. */
export function firstNewlyComplete(earlier: Logs, now: Logs, period: Period): number {
  const added = now.flatMap(({ exporter, complete }) =>
    complete.flatMap((each) => without(each, completeOf(earlier, exporter))),
  );
  return Math.max(period.from, spanOf(added.filter((each) => overlap(each, period))).from);
}

/** Coverage of the days around `span`, notices and statements. Of the records that were not understood, the target's and nobody's. */
export async function copyLogs(
  reader: Reader,
  writer: CopyWriter,
  { filter: target, period }: Scope,
  units: readonly ExporterAddress[],
  span: Period,
): Promise<void> {
  const noted = widened(period, NOTED_MS);
  const days = widened(rounded(clipped(span, noted), DAY_MS), DAY_MS);
  const covered = await summaries(reader);
  const exporters = [...units, ...covered.filter(({ translates }) => !translates).map(({ exporter }) => exporter)];
  const coverage = all(IS_COVERAGE, loggedBy(...exporters), meeting(days));
  const notices = all(
    none(IS_COVERAGE, IS_STATEMENT, among('action', [SEAL, ANCHOR])),
    lacks('publicIp'),
    loggedBy(undefined, ...exporters),
    meeting(noted),
  );
  for (const filter of [target, any(coverage, notices)]) {
    for await (const page of reader.pages('collector', filter)) await writer.add('collector', page);
  }
  const { latest } = await reader.statements();
  await writer.add(
    'collector',
    latest.filter(({ exporter }) => exporters.includes(exporter)),
  );
  // Its first coverage says whether a unit sent anything earlier, and its last that it had stopped by then.
  for (const { exporter, from, to } of covered.filter((each) => exporters.includes(each.exporter))) {
    const first = from >= noted.from && reader.first('collector', coverageOf(exporter), 'asc');
    const last = to < days.from && reader.first('collector', coverageOf(exporter), 'desc');
    await writer.add(
      'collector',
      (await Promise.all([first, last])).flatMap((edge) => edge || []),
    );
  }
  const known = [...exporters, ...covered.map(({ exporter }) => exporter)];
  await writer.add('collector', (await unattributedLosses(reader, known, noted, period)).notices);
}

/** What earlier copyings found complete, and what this one did within `bounds`, less the `damaged` packs. */
export function joinedLogs(earlier: Logs, found: Logs, bounds: Period, damaged: readonly Period[]): Logs {
  return [...groupBy([...earlier, ...found], ({ exporter }) => exporter)].map(([exporter, own]) => {
    const added = completeOf(found, exporter)
      .filter((each) => overlap(each, bounds))
      .flatMap((each) => without(clipped(each, bounds), damaged));
    const lengths = own.flatMap(({ longestSessionMs }) => longestSessionMs ?? []);
    return {
      exporter,
      complete: joined([...completeOf(earlier, exporter), ...added], 1).slice(0, MAX_PERIODS),
      longestSessionMs: lengths.length > 0 ? Math.max(...lengths) : undefined,
    };
  });
}
