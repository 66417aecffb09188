import { NOT_UNDERSTOOD } from '../../decode/nat/event.ts';
import { NOTICE_ACTIONS, type NoticeAction } from '../../ecs/notice.ts';
import { DAY_MS } from '../../values/time/units.ts';
import {
  all,
  among,
  any,
  atLeast,
  type Filter,
  has,
  lacks,
  loggedBy,
  matches,
  meeting,
  none,
} from '../reader/filter.ts';
import { type Period, rounded } from '../reader/period.ts';
import type { Reader } from '../reader/reader.ts';
import { byTime, type ExporterAddress, type LogRecord, type Order } from '../reader/record.ts';
import { Scan } from '../reader/scan.ts';
import { type Hole, holeOf } from './holes.ts';

/** On each side of the time asked about, the nearest this many are read. */
const MAX_NOTICES = 500;

const LOSSES = (Object.keys(NOTICE_ACTIONS) as NoticeAction[]).filter((action) => NOTICE_ACTIONS[action]);
/** A record that is not understood and names no address counts as a notice. */
export const LOSS = all(among('action', [...LOSSES, NOT_UNDERSTOOD]), lacks('publicIp'));
const NOT_UNDERSTOOD_TRANSLATION = all(among('action', [NOT_UNDERSTOOD]), has('publicIp'));

const discarded = (...reasons: string[]): Filter => all(among('action', ['data-discarded']), among('reason', reasons));
/** What was no message of any NAT log, such as a line of syslog. */
export const FOREIGN = ['bad-header', 'netflow-v5'];
/** That, and the senders that were not let in. Any device on the network can bring these about. */
export const TURNED_AWAY = discarded(...FOREIGN, 'bad-framing', 'not-allowed', 'tls-handshake');

/** A notice that names no exporter concerns them all, unless it sums up a flood of strangers. */
export function concerning(exporter: ExporterAddress): Filter {
  return any(loggedBy(exporter), all(lacks('exporter'), none(TURNED_AWAY)));
}

/** A late arrival that takes a loss back is none, and nor is a record that cannot be a translation. */
export const isLoss = ({ document }: LogRecord): boolean => document.cgnat?.loss?.possible === true;

export interface Notices {
  readonly notices: LogRecord[];
  /** The parts of the period that were left, if there are too many. */
  readonly unread: Hole[];
}

/** Those that meet the period, outwards from `focus`. */
export async function noticesDuring(reader: Reader, wanted: Filter, period: Period, focus = period): Promise<Notices> {
  const kind = all(wanted, none(await reader.understoodSince()));
  const days = all(kind, meeting(rounded(period, DAY_MS)));
  const few = await reader.once(['notices', days], () =>
    reader.find({ streams: ['collector'], filter: days }, MAX_NOTICES),
  );
  const [notices, unread]: [LogRecord[], Hole[]] = [[], []];
  const turn = Math.max(period.from, Math.min(period.to, focus.to));
  const read = async (order: Order, times: Filter): Promise<void> => {
    const scan = new Scan(reader, { streams: ['collector'], filter: all(kind, times) }, order, MAX_NOTICES + 1);
    notices.push(...(await scan.next()));
    const left = order === 'asc' ? { from: scan.reached, to: period.to } : { from: period.from, to: scan.reached };
    if (!scan.done) unread.push({ ...left, exporter: undefined, cause: 'too-many-gaps' });
  };
  if (few.length < MAX_NOTICES) notices.push(...few.filter((notice) => matches(meeting(period), notice)));
  else {
    await read('desc', meeting({ from: period.from, to: turn }));
    if (turn < period.to) await read('asc', all(atLeast('time', turn + 1), meeting(period)));
  }
  return { notices: notices.sort(byTime), unread };
}

/** The translations that were not understood, match `filter` and are `wanted`, unless they began after `focus`. */
export async function notUnderstoodIn(
  reader: Reader,
  filter: Filter,
  period: Period,
  focus: Period,
  wanted: (record: LogRecord) => unknown = () => true,
): Promise<Hole[]> {
  if (!(await reader.has('collector', NOT_UNDERSTOOD_TRANSLATION))) return [];
  const { notices, unread } = await noticesDuring(reader, all(NOT_UNDERSTOOD_TRANSLATION, filter), period, focus);
  const own = notices.filter((record) => isLoss(record) && (record.start ?? -Infinity) <= focus.to && wanted(record));
  return [...own.map(holeOf), ...unread];
}
