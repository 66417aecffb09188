import { groupBy } from '../../values/group-by.ts';
import { byStart, joined, overlap, type Period } from '../reader/period.ts';
import type { ExporterAddress, LogRecord } from '../reader/record.ts';
import type { Unread, UnreadPack } from '../reader/source.ts';

/** Why nothing proves a period complete, where no notice reports a loss. */
export type Unreported =
  | 'before-log'
  | 'after-log'
  | 'retired'
  | 'not-collected'
  | 'no-coverage'
  | 'stream-silent'
  | 'records-gone'
  | 'pack-damaged'
  | 'not-as-sealed'
  | 'not-sealed'
  | 'seal-broken'
  | 'key-untrusted'
  | 'too-many-gaps'
  | 'not-read';

/** A period of which an exporter's records may be missing. It can be open at either end. */
export interface Hole extends Period {
  readonly exporter: ExporterAddress;
  /** Or the notice that reports it. */
  readonly cause: Unreported | LogRecord;
  /** The stream, index or pack, where it is in one alone. */
  readonly where?: string | undefined;
  /** It precedes the first message that the exporter ever numbered, so nothing sent is missing. */
  readonly unsent?: boolean;
  /** Nothing shows that the unit sent anything in it. */
  readonly unheard?: boolean;
  /** How far the exporter's clock was ahead of the collector's, where that is known. */
  readonly skewMs?: number | undefined;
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

/** Coverage keeps clear of what an exporter may still have buffered, so a hole is wider than its notice. */
export const NOTICE_SLACK_MS = 15_000;

/** The time before the log, or after it. Every log has these two. */
export function isEdge({ cause, inner }: Hole): boolean {
  return (cause === 'before-log' || cause === 'after-log' || cause === 'retired') && !inner;
}

export function holeOf(notice: LogRecord): Hole {
  const { time, start = time, end = time, exporter } = notice;
  const unheard = notice.action === 'exporter-silent' || notice.reason === 'restart';
  return { from: start, to: end, exporter, cause: notice, unheard };
}

export function notRead(parts: readonly Period[]): Hole[] {
  return parts.map((part) => ({ ...part, exporter: undefined, cause: 'not-read' }));
}

export function packHoles(unread: readonly Unread[], bears: (pack: UnreadPack) => boolean): Hole[] {
  const packs = unread.filter((each) => each.why === 'damaged').filter(bears);
  return packs.map(({ from, to, exporter, id }) => ({ from, to, exporter, cause: 'pack-damaged', where: `_id ${id}` }));
}

/** Whether it shows that the cluster no longer has what it took. No report of a loss explains that. */
export function isBreach({ cause }: Hole): boolean {
  return cause === 'not-as-sealed' || cause === 'not-sealed' || cause === 'seal-broken' || cause === 'key-untrusted';
}

/** Of the records that no seal lists, though one should. A lease counts only where it is given the times that it names. */
export function unsealedHoles(unread: readonly Unread[], named?: Period): Hole[] {
  return unread.flatMap((each): Hole[] => {
    if (each.why !== 'not-sealed') return [];
    const { time, start = time, exporter, id } = each.record;
    const period = each.stream === 'account' ? named : { from: Math.min(start, time), to: time };
    return period ? [{ ...period, exporter, cause: 'not-sealed', where: `_id ${id}` }] : [];
  });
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
