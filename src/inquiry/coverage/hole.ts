import { groupBy } from '../../values/group-by.ts';
import { byStart, joined, overlap } from '../search/period.ts';
import type { LogRecord } from '../search/record.ts';
import type { ExporterAddress, Period } from '../search/store.ts';

/** Why coverage does not span a period, as the reader of an answer is told. */
export const HOLE_CAUSES = {
  'before-log': 'the log begins after this: earlier records were never collected or imported, or have expired',
  'after-log': 'the log ends before this: later records have not been delivered or imported',
  'not-collected': 'nothing shows that all messages of this time arrived: they were lost, or never imported',
  'stream-silent': 'one stream of the exporter is missing here while others go on: its collector may be behind',
  'records-gone':
    'records of this time were stored and cannot be found: their index has expired, or is deleted, closed or not yet refreshed',
  'reports-gone':
    'the coverage and reports of loss of this time cannot be read: their index has expired, or is deleted or closed',
  'not-held': 'the records of this time are gone, and no legal hold kept all that bear on this question',
  'pack-damaged': 'a pack of this time fails its checksum, so its records cannot be read: restore it from a snapshot',
  'no-records': 'there is no coverage of this time, and no record shows that the exporter was logging',
  'too-many-gaps': 'the log has too many gaps around this time to read them all',
} as const;

/** A period of which an exporter's records may be missing. It can be open at either end. */
export interface Hole extends Period {
  readonly exporter: ExporterAddress;
  /** Or the notice that reports it. */
  readonly cause: keyof typeof HOLE_CAUSES | LogRecord;
  /** The stream's source port, if the hole is in one alone. */
  readonly port?: number | undefined;
  /** The backing index that took the records or reports, if they are gone. */
  readonly index?: string;
  /** The id of the pack that holds them, if it is damaged. */
  readonly pack?: string;
  /** It precedes the first message that the exporter ever numbered, so nothing sent is missing. */
  readonly unsent?: boolean;
}

/** The time before the log, or after it. Every log has these two. */
export function isEdge({ cause }: Hole): boolean {
  return cause === 'before-log' || cause === 'after-log';
}

/** Each once, where several periods that an answer rests on, or several streams, meet the same. */
export function distinctHoles(holes: readonly Hole[]): Hole[] {
  const keyOf = ({ cause, exporter, port, index, pack }: Hole): string =>
    typeof cause === 'string' ? `${cause} ${exporter} ${cause === 'stream-silent' && port} ${index} ${pack}` : cause.id;
  return [...groupBy(holes, keyOf)]
    .sort(([a], [b]) => (a < b ? -1 : 1))
    .flatMap(([, same]) => joined(same, 1))
    .sort(byStart);
}

export function holesIn(holes: readonly Hole[], period: Period): Hole[] {
  return holes.filter((hole) => overlap(hole, period)).sort(byStart);
}
