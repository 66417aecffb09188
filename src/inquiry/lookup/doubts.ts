import { NOT_UNDERSTOOD } from '../../decode/nat/event.ts';
import type { NoticeAction } from '../../ecs/notice.ts';
import { DAY_MS } from '../../values/time/units.ts';
import { damageOn } from '../coverage/damaged-packs.ts';
import { ExporterLog } from '../coverage/exporter-log.ts';
import { type Hole, isEdge } from '../coverage/hole.ts';
import { holeOf, MAX_NOTICES, noticesDuring } from '../coverage/notices.ts';
import { coveredExporters, strangersLosses, weeksAround } from '../coverage/serving.ts';
import { all, among, any, atMost, during, has, isExactly } from '../search/filter.ts';
import { clipped, overlap, spanOf, widened } from '../search/period.ts';
import type { LogRecord } from '../search/record.ts';
import { Scan } from '../search/scan.ts';
import type { ExporterAddress, Period } from '../search/store.ts';
import type { Context } from './context.ts';
import { hidingHoles } from './hidden-holders.ts';
import { type Holding, isInferred } from './holdings.ts';
import { portFilter, portMatchOf } from './port-match.ts';
import { HORIZON_MS } from './reach.ts';
import { type Holdings, proves } from './resolve.ts';

/** What the log's own state says about an answer. */
export interface Doubts {
  /** Each could hide a record that bears on the answer. */
  readonly holes: readonly Hole[];
  /** There are holes on both sides of the time, between a create and the delete that was paired with it. */
  readonly bridged: boolean;
  /** Since an open holding began. */
  readonly restart: LogRecord | undefined;
}

const RESTARTED: NoticeAction = 'exporter-restarted';

export async function doubtsAbout(context: Context, candidates: readonly Holdings[]): Promise<Doubts> {
  const { store, question, window, exporters } = context;
  const best = candidates.map(([first]) => first);
  const unproven = best.filter((holding) => !proves(holding, question));
  const open = spanOf([window, ...unproven.map((holding) => ({ from: holding.start ?? window.from, to: window.to }))]);
  const [hiding, resting, strangers, unread, restart] = await Promise.all([
    Promise.all(exporters.map((exporter) => hidingHoles(context, exporter, candidates))),
    Promise.all(exporters.map((exporter) => restingHoles(context, exporter, best))),
    strangersLosses(store, exporters, open, window),
    notUnderstood(context, best.length > 0 && unproven.length === 0),
    restartDuring(context, unproven),
  ]);
  const gone = exporters.length === 0 ? await goneAnywhere(context) : [];
  const damaged = damageOn(store, question);
  return {
    holes: [...hiding.flat(), ...resting.flatMap(({ holes }) => holes), ...strangers, ...unread, ...gone, ...damaged],
    bridged: resting.some(({ bridged }) => bridged),
    restart,
  };
}

/** No record of the address is held, which may be because all of them were in an index that is gone. */
async function goneAnywhere({ store, window }: Context): Promise<Hole[]> {
  const exporters = await coveredExporters(store, window);
  const logs = await Promise.all(exporters.map((each) => new ExporterLog(store, each, window).during(window)));
  return logs.flatMap(({ holes }) => holes.filter(({ cause }) => cause === 'records-gone'));
}

/** The holes that could hide a record of the candidates' own holdings, or of whoever ended them. */
async function restingHoles(
  context: Context,
  exporter: ExporterAddress,
  best: readonly Holding[],
): Promise<Omit<Doubts, 'restart'>> {
  const { window, question } = context;
  // A record with both its start and its end needs no other.
  const resting = best.filter(
    (holding) => isInferred(holding) || !(holding.closing?.start !== undefined || proves(holding, question)),
  );
  if (resting.length === 0) return { holes: [], bridged: false };
  const { reachMs } = await context.habits(exporter);
  const periodOf = async (holding: Holding): Promise<Period> => {
    const { start, end } = holding;
    const awaited = (start === undefined || end === undefined) && (await context.lacksLoggedRecord(holding));
    const around = widened(window, awaited ? Math.min(reachMs, HORIZON_MS) : start === undefined ? DAY_MS : 0);
    return spanOf([window, clipped(holding, { from: start ?? around.from, to: end ?? around.to })]);
  };
  const periods = await Promise.all(resting.map(periodOf));
  const read = await context.holes(exporter, periods);
  const found = new Set<Hole>();
  let bridged = false;
  for (const [index, holding] of resting.entries()) {
    // That a holding is still open where the log ends, or was so where it begins, is said by its note.
    const own = read(periods[index] as Period).filter(
      (hole) => !isEdge(hole) || (overlap(hole, window) && !hole.unsent),
    );
    // One hole could hide the create's own delete, and one the delete's own create, with someone else in between.
    // Where the create was repeated, that repeat may be a new one, and then the first hole is enough.
    const broken =
      own.some(({ from }) => from <= window.to) &&
      (holding.renewedAt !== undefined || own.some(({ to }) => to >= window.from));
    if (isInferred(holding)) bridged ||= broken && holding.record.exporter === exporter;
    if (!isInferred(holding) || (broken && holding.record.exporter === exporter))
      for (const hole of own) found.add(hole);
  }
  const whole = spanOf(periods);
  return { holes: [...found].map((hole) => clipped(hole, whole)), bridged };
}

/** Such a record may be a block's allocation, which no time outdates; or a release, which proves what went before. */
async function notUnderstood({ store, question, window }: Context, proven: boolean): Promise<Hole[]> {
  // Whoever's records enclose the time has outdated an old one.
  const recent = proven ? during(weeksAround(window)) : undefined;
  const kind = all(among('action', [NOT_UNDERSTOOD]), has('publicIp'), recent);
  if (!(await store.holds('collector', kind))) return [];
  const filter = all(
    kind,
    portFilter(question),
    any(atMost('time', window.to + HORIZON_MS), atMost('start', window.to)),
  );
  const page = await new Scan(store, { streams: ['collector'], filter }, 'desc', MAX_NOTICES).next();
  const bears = (record: LogRecord): boolean =>
    (record.start ?? -Infinity) <= window.to && portMatchOf(record, question) !== undefined;
  return page.filter((record) => record.document.cgnat?.loss?.possible && bears(record)).map(holeOf);
}

async function restartDuring({ store, window }: Context, unproven: readonly Holding[]): Promise<LogRecord | undefined> {
  const begun = unproven.filter(({ start }) => start !== undefined && start < window.to);
  if (begun.length === 0) return undefined;
  const exporters = [...new Set(begun.map(({ record }) => record.exporter))];
  const kind = all(among('action', [RESTARTED]), any(...exporters.map((exporter) => isExactly('exporter', exporter))));
  const { notices } = await noticesDuring(store, kind, { from: spanOf(begun).from, to: window.to });
  return notices[0];
}
