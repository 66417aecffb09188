import { groupBy } from '../../values/group-by.ts';
import { iso } from '../../values/time/parse.ts';
import { byStart, joined, overlap, type Period, widened, without } from '../reader/period.ts';
import type { ExporterAddress, Identified, LogRecord } from '../reader/record.ts';
import type { Unread, UnreadPack } from '../reader/source.ts';

/** Why nothing proves a period complete, as the reader of an answer is told. */
const REASONS = {
  'before-log': 'the log begins after this: earlier records were never collected or imported, or have expired',
  'after-log': 'the log ends before this: later records have not been delivered or imported',
  'not-collected': 'nothing shows that all messages of this time arrived: they were lost, or never imported',
  'no-coverage':
    'there are records of this time, and no coverage to prove that they are all: none was written, or its index has expired or is deleted or closed',
  'stream-silent': 'one stream of the exporter is missing here while others go on: its collector may be behind',
  'records-gone':
    'records of this time were stored and cannot be found: their index has expired, or is deleted, closed or not yet refreshed',
  'pack-damaged': 'a pack of this time fails its checksum, so its records cannot be read: restore it from a snapshot',
  'too-many-gaps': 'the log has too many gaps around this time to read them all',
  'not-read': 'there are too many records to read as far as this',
} as const;

/** A period of which an exporter's records may be missing. It can be open at either end. */
export interface Hole extends Period {
  readonly exporter: ExporterAddress;
  /** Or the notice that reports it. */
  readonly cause: keyof typeof REASONS | LogRecord;
  /** The stream, index or pack, where it is in one alone. */
  readonly where?: string | undefined;
  /** It precedes the first message that the exporter ever numbered, so nothing sent is missing. */
  readonly unsent?: boolean;
  /** It is before or after one unit's log, but within the NAT's. */
  readonly inner?: boolean;
}

/** All that keeps a period of one or more exporters' logs from being proved complete. */
export interface Completeness {
  /** In order. They are whole, and so may reach beyond the period. */
  readonly holes: readonly Hole[];
  /** The collector's reports of loss, which may explain them. */
  readonly notices: readonly LogRecord[];
}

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
export const NOTICE_SLACK_MS = 15_000;

/** The time before the log, or after it. Every log has these two. */
export function isEdge({ cause, inner }: Hole): boolean {
  return (cause === 'before-log' || cause === 'after-log') && !inner;
}

export function holeOf(notice: LogRecord): Hole {
  const { time, start = time, end = time, exporter } = notice;
  return { from: start, to: end, exporter, cause: notice };
}

export function notRead(parts: readonly Period[]): Hole[] {
  return parts.map((part) => ({ ...part, exporter: undefined, cause: 'not-read' }));
}

export function packHoles(unread: readonly Unread[], bears: (pack: UnreadPack) => boolean): Hole[] {
  const packs = unread.filter((each) => each.why === 'damaged').filter(bears);
  return packs.map(({ from, to, exporter, id }) => ({ from, to, exporter, cause: 'pack-damaged', where: `_id ${id}` }));
}

export function holesIn(holes: readonly Hole[], period: Period): Hole[] {
  return holes.filter((hole) => overlap(hole, period)).sort(byStart);
}

/** Each once, where several periods that an answer rests on, or several streams, meet the same. */
export function distinctHoles(holes: readonly Hole[]): Hole[] {
  const keyOf = ({ cause, exporter, where }: Hole): string =>
    typeof cause === 'string' ? `${cause} ${exporter} ${where}` : cause.id;
  return [...groupBy(holes, keyOf)]
    .sort(([a], [b]) => (a < b ? -1 : 1))
    .flatMap(([, same]) => joined(same, 1))
    .sort(byStart);
}

/** Each hole as the notices that explain it, and as itself where they do not. An open end stops at `focus`. */
export function gapsOf({ holes, notices }: Completeness, focus: Period): Gap[] {
  const reported = notices.map(holeOf).sort(byStart);
  const explained = distinctHoles(holes).flatMap((open) => {
    const from = open.from === -Infinity ? Math.min(focus.from, open.to) : open.from;
    const hole = { ...open, from, to: open.to === Infinity ? Math.max(focus.to, from) : open.to };
    if (typeof hole.cause !== 'string') return hole;
    const own = reported.filter((each) => overlap(each, hole) && (each.exporter ?? hole.exporter) === hole.exporter);
    const left = without(
      hole,
      own.map((notice) => widened(notice, NOTICE_SLACK_MS)),
    );
    return left.length > 0 || hole.cause === 'records-gone' || hole.cause === 'pack-damaged' ? [hole, ...own] : own;
  });
  return distinctHoles(explained).map(gapOf);
}

function gapOf({ from, to, exporter, cause, where }: Hole): Gap {
  if (typeof cause === 'string') {
    const message = where ? `${REASONS[cause]} (${where})` : REASONS[cause];
    return { start: iso(from), end: iso(to), action: NOT_COVERED, reason: cause, exporter, message, evidence: [] };
  }
  const [{ document, action }, whole] = [cause, holeOf(cause)];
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
