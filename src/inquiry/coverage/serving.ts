import { DAY_MS, HOUR_MS, MINUTE_MS } from '../../values/time/units.ts';
import type { CachedStore } from '../search/cached-store.ts';
import { all, among, any, atLeast, atMost, during, type Filter, isExactly, meeting, none } from '../search/filter.ts';
import { instant, rounded, widened } from '../search/period.ts';
import type { ExporterAddress, Period } from '../search/store.ts';
import { IS_COVERAGE } from './documents.ts';
import type { Hole } from './hole.ts';
import { holeOf, LOSS, noticesDuring } from './notices.ts';

/** What an exporter logged within this time of a question shows what it serves, and how it logs. */
const HABIT_MS = 7 * DAY_MS;

export function weeksAround(period: Period): Period {
  return widened(rounded(period, DAY_MS), HABIT_MS);
}

export function hoursAround(period: Period): Period {
  return widened(rounded(period, HOUR_MS), HOUR_MS);
}

export function coveredExporters(store: CachedStore, period: Period): Promise<ExporterAddress[]> {
  return store.exporters(all(IS_COVERAGE, meeting(weeksAround(period))));
}

/**
 * The exporters that logged such records around the period, or else nearest to it. `known` are some of them. None
 * means that no such record is held at all.
 */
export async function servingExporters(
  store: CachedStore,
  records: Filter,
  period: Period,
  known: Iterable<ExporterAddress>,
): Promise<ExporterAddress[]> {
  const [hours, weeks] = [hoursAround(period), weeksAround(period)];
  const serving = new Set([...known, ...(store.held?.exporters ?? [])]);
  const add = async (times: Period, candidates?: readonly ExporterAddress[]): Promise<boolean> => {
    const others = candidates?.filter((exporter) => !serving.has(exporter));
    if (others?.length === 0) return false;
    const from = others && any(...others.map((exporter) => isExactly('exporter', exporter)));
    const found = await store.first('translation', all(records, during(times), from));
    if (found) serving.add(found.exporter);
    return found !== undefined;
  };
  if (serving.size === 0 && !(await add(hours))) await add(weeks);
  const covered = await coveredExporters(store, period);
  if (covered.some((exporter) => !serving.has(exporter))) {
    // What an exporter that was sending then serves shows within hours. One that was silent may have been so for days.
    const { from, to } = rounded(period, MINUTE_MS);
    const [early, late] = await Promise.all(
      [from, to].map((time) => store.exporters(all(IS_COVERAGE, meeting(instant(time))))),
    );
    const silent = covered.filter((exporter) => !(early?.includes(exporter) && late?.includes(exporter)));
    while (await add(hours, covered));
    while (await add(weeks, silent));
  }
  if (serving.size === 0) {
    const nearest = await Promise.all([
      store.first('translation', all(records, atMost('time', weeks.from)), 'desc'),
      store.first('translation', all(records, atLeast('time', weeks.to)), 'asc'),
    ]);
    for (const record of nearest) if (record) serving.add(record.exporter);
  }
  return [...serving].sort();
}

/** The losses of exporters of which no translation was ever read: any of them may serve any address. */
export async function strangersLosses(
  store: CachedStore,
  serving: readonly ExporterAddress[],
  period: Period,
  focus: Period,
): Promise<Hole[]> {
  const reported = await store.exporters(all(LOSS, meeting(rounded(period, DAY_MS))));
  const others = reported.filter(
    (exporter): exporter is string => exporter !== undefined && !serving.includes(exporter),
  );
  const translates = (exporter: string, times: Period): Promise<boolean> =>
    store.holds('translation', isExactly('exporter', exporter), during(times));
  const logging = await Promise.all(
    others.map(
      async (exporter) => (await translates(exporter, hoursAround(focus))) || translates(exporter, weeksAround(focus)),
    ),
  );
  const strangers = others.filter((_, index) => !logging[index]);
  // With nobody known to serve it, every loss but those of an exporter that serves others could be the one.
  const whose =
    serving.length > 0
      ? among('exporter', strangers)
      : none(
          among(
            'exporter',
            others.filter((_, index) => logging[index]),
          ),
        );
  if (serving.length > 0 && strangers.length === 0) return [];
  return (await noticesDuring(store, all(LOSS, whose), period, focus)).notices.map(holeOf);
}
