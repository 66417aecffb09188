import { DAY_MS, HOUR_MS } from '../../values/time/units.ts';
import { type Hole, isEdge } from '../coverage/hole.ts';
import { clipped, includes, spanOf, widened } from '../search/period.ts';
import type { ExporterAddress, Period } from '../search/store.ts';
import type { Context } from './context.ts';
import { isExclusive } from './handovers.ts';
import { isInferred } from './holdings.ts';
import { isClosing, isOpening, type Kind, kindOf } from './pair.ts';
import { differ, isWholeAddress, protocolOf } from './port-match.ts';
import { generousReach, type Habits, HORIZON_MS } from './reach.ts';
import { type Holdings, proves } from './resolve.ts';

/** Some session somewhere lasts for months. One in two particular holes that far apart is no reasonable doubt. */
const MAX_REACH_MS = 2 * DAY_MS;

/** How a holder of whom no record is left would have been logged. */
interface Logging {
  readonly kind: Kind;
  readonly creates: boolean;
  readonly deletes: boolean;
}

/** The holes in an exporter's log that could hide all records of someone who had the port at the time. */
export async function hidingHoles(
  context: Context,
  exporter: ExporterAddress,
  candidates: readonly Holdings[],
): Promise<Hole[]> {
  const { window, question } = context;
  const [logging, habits] = await Promise.all([loggingOf(context, exporter), context.habits(exporter)]);
  const best = candidates.map(([first]) => first);
  const proven = question.port !== undefined && best.some((holding) => proves(holding, question));
  // It has the very port and protocol for the whole window, so only a NAT that shares ports has room for another.
  const filled = best.find(
    (holding) =>
      question.port !== undefined &&
      proves(holding, question) &&
      includes(holding, window) &&
      (protocolOf(holding.record) === undefined || question.protocol !== undefined),
  );
  if (filled && isExclusive(filled.record)) {
    // A pairing of ours is weighed apart. A block whose record gives both its ends needs no other.
    return isInferred(filled) ? (await context.holes(exporter, []))(window).map((hole) => clipped(hole, window)) : [];
  }

  const reachMs = logging.kind === 'session' ? sessionReach(habits, proven, filled !== undefined) : HORIZON_MS;
  const bounds = unaccounted(context, logging);
  const period = clipped(widened(window, reachMs), bounds);
  const holes = (await context.holes(exporter, [period]))(period).map((hole) => clipped(hole, period));
  // The log has to begin and end somewhere. That alone is no reason to doubt a port's own records.
  const protocols = new Set(context.holdings.map(({ record }) => protocolOf(record)));
  const trusting = proven && best.length === 1 && !habits.shares && (filled !== undefined || protocols.size === 1);
  const direct = holes.filter((hole) => hole.from <= window.to && hole.to >= window.from && !(hole.unsent && proven));
  const before = holes.filter((hole) => hole.from <= window.to && !hole.unsent);
  const after = holes.filter((hole) => hole.to >= window.from && !hole.unsent);
  if (!logging.deletes) return [...direct, ...before.filter((hole) => !(isEdge(hole) && best.length > 0))];
  if (!logging.creates) return [...direct, ...after.filter((hole) => !(isEdge(hole) && trusting))];

  // The next block's first record may be an interim one, whose allocation was lost.
  if (logging.kind !== 'session' && context.holdings.some(({ start }) => start === bounds.to))
    return [...direct, ...before];

  // Its create would be in one hole, and its delete in the same or a later one.
  if (direct.length > 0) return direct;
  const hides = (first: Hole, last: Hole): boolean => {
    const edges = [first, last].filter(isEdge).length;
    if (edges === 2 && trusting) return false;
    // An edge is there in every log, so it takes a session as long as those seen, not as long as could be feared.
    const seen = logging.kind === 'session' && (edges === 2 || (edges === 1 && trusting));
    return last.from - first.to <= (seen ? Math.min(habits.reachMs, reachMs) : reachMs);
  };
  const nearest = (side: readonly Hole[], at: 0 | -1): Hole[] =>
    [side.at(at), side.filter((hole) => !isEdge(hole)).at(at)].filter((hole) => hole !== undefined);
  const [latest, earliest] = [nearest(before, -1), nearest(after, 0)];
  return [
    ...before.filter((first) => earliest.some((last) => hides(first, last))),
    ...after.filter((last) => latest.some((first) => hides(first, last))),
  ];
}

function sessionReach(habits: Habits, proven: boolean, filled: boolean): number {
  const reachMs = habits.unmeasured ? Math.max(generousReach(habits), proven ? 0 : DAY_MS) : habits.reachMs;
  return Math.min(reachMs, filled && !habits.shares ? HOUR_MS : MAX_REACH_MS);
}

/** Where a port has one holder at a time, a hidden one came after the last who is known, and left before the next. */
function unaccounted({ holdings, window, question }: Context, logging: Logging): Period {
  const unbounded = { from: -Infinity, to: Infinity };
  if (question.port === undefined || (logging.kind === 'session' && logging.deletes)) return unbounded;
  const known = holdings.filter(({ match, record }) => match === 'sure' && !isWholeAddress(record));
  const boundsFor = (protocol: string): Period => {
    const times = known
      .filter(({ record }) => !differ(protocolOf(record), protocol))
      .flatMap(({ start, end }) => [start, end].filter((time) => time !== undefined));
    return {
      from: times.reduce((last, time) => (time < window.from ? Math.max(last, time) : last), -Infinity),
      to: times.reduce((next, time) => (time > window.to ? Math.min(next, time) : next), Infinity),
    };
  };
  const asked = protocolOf(question);
  return spanOf((asked === undefined ? ['6', '17'] : [asked]).map(boundsFor));
}

async function loggingOf(context: Context, exporter: ExporterAddress): Promise<Logging> {
  const { holdings, question, window } = context;
  const near = widened(window, HOUR_MS);
  const seen = holdings.flatMap(({ opening, closing }) => [opening ?? [], closing ?? []].flat());
  const own = seen.filter((record) => record.exporter === exporter);
  const present = new Set(own.map(kindOf));
  const kinds = (['port-block', 'binding', 'session'] as const).filter(
    (kind) => own.some((record) => kindOf(record) === kind && !isWholeAddress(record)) || present.size === 0,
  );
  const found: Logging[] = [];
  // A session lies within its block or binding, which therefore cannot be hidden alone.
  for (const kind of kinds.length > 0 ? kinds.toReversed() : present) {
    const recent = own.filter(
      (record) => kindOf(record) === kind && record.time >= near.from && record.time <= near.to,
    );
    const setting = { exporter, kind, ip: question.ip, time: window.from };
    const [creates, deletes] = await Promise.all([
      recent.some(isOpening) || context.logs('creates', setting),
      recent.some(isClosing) || context.logs('deletes', setting),
    ]);
    found.push({ kind, creates, deletes });
    if (creates || deletes) break;
  }
  const logging = found.at(-1) as Logging;
  return logging.creates || logging.deletes ? logging : { ...(found[0] as Logging), creates: true };
}
