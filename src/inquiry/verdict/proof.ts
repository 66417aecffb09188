import { TAG_RADIUS } from '../../accounts/radius/blocks.ts';
import { TAG_STALE_TEMPLATE } from '../../decode/nat/event.ts';
import { leasesOfRecords } from '../accounts/naming.ts';
import { type Hole, holesIn, isEdge } from '../facts/holes.ts';
import type { Lapse } from '../facts/lapse.ts';
import type { Logging } from '../facts/profile.ts';
import { hidingHoles, holesFor, reachOf, seenReach } from '../facts/reach.ts';
import { isExclusive } from '../holdings/handovers.ts';
import {
  type Holding,
  type Holdings,
  isInferred,
  knownPeriod,
  margin,
  proves,
  recordsOf,
} from '../holdings/holdings.ts';
import { kindOf } from '../holdings/pairing.ts';
import { differ, farEndOf, isWholeAddress, protocolOf, protocolsOf } from '../holdings/port-match.ts';
import { provingPeriod, type Question, windowOf } from '../holdings/question.ts';
import type { Period } from '../reader/period.ts';
import {
  ALWAYS,
  clipped,
  includes,
  instant,
  overlap,
  spanOf,
  weeksAround,
  widened,
  without,
} from '../reader/period.ts';
import { type Candidates, isOvertaken, missingRecordPeriods, possibleHoldings, wentTo } from './candidates.ts';
import { type Facts, type PortFacts, profileOf } from './facts.ts';

// The two proofs that `certain` needs. Each gives the holes that keep it from being complete.

/** They had it: the holes that could hide a record of this holding, or of whoever ended it. */
export function holesInHolding(holding: Holding, facts: Facts): Hole[] {
  if (standsAlone(holding, facts.question) || isOfOneRadiusSession(holding, facts)) return [];
  const [window, period] = [windowOf(facts.question), periodOfHolding(holding, facts)];
  if (awaitsRelease(holding, facts))
    return holesIn(facts.log.holes, period)
      .filter(({ unsent }) => !unsent)
      .map((hole) => clipped(hole, period));
  // That a holding is still open where the log ends, or was so where it begins, is said by its note.
  const holes = holesIn(facts.log.holes, period)
    .filter((hole) => !hole.unsent && (!isEdge(hole) || overlap(hole, window)))
    .map((hole) => clipped(hole, period));
  // One hole could hide the create's own delete, and one the delete's own create, with someone else in between.
  // Where the create was repeated, that repeat may be a new one, and then the first hole is enough.
  const splits =
    holes.some(({ from }) => from <= window.to) &&
    (holding.renewedAt !== undefined || holes.some(({ to }) => to >= window.from));
  return !isInferred(holding) || splits ? holes : [];
}

/** A block that began before the time, on a NAT that would have logged its release. Only the log can prove it further. */
export function isOpenBlock(holding: Holding, facts: Facts): boolean {
  const { question, log } = facts;
  const { record, match, takenAt } = holding;
  if (!awaitsRelease(holding, facts) || !facts.lapses.has(holding) || match !== 'sure') return false;
  if (record.tags.includes(TAG_RADIUS) || record.tags.includes(TAG_STALE_TEMPLATE)) return false;
  // If it went to another with no release and no loss, this NAT does not log every release.
  const since = holesIn(log.holes, { from: windowOf(question).to, to: takenAt });
  if (takenAt < Infinity && !since.some(({ cause }) => cause !== 'not-read')) return false;
  return (
    includes({ ...holding, from: holding.from + margin(record) }, provingPeriod(question)) && !lapseOf(holding, facts)
  );
}

/** A unit that restarts or dies takes its blocks with it, and logs no release. */
export function lapseOf(holding: Holding, facts: Facts): Lapse | 'restarted' | undefined {
  const [{ exporter }, period] = [holding.record, periodOfHolding(holding, facts)];
  if (facts.restarts.some((each) => each.exporter === exporter && each.time >= period.from)) return 'restarted';
  const relieved = holesIn(facts.log.relieved, period).some((hole) => hole.exporter === exporter);
  return relieved ? 'failed-over' : facts.lapses.get(holding);
}

export function isStillHeld(holding: Holding, facts: Facts): boolean {
  return isOpenBlock(holding, facts) && holesInHolding(holding, facts).length === 0;
}

export function awaitsRelease(holding: Holding, { awaited }: PortFacts): boolean {
  return kindOf(holding.record) === 'port-block' && !holding.closing && awaited.has(holding);
}

/** Nobody else did: the holes that could hide all records of another holder. There are none if there is no room for one. */
export function holesHidingOthers({ candidates, holes: doubts }: Candidates, facts: Facts): Hole[] {
  const { question, holdings, log } = facts;
  const rooms = candidates.flat().map((holding) => holesBeside(holding, facts));
  const [least] = rooms.filter((holes) => holes !== undefined).sort((a, b) => a.length - b.length);
  if (least) return least;
  const [best, window] = [candidates.map(([first]) => first), windowOf(question)];
  const proven = question.port !== undefined && best.length === 1 && proves(best[0] as Holding, question);
  const oneProtocol = new Set(holdings.map(({ record }) => protocolOf(record))).size === 1;
  const filled =
    proven &&
    (oneProtocol || (isAskedFor(best[0] as Holding, question) && includes(knownPeriod(best[0] as Holding), window)));
  const hiding = facts.profiles.flatMap((profile) => {
    const bounds = unaccounted(facts, profile);
    const holes = holesFor(profile, facts.profiles, log.holes);
    // The next block's first record may be an interim one, whose allocation was lost.
    if (
      profile.creates &&
      profile.deletes &&
      profile.kind !== 'session' &&
      holdings.some(({ start }) => start === bounds.to)
    )
      return hidingHoles(holes, { ...profile, deletes: false }, window, { bounds });
    const occupied = profile.deletes ? filled && !profile.sharesPorts : best.length > 0;
    return hidingHoles(holes, profile, window, { bounds, occupied });
  });
  return [...hiding, ...doubts];
}

