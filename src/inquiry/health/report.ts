import { hasStatus } from '../../cluster/error.ts';
import { FAILED_ACTIONS, QUOTA_ACTIONS } from '../../decode/nat/event.ts';
import { counted } from '../../values/counted.ts';
import { groupBy } from '../../values/group-by.ts';
import { iso } from '../../values/time/parse.ts';
import { DAY_MS, MINUTE_MS } from '../../values/time/units.ts';
import { namesIn } from '../evidence/disclosure.ts';
import { applying, type Note } from '../facts/notes.ts';
import { LOSS, TURNED_AWAY } from '../facts/notices.ts';
import { IS_COVERAGE } from '../facts/summary.ts';
import type { Inquiry } from '../open/inquiry.ts';
import {
  all,
  among,
  atLeast,
  atMost,
  during,
  type Filter,
  is,
  isExactly,
  lacks,
  loggedBy,
  meeting,
  none,
} from '../reader/filter.ts';
import type { Period } from '../reader/period.ts';
import type { Reader } from '../reader/reader.ts';
import type { ExporterAddress, LogRecord, Order } from '../reader/record.ts';
import { countOf, type Total } from '../reader/totals.ts';
import { type KnownPool, poolsIn } from './pools.ts';
import { mostPressing, stepsOf, type Timeline, timelineOf } from './steps.ts';
import { described, merged, type Refused, TALKERS, talkOf } from './subscribers.ts';
import { type Examined, examine, type PoolRefusals, type RefusalKind } from './surge.ts';

export interface RefusalsQuestion {
  readonly kind: RefusalKind;
  readonly period: Period;
  /** How many subscribers to list. */
  readonly top: number;
}

export interface PoolRow extends Omit<Examined, 'crowd' | 'worst'> {
  /** Null if the records name none. A pool that has only a number has that. */
  readonly name: string | null;
  readonly count: number;
  readonly exporters: readonly {
    readonly ip: ExporterAddress;
    readonly name: string | undefined;
    readonly count: number;
  }[];
  readonly actions: Readonly<Record<string, number>>;
  readonly subscribers: number;
}

export interface RefusalsReport extends Timeline {
  readonly total: number;
  /** The place in `pools` of the one that matters most, and its diagnosis. */
  readonly lead: number | undefined;
  readonly diagnosis: string;
  /** Both have their largest first. */
  readonly pools: readonly PoolRow[];
  readonly subscribers: readonly Refused[];
  readonly notes: readonly Note[];
  readonly audited?: boolean | undefined;
}

export const DEFAULT_TOP = 20;
const MOST_POOLS = 50;
/** Coverage is normally under a minute behind. */
const OVERDUE_MS = 5 * MINUTE_MS;

export const KINDS = {
  failures: { actions: FAILED_ACTIONS, noun: 'translation failure' },
  quotas: { actions: QUOTA_ACTIONS, noun: 'quota hit' },
} as const;

/** A network engineer's role reads neither translations nor leases. */
export function mayLookUp(reader: Reader): Promise<boolean> {
  return reader.has('translation', among('id', ['none'])).then(
    () => true,
    (error: unknown) => (hasStatus(error, 403) ? false : Promise.reject(error)),
  );
}

/** Which pools refused whom in a period, and why. The audit log has the subscribers that it shows. */
export async function auditedRefusals(
  inquiry: Inquiry,
  { kind, period, top }: RefusalsQuestion,
): Promise<RefusalsReport> {
  const trusted = await mayLookUp(inquiry.reader);
  const reader = trusted ? inquiry.reader : inquiry.reader.confinedTo(['failure', 'collector']);
  const wanted = among('action', KINDS[kind].actions);
  const refusals = all(wanted, during(period));
  const steps = stepsOf(period);
  const [totals, known] = await Promise.all([
    reader.totals('failure', refusals, {
      by: [
        ['event.action', 10],
        ['observer.ip', 1000],
        ['cgnat.pool.name', 1000],
        ['cgnat.pool.id', 1000],
      ],
    }),
    poolsIn(reader, period),
  ]);
  const groups = byPool(kind, wanted, totals, known);
  const examined = await Promise.all(
    groups.slice(0, MOST_POOLS).map(async ({ pool, own }) => {
      const [{ crowd, worst, ...findings }, exporters] = await Promise.all([
        examine(reader, pool, period, steps),
        exportersOf(reader, own, period),
      ]);
      const actions = Array.from(
        groupBy(own, ({ keys }) => keys[0]),
        ([action, each]) => [action, countOf(each)],
      );
      const row = { name: pool.name, count: countOf(own), exporters, actions: Object.fromEntries(actions) };
      return { crowd, worst, row: { ...row, subscribers: crowd.size, ...findings } };
    }),
  );
  const pools = examined.map(({ row }) => row);
  const subscribers = await Promise.all(
    merged(examined.flatMap(({ crowd }) => crowd.top))
      .slice(0, top)
      .map(async (each, place) => {
        const subscriber = await described(reader, each, refusals);
        const talks = kind === 'quotas' && place < TALKERS;
        return talks ? { ...subscriber, talks_to: await talkOf(reader, subscriber) } : subscriber;
      }),
  );

  const total = countOf(totals);
  const timeline = timelineOf(period, steps);
  const unlisted = total - countOf(pools);
  const notes = [
    ...(await logNotes(reader, period)),
    ...applying({
      'more-pools': unlisted > 0 && `${counted(unlisted, KINDS[kind].noun)} of further pools count only in the total.`,
      'not-joined':
        !trusted &&
        subscribers.length > 0 &&
        `Your role reads no leases or sessions, so accounts are only as the collector stamped them${kind === 'quotas' ? ', and far ends are left out' : ''}.`,
    }),
  ];
  const shown = [...subscribers, ...examined.flatMap(({ worst }) => worst ?? [])];
  const names = namesIn(shown.map((subscriber) => ({ ...subscriber, subscriber })));
  const entry = { query: kind, from: timeline.from, to: timeline.to, ...names };
  const { audited, notes: own } = await inquiry.audit(kind, shown.length > 0 ? [entry] : []);
  const surges = pools.flatMap(({ surge }, place) => (surge.steady ? [] : { ...surge, place }));
  const lead = mostPressing(surges, ({ ongoing }) => ongoing)?.place ?? (pools.length > 0 ? 0 : undefined);
  const diagnosis = pools[lead ?? 0]?.diagnosis ?? `No ${KINDS[kind].noun} is logged in that period.`;
  return { ...timeline, total, lead, diagnosis, pools, subscribers, notes: [...notes, ...own], audited };
}

