import { groupBy } from '../../values/group-by.ts';
import { MINUTE_MS } from '../../values/time/units.ts';
import { all, among, any, during, loggedBy, none } from '../reader/filter.ts';
import { lengthOf, overlap, type Period, spanOf, weeksAround, widened } from '../reader/period.ts';
import { early, type Reader } from '../reader/reader.ts';
import type { ExporterAddress } from '../reader/record.ts';
import { completenessOf } from './completeness.ts';
import { type Completeness, type Hole, holeOf, holesIn, isEdge } from './holes.ts';
import { type Nat, standbysOf } from './nat.ts';
import { isLoss, LOSS, noticesDuring, TURNED_AWAY } from './notices.ts';
import { unrelieved } from './relief.ts';
import { aliasesOf } from './renaming.ts';
import { besideGone, sealHoles } from './sealed.ts';
import { summaries } from './summary.ts';

/** Of a unit's holes away from the time asked about, the longest so many are looked into. */
const DISTANT_HOLES = 16;
/** Units whose logs begin or end this near each other do so together. */
const EDGE_MS = 5 * MINUTE_MS;

/** Of a sender that is not known to translate, these show no record. */
const NOTHING_SENT = any(among('action', ['exporter-silent']), among('reason', ['restart']));

export interface NatLog extends Completeness {
  /** The holes of single units that are none in the NAT's log, wholly or in part. */
  readonly relieved: readonly Hole[];
}

/**
 * What any unit may have lost, unless another was provably serving the address. `serving` has, for a unit, a time
 * that its own records enclose.
 */
export async function natCompleteness(
  reader: Reader,
  nat: Nat,
  period: Period,
  focus: Period,
  serving: ReadonlyMap<ExporterAddress, Period> = new Map(),
): Promise<NatLog> {
  const { units, ip, port, logged } = nat;
  const sealed = early(sealHoles(reader, units, { ip, port }, period, focus));
  const [covered, standbys] = await Promise.all([summaries(reader), nat.standbys ?? standbysOf(reader, units)]);
  const known = [...units, ...covered.map(({ exporter }) => exporter).filter((each) => !standbys.includes(each))];
  const [strangers, ...logs] = await Promise.all([
    unattributedLosses(reader, known, period, focus, !logged),
    ...units.map((unit) => unitLog(reader, unit, units, period, focus)),
    ...standbys.map((standby) => standbyLog(reader, standby, focus)),
  ]);
  const retirements = logs.flatMap(({ holes }) => holes.filter(({ cause }) => cause === 'retired'));
  const succeeded = (hole: Hole): boolean =>
    units.some((unit) => !retirements.some(({ exporter, from }) => exporter === unit && from <= hole.from));
  const relieved: Hole[] = [];
  const rest = async (hole: Hole): Promise<Hole[]> => {
    if (hole.cause === 'retired') return succeeded(hole) ? [] : [hole];
    for (const server of units.filter((unit) => logged && unit !== hole.exporter)) {
      const parts = await unrelieved(reader, hole, { server, ip, focus, proven: serving.get(server) });
      if (parts.length !== 1 || parts[0]?.from !== hole.from || parts[0].to !== hole.to) return parts;
    }
    return [hole];
  };
  const left = [...logs, strangers].flatMap((log) => {
    // A standby sends no records, so a unit that lost some was serving. Of a stranger, nothing says that it was here.
    const excusable = log.holes.filter((hole) => hole.exporter !== undefined && (hole.unheard || log === strangers));
    const distant = excusable.filter((hole) => !overlap(hole, focus)).sort((a, b) => lengthOf(b) - lengthOf(a));
    const tried = new Set([...excusable.filter((hole) => overlap(hole, focus)), ...distant.slice(0, DISTANT_HOLES)]);
    return log.holes.map(async (hole) => {
      const parts = tried.has(hole) ? await rest(hole) : [hole];
      if (parts[0] !== hole) relieved.push(hole);
      return standbys.includes(hole.exporter) && typeof hole.cause === 'string'
        ? parts.filter((part) => overlap(part, focus))
        : parts;
    });
  });
  const holes = (await Promise.all(left)).flat();

  const { from, to } = spanOf(covered.filter(({ exporter }) => units.includes(exporter)));
  const ends = logs.slice(0, units.length).map((log) => log.holes.find(isEnd)?.from ?? period.to);
  const whole = widened({ from, to: Math.max(to, ...ends) }, -EDGE_MS);
  const placed = (hole: Hole): Hole =>
    isEdge(hole) && units.length + standbys.length > 1 && overlap(hole, whole) ? { ...hole, inner: true } : hole;
  return {
    holes: holesIn([...holes.map(placed), ...besideGone(await sealed, holes)], period),
    notices: [strangers, ...logs].flatMap(({ notices }) => notices),
    relieved,
  };
}

const isEnd = ({ cause }: Hole): boolean => cause === 'after-log' || cause === 'retired';

/** A unit whose address has changed has one log. */
async function unitLog(
  reader: Reader,
  unit: ExporterAddress,
  units: readonly ExporterAddress[],
  period: Period,
  focus: Period,
): Promise<Completeness> {
  const [{ holes, notices }, { before, after }] = await Promise.all([
    completenessOf(reader, unit, period, focus),
    aliasesOf(reader, unit, units),
  ]);
  const goesOn = (hole: Hole): boolean =>
    (hole.cause === 'before-log' && before.length > 0) || (isEnd(hole) && after.length > 0);
  return { holes: holes.filter((hole) => !goesOn(hole)), notices };
}

/** It may have taken over while it was not heard, but not before it was first heard, nor once it was retired. */
async function standbyLog(reader: Reader, standby: ExporterAddress, focus: Period): Promise<Completeness> {
  const { holes, notices } = await completenessOf(reader, standby, focus, focus);
  return { holes: holes.filter(({ cause }) => cause !== 'before-log' && cause !== 'retired'), notices };
}

/**
 * The losses of exporters of which no translation could be read: any of them may serve any address. With `strangers`,
 * those too of senders that gave no NAT log at all.
 */
export async function unattributedLosses(
  reader: Reader,
  known: readonly ExporterAddress[],
  period: Period,
  focus: Period,
  strangers = false,
): Promise<Completeness> {
  const routers = (await reader.statements()).latest.filter(({ reason }) => reason === 'shown_flows');
  const theirs = loggedBy(
    undefined,
    ...new Set([...known, ...(strangers ? [] : routers.map(({ exporter }) => exporter))]),
  );
  const kind = all(LOSS, none(theirs, ...(strangers ? [] : [TURNED_AWAY, NOTHING_SENT])));
  const { notices, unread } = await noticesDuring(reader, kind, period, focus);
  const byExporter = [...groupBy(notices.filter(isLoss), ({ exporter }) => exporter).keys()];
  const logging = await Promise.all(
    byExporter.map((each) => reader.has('translation', loggedBy(each), during(weeksAround(focus)))),
  );
  const others = byExporter.filter((_, at) => logging[at]);
  // Theirs may have filled the pages.
  if (others.length > 0 && unread.length > 0)
    return unattributedLosses(reader, [...known, ...others], period, focus, strangers);
  const own = notices.filter((notice) => isLoss(notice) && !others.includes(notice.exporter));
  return { holes: [...own.map(holeOf), ...unread], notices: own };
}
