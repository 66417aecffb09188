import { NOT_UNDERSTOOD } from '../../decode/nat/event.ts';
import { NOTICE_ACTIONS, type NoticeAction } from '../../ecs/notice.ts';
import { DAY_MS } from '../../values/time/units.ts';
import type { CachedStore } from '../search/cached-store.ts';
import { all, among, any, atLeast, type Filter, is, lacks, matches, meeting } from '../search/filter.ts';
import { rounded } from '../search/period.ts';
import type { LogRecord } from '../search/record.ts';
import { Scan } from '../search/scan.ts';
import type { ExporterAddress, Order, Period } from '../search/store.ts';
import type { Hole } from './hole.ts';

/** On each side of the time asked about, the nearest this many are read. */
export const MAX_NOTICES = 500;

const LOSSES = (Object.keys(NOTICE_ACTIONS) as NoticeAction[]).filter((action) => NOTICE_ACTIONS[action]);
/** A record that is not understood and names no address counts as a notice. */
export const LOSS = all(among('action', [...LOSSES, NOT_UNDERSTOOD]), lacks('publicIp'));
/** Losses that unbroken numbering does not rule out. Of the others, coverage has the last word. */
export const LOSS_WITHIN_COVERAGE = among('action', ['data-discarded', 'document-refused', NOT_UNDERSTOOD]);

/** A notice that names no exporter concerns them all. */
export function concerning(exporter: ExporterAddress): Filter {
  return any(lacks('exporter'), ...[is('exporter', exporter) ?? []].flat());
}

export function periodOf({ time, start = time, end = time }: LogRecord): Period {
  return { from: start, to: end };
}

export function holeOf(notice: LogRecord): Hole {
  return { ...periodOf(notice), exporter: notice.exporter, cause: notice, port: notice.exporterPort };
}

/** Those that meet the period, outwards from `focus`. If there are too many, `unread` has the parts that were left. */
export async function noticesDuring(
  store: CachedStore,
  kind: Filter,
  period: Period,
  focus: Period = period,
): Promise<{ notices: LogRecord[]; unread: Period[] }> {
  const [notices, unread]: [LogRecord[], Period[]] = [[], []];
  if (!(await store.holds('collector', kind, meeting(rounded(period, DAY_MS))))) return { notices, unread };
  const turn = Math.max(period.from, Math.min(period.to, focus.to));
  const read = async (order: Order, times: Filter): Promise<void> => {
    const scan = new Scan(store, { streams: ['collector'], filter: all(kind, times) }, order, MAX_NOTICES + 1);
    notices.push(...(await scan.next()));
    if (!scan.done) unread.push(order === 'asc' ? { ...period, from: scan.reached } : { ...period, to: scan.reached });
  };
  await read('desc', meeting({ from: period.from, to: turn }));
  if (turn < period.to) await read('asc', all(atLeast('time', turn + 1), meeting(period)));
  // A late arrival that takes a loss back is no loss.
  const harmless = (notice: LogRecord): boolean => matches(LOSS, notice) && !notice.document.cgnat?.loss?.possible;
  return { notices: notices.filter((notice) => !harmless(notice)), unread };
}