/** The totals are by action, exporter, name and number. One name is one pool, unless the setting has it for several NATs. */
function byPool(
  kind: RefusalKind,
  wanted: Filter,
  totals: readonly Total[],
  known: readonly KnownPool[],
): { pool: PoolRefusals; own: Total[] }[] {
  const nameOf = ({ keys: [, , name, id] }: Total): string | null => (name ?? id)?.toString() ?? null;
  const usageOf = (total: Total): KnownPool[] =>
    known.filter(
      ({ name, exporters }) => (nameOf(total) ?? name) === name && exporters.includes(total.keys[1] as string),
    );
  const whole = totals.filter(({ keys }) => keys.length === 4);
  const groups = groupBy(whole, (total) =>
    JSON.stringify([nameOf(total), nameOf(total) === null ? total.keys[1] : usageOf(total)[0]?.nat]),
  );
  return Array.from(groups.values(), (own) => {
    const [, , name, id] = own[0].keys;
    const exporters = [...new Set(own.map(({ keys }) => keys[1] as ExporterAddress))];
    const named = name === undefined ? all(lacks('pool'), isExactly('poolId', id)) : is('pool', name);
    const filter = all(wanted, named, loggedBy(...exporters));
    return { pool: { kind, name: nameOf(own[0]), filter, exporters, usage: [...new Set(own.flatMap(usageOf))] }, own };
  }).sort((a, b) => countOf(b.own) - countOf(a.own) || String(a.pool.name).localeCompare(String(b.pool.name)));
}

function exportersOf(reader: Reader, totals: readonly Total[], period: Period): Promise<PoolRow['exporters']> {
  const groups = [...groupBy(totals, ({ keys }) => keys[1] as ExporterAddress)];
  return Promise.all(
    groups
      .sort(([, a], [, b]) => countOf(b) - countOf(a))
      .map(async ([ip, own]) => {
        const record = await reader.first('failure', all(loggedBy(ip), during(period)));
        return { ip, name: record?.document.observer?.name, count: countOf(own) };
      }),
  );
}

/** Few refusals are good news only where the log is there. */
async function logNotes(reader: Reader, period: Period): Promise<Note[]> {
  const coverage = (times: Filter, order: Order): Promise<LogRecord | undefined> =>
    reader.first('collector', all(IS_COVERAGE, times), order);
  const [earlier, first, last, losses, units] = await Promise.all([
    coverage(atMost('time', period.from), 'desc'),
    coverage(atLeast('time', period.from + 1), 'asc'),
    coverage(atMost('time', period.to), 'desc'),
    reader.totals('collector', all(LOSS, none(TURNED_AWAY), meeting(period)), { by: [] }).then(countOf),
    reader.totals('collector', all(IS_COVERAGE, during({ ...period, from: period.from - DAY_MS })), {
      by: [['observer.ip', 1000]],
      figures: {
        end: ['max', 'event.end'],
        started: ['sum', 'cgnat.coverage.started'],
        refused: ['sum', 'cgnat.coverage.failures'],
      },
    }),
  ]);
  const [start, end] = [first?.time ?? Infinity, last?.end ?? -Infinity];
  const late = (earlier?.end ?? -Infinity) < period.from && start > period.from + OVERDUE_MS;
  const outside = end < period.from;
  // Beside the others, so that a log which ends as a whole is not said twice. A standby has translated nothing.
  const silent = units.flatMap(({ keys: [ip], figures: { end: own = Infinity, started, refused } }) =>
    (started || refused) && own < Math.min(end, period.to) - OVERDUE_MS ? `${ip} since ${iso(own)}` : [],
  );
  const unread = reader.unread().some((each) => each.why !== 'damaged' && each.stream === 'failure');
  const beside = [
    last && `is known until ${iso(end)}`,
    first && `${last ? 'again' : 'is known'} from ${iso(start)}`,
  ].filter(Boolean);
  return applying({
    'no-coverage':
      outside &&
      (end < period.from - OVERDUE_MS || period.to - period.from > OVERDUE_MS) &&
      `Nothing shows that the NAT was logging in that period.${beside.length > 0 ? ` The log ${beside.join(', and ')}.` : ''}`,
    'before-records': !outside && late && `The log has nothing of that period before ${iso(start)}.`,
    'after-records':
      !outside &&
      end < Math.min(period.to, Date.now()) - OVERDUE_MS &&
      `The log has nothing of that period after ${iso(end)}.`,
    silent:
      silent.length > 0 &&
      `Some exporters have sent nothing, so what they refused is unknown: ${silent.slice(0, 10).join(', ')}.`,
    losses:
      losses > 0 &&
      `The collectors made ${counted(losses, 'report')} of a possible loss, so the counts may be low; coverage has them.`,
    'not-read': unread && 'The failure stream is missing, or an index of it is closed, so the counts may be low.',
  });
}
