import { DAY_MS } from '../../values/time/units.ts';
import { IS_COVERAGE } from '../coverage/documents.ts';
import { concerning } from '../coverage/notices.ts';
import { completenessOf } from '../coverage/report.ts';
import { servingExporters, strangersLosses } from '../coverage/serving.ts';
import { STREAM_EXPECTED_MS } from '../coverage/streams.ts';
import { HORIZON_MS } from '../lookup/reach.ts';
import type { CachedStore } from '../search/cached-store.ts';
import { all, any, type Filter, isExactly, lacks, meeting, none } from '../search/filter.ts';
import type { Copied } from '../search/holds/hold.ts';
import { clipped, overlap, rounded, widened, without } from '../search/period.ts';
import { Scan } from '../search/scan.ts';
import type { ExporterAddress, Period } from '../search/store.ts';
import type { CopyWriter } from './copy-writer.ts';

/** Every lookup reads the holds' list. A period that is left out of it is a gap. */
const MAX_PERIODS = 2000;

export type Logs = Copied['logs'];

/** When the logs that serve a subject are complete. Ask before copying, so that no record can come in between. */
export async function completeLogs(store: CachedStore, subject: Filter, period: Period): Promise<Logs> {
  const serving = await servingExporters(store, subject, period, []);
  const exporters = serving.length > 0 ? serving : await servingExporters(store, all(), period, []);
  const around = clipped(widened(period, HORIZON_MS), { from: 0, to: Math.max(period.to, Date.now() + DAY_MS) });
  return Promise.all(
    exporters.map(async (exporter) => {
      const { holes, unproven } = await completenessOf(store, exporter, around);
      // A notice is copied, and goes on speaking for itself.
      return {
        exporter,
        complete: without(around, [...holes.filter(({ cause }) => typeof cause === 'string'), ...unproven]),
      };
    }),
  );
}

export function completeInBoth(before: Logs, after: Logs): Logs {
  return before.map(({ exporter, complete }) => {
    const later = after.find((log) => log.exporter === exporter)?.complete ?? [];
    return { exporter, complete: complete.flatMap((each) => without(each, without(each, later))) };
  });
}

/** The times whose coverage a lookup reads, for a question in the period and sessions with that span. */
export function coverageSpan(period: Period, span: Period): Period {
  return widened(rounded(clipped(span, widened(period, HORIZON_MS)), DAY_MS), STREAM_EXPECTED_MS);
}

/** Coverage and notices. Of the records that were not understood, only those that are the subject's or nobody's. */
export async function copyLogs(
  store: CachedStore,
  writer: CopyWriter,
  { exporters, subject, span }: { exporters: readonly ExporterAddress[]; subject: Filter; span: Period },
): Promise<void> {
  const coverage = all(IS_COVERAGE, any(...exporters.map((exporter) => isExactly('exporter', exporter))));
  const notices = all(none(IS_COVERAGE), lacks('publicIp'), any(...exporters.map(concerning)));
  const filters = [subject, ...(exporters.length > 0 ? [all(meeting(span), any(coverage, notices))] : [])];
  for (const filter of filters) {
    for await (const page of new Scan(store, { streams: ['collector'], filter }, 'asc', 1000).pages())
      await writer.add('collector', page);
  }
  const strangers = await strangersLosses(store, exporters, span, span);
  await writer.add(
    'collector',
    strangers.flatMap(({ cause }) => (typeof cause === 'string' ? [] : [cause])),
  );
}

/** What earlier copyings found complete, and what this one did within `bounds`, less the `damaged` packs. */
export function joinedLogs(earlier: Logs, found: Logs, bounds: Period, damaged: readonly Period[]): Logs {
  const ever = { from: 0, to: Number.MAX_SAFE_INTEGER };
  return [...new Set([...earlier, ...found].map(({ exporter }) => exporter))].map((exporter) => {
    const of = (logs: Logs): readonly Period[] => logs.find((log) => log.exporter === exporter)?.complete ?? [];
    const added = of(found)
      .filter((each) => overlap(each, bounds))
      .flatMap((each) => without(clipped(each, bounds), damaged));
    return { exporter, complete: without(ever, without(ever, [...of(earlier), ...added])).slice(0, MAX_PERIODS) };
  });
}
