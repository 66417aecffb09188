import { groupBy } from '../../values/group-by.ts';
import { iso } from '../../values/time/parse.ts';
import type { CachedStore } from '../search/cached-store.ts';
import { all } from '../search/filter.ts';
import { byStart, distance, overlap, spanOf, widened, without } from '../search/period.ts';
import type { Identified, LogRecord } from '../search/record.ts';
import type { Period } from '../search/store.ts';
import { distinctHoles, HOLE_CAUSES, type Hole } from './hole.ts';
import { concerning, holeOf, LOSS, MAX_NOTICES, noticesDuring, periodOf } from './notices.ts';

export const NOT_COVERED = 'not-covered';

/** A hole as answers list it. Members may be added, never changed. */
export interface Gap {
  readonly start: string;
  readonly end: string;
  readonly action: string;
  readonly reason: string | undefined;
  readonly exporter: string | undefined;
  readonly records?: number | undefined;
  readonly messages?: number | undefined;
  readonly message: string | undefined;
  readonly evidence: readonly Identified[];
}

/** Coverage keeps clear of what an exporter may still have buffered, so a hole is wider than its notice. */
const NOTICE_SLACK_MS = 15_000;
const HOLES_AT_ONCE = 100;

/**
 * Each hole as the notices that explain it, and as itself where they do not. Holes must be finite. Of very many,
 * `more` says that only those nearest to `focus` are given.
 */
export async function gapsOf(
  store: CachedStore,
  holes: readonly Hole[],
  focus: Period,
): Promise<{ gaps: Gap[]; more: boolean }> {
  const distinct = distinctHoles(holes);
  const nearest = distinct.toSorted((a, b) => distance(a, focus) - distance(b, focus)).slice(0, 2 * MAX_NOTICES);
  const explained = [...groupBy(nearest, ({ exporter }) => exporter)].map(async ([exporter, own]) => {
    const unexplained = own.filter(({ cause }) => typeof cause === 'string');
    if (unexplained.length === 0) return own;
    const { notices } = await noticesDuring(store, all(LOSS, concerning(exporter)), spanOf(unexplained), focus);
    return own.flatMap((hole) => (typeof hole.cause === 'string' ? explain(hole, notices) : hole));
  });
  const gaps = distinctHoles((await Promise.all(explained)).flat()).map(gapOf);
  return { gaps, more: nearest.length < distinct.length };
}

/** With no limit, for a period that is read whole. */
export async function allGapsOf(store: CachedStore, holes: readonly Hole[]): Promise<Gap[]> {
  const sorted = holes.toSorted(byStart);
  const gaps: Gap[] = [];
  for (let first = 0; first < sorted.length; first += HOLES_AT_ONCE) {
    const some = sorted.slice(first, first + HOLES_AT_ONCE);
    gaps.push(...(await gapsOf(store, some, spanOf(some))).gaps);
  }
  return [...new Map(gaps.map((gap, index) => [gap.evidence[0]?._id ?? index, gap])).values()];
}

function explain(hole: Hole, notices: readonly LogRecord[]): Hole[] {
  const own = notices.filter((notice) => overlap(periodOf(notice), hole)).map(holeOf);
  const left = without(
    hole,
    own.map((notice) => widened(notice, NOTICE_SLACK_MS)),
  );
  return left.length > 0 || hole.cause === 'records-gone' || hole.pack ? [hole, ...own] : own;
}

function gapOf({ from, to, exporter, cause, index, port, pack }: Hole): Gap {
  if (typeof cause === 'string') {
    const where = index ?? (pack && `_id ${pack}`) ?? (cause === 'stream-silent' ? `source port ${port}` : undefined);
    const message = where ? `${HOLE_CAUSES[cause]} (${where})` : HOLE_CAUSES[cause];
    return { start: iso(from), end: iso(to), action: NOT_COVERED, reason: cause, exporter, message, evidence: [] };
  }
  const { document, action } = cause;
  const whole = periodOf(cause);
  return {
    start: iso(whole.from),
    end: iso(whole.to),
    action,
    reason: document.event.reason,
    exporter,
    records: document.cgnat?.loss?.records,
    messages: document.cgnat?.loss?.messages,
    message: document.message,
    evidence: [document],
  };
}