/** Such a record may be a block's allocation, which no time outdates; or a release, which proves what went before. */
export function holesOfMisreading(candidates: readonly Holdings[], { notUnderstood, question }: Facts): Hole[] {
  const best = candidates.map(([first]) => first);
  // Whoever's records enclose the time has outdated one from long before or after.
  const proven = best.length > 0 && best.every((holding) => proves(holding, question));
  const period = proven ? weeksAround(spanOf(best.map(knownPeriod))) : ALWAYS;
  return holesIn(notUnderstood, period);
}

/** All of the log that the proofs can ask about. */
export function periodAtStake(facts: PortFacts): Period {
  const { question, profiles } = facts;
  const [window, possible] = [windowOf(question), possibleHoldings(facts)];
  const own = possible.flatMap((holding) => [
    ...(standsAlone(holding, question) ? [] : [periodOfHolding(holding, facts)]),
    ...(isOvertaken(holding, facts)
      ? [missingRecordPeriods(holding, facts).possible, instant(holding.record.time)]
      : []),
  ]);
  const noRoom = possible.length === 1 && roomBeside(possible[0] as Holding, facts) !== undefined;
  const others = noRoom
    ? []
    : profiles.map((each) => clipped(widened(window, reachOf(each)), unaccounted(facts, each)));
  return spanOf([window, ...own, ...others]);
}

/** A record with both its start and its end needs no other. */
function standsAlone(holding: Holding, question: Question): boolean {
  return !isInferred(holding) && (holding.closing?.start !== undefined || proves(holding, question));
}

/** From its start to its end, or to where the missing one would be. */
function periodOfHolding(holding: Holding, facts: PortFacts): Period {
  const window = windowOf(facts.question);
  // An interim record shows the block anew, whenever it began.
  if (awaitsRelease(holding, facts)) {
    const { time } = holding.record;
    return spanOf([window, instant(time <= window.from ? time : holding.from)]);
  }
  const awaited = (!holding.closing || holding.start === undefined) && !isInferred(holding);
  const profile = profileOf(facts, holding);
  const around = widened(window, awaited && profile.creates && profile.deletes ? seenReach(profile) : 0);
  const { start = around.from, end = around.to } = holding;
  return spanOf([window, clipped(holding.utmost, { from: start, to: end })]);
}

/** Accounting is not numbered. But a block lasts as long as the session that it was given to. */
export function isOfOneRadiusSession(holding: Holding, { accounts }: Facts): boolean {
  const { record, subscriber, start = -Infinity, end = Infinity } = holding;
  const known = record.tags.includes(TAG_RADIUS) && accounts.get(subscriber)?.known;
  if (!known) return false;
  const leases = leasesOfRecords(known, recordsOf([holding])).filter((lease) => lease.record.source === 'radius');
  return leases.some(({ proven }) => includes(proven, { from: start, to: end }));
}

/** The question names its very port and protocol. */
function isAskedFor({ record }: Holding, question: Question): boolean {
  return question.port !== undefined && (protocolOf(record) === undefined || question.protocol !== undefined);
}

/** The holes that could hide someone else, if this holding keeps others out while it lasts. */
export function holesBeside(holding: Holding, facts: Facts): Hole[] | undefined {
  return roomBeside(holding, facts, isStillHeld(holding, facts))?.flatMap((room) =>
    holesIn(facts.log.holes, room)
      .filter(({ unsent }) => !unsent)
      .map((hole) => clipped(hole, windowOf(facts.question))),
  );
}

/**
 * No NAT gives a block's port to a second subscriber, nor any port to two towards the same far end, and some none at all.
 * Another holder then has a record in what such a holding leaves of the window: a delete before it, or a create after.
 */
function roomBeside(holding: Holding, facts: PortFacts, held = false): Period[] | undefined {
  const { question, severalVrfs, profiles } = facts;
  const { destination } = question;
  const sameFarEnd =
    destination?.port !== undefined && farEndOf(holding.record) !== undefined && wentTo(holding, destination);
  const unshared = facts.unshared && kindOf(holding.record) === 'session' && !profiles.some((each) => each.sharesPorts);
  const alone = isExclusive(holding.record) || sameFarEnd === true || unshared;
  if (facts.superseded.has(holding)) return undefined;
  if (!alone || severalVrfs || !isAskedFor(holding, question) || !(held || proves(holding, question))) return undefined;
  const own = held ? holding : knownPeriod(holding);
  const room = without(windowOf(question), [own]);
  const shows = ({ to }: Period): boolean => profiles.every((each) => (to < own.from ? each.deletes : each.creates));
  return room.every(shows) ? room : undefined;
}

/** Where a port has one holder at a time, a hidden one came after the last who is known, and left before the next. */
function unaccounted({ holdings, question, severalVrfs }: PortFacts, { kind, deletes }: Logging): Period {
  if (question.port === undefined || severalVrfs || (kind === 'session' && deletes)) return ALWAYS;
  const window = windowOf(question);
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
  return spanOf(protocolsOf(question).map(boundsFor));
}
