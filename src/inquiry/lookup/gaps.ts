import { CLOSING_ACTIONS, NOT_UNDERSTOOD, OPENING_ACTIONS } from '../../decode/nat/event.ts';
import type { NoticeAction } from '../../ecs/notice.ts';
import type { CachedStore } from '../search/cached-store.ts';
import { all, among, any, atLeast, atMost, between, type Filter, has, is, lacks } from '../search/filter.ts';
import { byTime, type LogRecord } from '../search/record.ts';
import { Scan } from '../search/scan.ts';
import type { Order, Period } from '../search/store.ts';
import { portFilter, portMatchOf } from './port-match.ts';
import { type Question, windowOf } from './question.ts';
import type { Resolution } from './resolve.ts';

/** What the collector stream says about an answer. */
export interface Doubts {
  /** Losses, outages and records that were not understood. */
  readonly gaps: readonly LogRecord[];
  /** There are more of those than were read. */
  readonly moreGaps: boolean;
  readonly restarts: readonly LogRecord[];
  readonly skews: readonly LogRecord[];
}

const SKEWED: NoticeAction = 'clock-skewed';
const RESTARTED: NoticeAction = 'exporter-restarted';
/** A skew is reported now and then, not all the time that it lasts. */
const SKEW_REACH_MS = 3_600_000;
/** Of each kind, the nearest this many are listed. */
const MAX_NOTICES = 500;

export const isLoss = ({ document }: LogRecord): boolean => document.cgnat?.loss?.possible === true;

/** Notices whose window meets the period. A record that is not understood and names no address is one too. */
export function noticesDuring({ from, to }: Period): Filter {
  const reaches = from === -Infinity ? undefined : any(atLeast('end', from), atLeast('time', from));
  return all(lacks('publicIp'), atMost('time', to), reaches);
}

export async function doubtsAbout(store: CachedStore, question: Question, resolution: Resolution): Promise<Doubts> {
  const window = windowOf(question);
  const { relevant, candidates } = resolution;
  const serves = perExporter((exporter) => mayServe(store, exporter, question.ip));
  const around = { from: window.from - SKEW_REACH_MS, to: window.to + SKEW_REACH_MS };
  const search = async (kind: Filter, filter: Filter, order: Order, bears = serves): Promise<LogRecord[]> =>
    (await store.holds('collector', kind)) ? collect(store, all(kind, filter), order, bears) : [];

  const unproven = candidates.some(([best]) => best.closing?.start === undefined);
  const notice = lacks('publicIp');
  const missesDeletes = perExporter((exporter) => deletesMatter(store, exporter, unproven));
  const hidesDelete = async (gap: LogRecord): Promise<boolean> =>
    isLoss(gap) && (await serves(gap)) && (await missesDeletes(gap));
  const [earlier, later, unread, skews] = await Promise.all([
    search(notice, noticesDuring({ from: relevant.from, to: window.to }), 'desc'),
    relevant.to > window.to ? search(notice, between('time', window.to + 1, relevant.to), 'asc', hidesDelete) : [],
    // It may be a block's allocation, which no time outdates; or a release, which proves what went before.
    search(
      all(among('action', [NOT_UNDERSTOOD]), has('publicIp')),
      all(portFilter(question), any(atMost('time', relevant.to), atMost('start', window.to))),
      'desc',
      async (record) => portMatchOf(record, question) !== undefined,
    ),
    search(among('action', [SKEWED]), noticesDuring(around), 'asc'),
  ]);
  return {
    gaps: [...earlier, ...later, ...unread].filter(isLoss).sort(byTime),
    moreGaps: [earlier, later, unread].some(({ length }) => length >= MAX_NOTICES),
    restarts: earlier.filter(({ action }) => action === RESTARTED),
    skews,
  };
}

function perExporter(
  test: (exporter: string | undefined) => Promise<boolean>,
): (notice: LogRecord) => Promise<boolean> {
  const known = new Map<string | undefined, Promise<boolean>>();
  return ({ exporter }) => {
    const result = known.get(exporter) ?? test(exporter);
    known.set(exporter, result);
    return result;
  };
}

async function collect(
  store: CachedStore,
  filter: Filter,
  order: Order,
  bears: (record: LogRecord) => Promise<boolean>,
): Promise<LogRecord[]> {
  const found: LogRecord[] = [];
  for await (const page of new Scan(store, { streams: ['collector'], filter }, order).pages()) {
    for (const record of page) if ((await bears(record)) && found.push(record) === MAX_NOTICES) return found;
  }
  return found;
}

/** An exporter is ruled out only if it has logged other addresses alone, and some other exporter this one. */
async function mayServe(store: CachedStore, exporter: string | undefined, ip: string): Promise<boolean> {
  if (exporter === undefined) return true;
  const [from, on] = [is('exporter', exporter), is('publicIp', ip)];
  if (await store.holds('translation', from, on)) return true;
  return !(await store.holds('translation', from)) || !(await store.holds('translation', on, has('exporter')));
}

/** After the time asked about, only a lost delete counts: one that closes a holding, or is the only trace of one. */
async function deletesMatter(store: CachedStore, exporter: string | undefined, unproven: boolean): Promise<boolean> {
  const logs = (actions: readonly string[]): Promise<boolean> =>
    store.holds('translation', is('exporter', exporter), among('action', actions));
  return (await logs(CLOSING_ACTIONS)) && (unproven || !(await logs(OPENING_ACTIONS)));
}
