import { TAG_RADIUS } from '../../accounts/radius/blocks.ts';
import { leasesOfRecords } from '../accounts/naming.ts';
import { type Hole, holesIn, isEdge } from '../facts/gaps.ts';
import type { Logging } from '../facts/profile.ts';
import { hidingHoles, holesFor, reachOf, seenReach } from '../facts/reach.ts';
import { isExclusive } from '../holdings/handovers.ts';
import { type Holding, type Holdings, isInferred, knownPeriod, proves, recordsOf } from '../holdings/holdings.ts';
import { differ, farEndOf, isWholeAddress, protocolOf, protocolsOf } from '../holdings/port-match.ts';
import { type Question, windowOf } from '../holdings/question.ts';
import type { Period } from '../reader/period.ts';
import { ALWAYS, clipped, includes, instant, overlap, spanOf, weeksAround, widened } from '../reader/period.ts';
import { isOvertaken, missingRecordPeriods, possibleHoldings, wentTo } from './candidates.ts';
import { type Facts, type PortFacts, profileOf } from './facts.ts';

// The two proofs that `certain` needs. Each gives the holes that keep it from being complete.

/** They had it: the holes that could hide a record of this holding, or of whoever ended it. */
export function holesInHolding(holding: Holding, facts: Facts): Hole[] {
  if (standsAlone(holding, facts.question) || isOfOneRadiusSession(holding, facts)) return [];
  const [window, period] = [windowOf(facts.question), periodOfHolding(holding, facts)];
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

/** Nobody else did: the holes that could hide all records of another holder. There are none if there is no room for one. */
export function holesHidingOthers(candidates: readonly Holdings[], facts: Facts): Hole[] {
  const { question, holdings, log } = facts;
  if (candidates.flat().some((holding) => leavesNoRoom(holding, facts))) return [];
  const [best, window] = [candidates.map(([first]) => first), windowOf(question)];
  const proven = question.port !== undefined && best.length === 1 && proves(best[0] as Holding, question);
  const oneProtocol = new Set(holdings.map(({ record }) => protocolOf(record))).size === 1;
  const filled = proven && (oneProtocol || fillsPort(best[0] as Holding, question));
  return facts.profiles.flatMap((profile) => {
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
  const noRoom = possible.length === 1 && leavesNoRoom(possible[0] as Holding, facts);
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

/** It has the very port and protocol for the whole window. */
function fillsPort(holding: Holding, question: Question): boolean {
  const protocol = protocolOf(holding.record) === undefined || question.protocol !== undefined;
  const whole = proves(holding, question) && includes(knownPeriod(holding), windowOf(question));
  return question.port !== undefined && protocol && whole;
}

/** No NAT gives a block's port to a second subscriber, nor any port to two towards the same far end. */
function leavesNoRoom(holding: Holding, { question, severalVrfs }: PortFacts): boolean {
  const { destination } = question;
  const sameFarEnd =
    destination?.port !== undefined && farEndOf(holding.record) !== undefined && wentTo(holding, destination);
  return !severalVrfs && fillsPort(holding, question) && (isExclusive(holding.record) || sameFarEnd === true);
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
