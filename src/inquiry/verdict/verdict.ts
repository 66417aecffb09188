import { iso } from '../../values/time/parse.ts';
import { NO_LEASES } from '../accounts/known-leases.ts';
import { accountOf } from '../accounts/naming.ts';
import { gapsOf } from '../facts/gaps.ts';
import { distinctHoles, isBreach } from '../facts/holes.ts';
import { logNotes } from '../facts/notes.ts';
import { HANDOVER_WARNING_MS } from '../facts/reach.ts';
import { type Holding, proves, recordsOf } from '../holdings/holdings.ts';
import { isWholeAddress, protocolOf } from '../holdings/port-match.ts';
import { momentOf, type Question, windowOf } from '../holdings/question.ts';
import { distance, overlap, widened } from '../reader/period.ts';
import { type Answer, candidateOf, questionOf } from './answer.ts';
import { type Candidates, candidatesOf } from './candidates.ts';
import type { Facts } from './facts.ts';
import { lesseesOf } from './lessees.ts';
import { holdingNotes, limitNotes, questionNotes } from './notes.ts';
import {
  holesBeside,
  holesHidingOthers,
  holesInHolding,
  holesOfMisreading,
  isOpenBlock,
  isStillHeld,
} from './proof.ts';
import { whyOf } from './why.ts';

/** Of more, the nearest are listed. */
const MAX_HOLES = 1000;

/** The answer to a question, from the facts alone. Nothing changes its verdict or its gaps afterwards. */
export function answerTo(facts: Facts): Answer {
  const { question, clock } = facts;
  const window = windowOf(question);
  const found = candidatesOf(facts);
  const { candidates } = found;
  const lessees = lesseesOf(facts);
  const [best] = candidates[0] ?? [];
  const count = candidates.length + lessees.candidates.length;

  const ownHoles = candidates.flatMap(([each]) => holesInHolding(each, facts));
  // What a NAT has lost hides no holder of an address that it never had.
  const othersHoles =
    lessees.candidates.length > 0 && !facts.nat.logged
      ? []
      : [...holesHidingOthers(found, facts), ...holesOfMisreading(candidates, facts), ...facts.skipped];
  const recorded = best ? proves(best, question) || isOpenBlock(best, facts) : lessees.proven;
  const theyHadIt = recorded && ownHoles.length === 0;
  const nobodyElseDid = count === 1 && othersHoles.length === 0;
  const verdict = theyHadIt && nobodyElseDid ? 'certain' : count > 1 ? 'ambiguous' : count === 1 ? 'probable' : 'none';

  const holes = distinctHoles([...ownHoles, ...othersHoles]).sort((a, b) => distance(a, window) - distance(b, window));
  const accounts = candidates.map((own) => {
    const { known = NO_LEASES, listed = [] } = facts.accounts.get(own[0].subscriber) ?? {};
    return accountOf(known, listed, own, question);
  });
  const held = candidates.map(([each]) => isStillHeld(each, facts));
  const unproven = candidates.flatMap(([each], at) => (proves(each, question) || held[at] ? [] : [each]));
  // An answer that its records prove is left alone: the tolerance says how far it trusts the clocks.
  const handover = unproven.length === candidates.length ? handoverNear(facts, found) : undefined;
  const fromHold = recordsOf(candidates.flat()).some((record) => facts.copies.has(record));
  const ofNat = candidates.length > 0 || lessees.candidates.length === 0;
  const answer: Answer = {
    verdict,
    why: undefined,
    at: iso(question.time.at),
    until: question.until && iso(momentOf(question).to),
    question: questionOf(question),
    candidates: [
      ...lessees.candidates,
      ...candidates.map((own, at) => candidateOf(own, question, held[at] === true, accounts[at]?.members)),
    ],
    gaps: gapsOf({ holes: holes.slice(0, MAX_HOLES), notices: facts.log.notices }, window, facts.telling),
    notes: [
      ...lessees.notes,
      ...(ofNat ? questionNotes(facts, found, handover) : []),
      ...holdingNotes(facts, candidates, unproven),
      ...(ofNat || holes.length > 0
        ? logNotes(holes, window, { ...facts, fromHold, breached: facts.log.holes.some(isBreach) })
        : []),
      ...limitNotes(holes, holes.length > MAX_HOLES),
      ...accounts.flatMap(({ notes }) => notes),
    ],
    statements: ofNat && facts.statements.length > 0 ? facts.statements.map(({ document }) => document) : undefined,
    handover: handover === undefined ? undefined : iso(handover),
    clock_error_ms: ofNat ? clock.error?.skewMs : undefined,
  };
  const lacks = !recorded ? 'records' : theyHadIt ? 'others' : 'holding';
  return {
    ...answer,
    why: whyOf(answer, { lacks, settledBy: best && theyHadIt ? settlingOf(best, facts) : undefined }),
  };
}

/** The least that the request would have to add, to leave no room for another holder. */
function settlingOf(holding: Holding, facts: Facts): string | undefined {
  const [{ record }, { question }] = [holding, facts];
  const protocol = Number(protocolOf(record));
  const destination = question.destination?.port === undefined && (record.farEnds[0] as Question['destination']);
  const settles = (given: Partial<Question>): boolean =>
    holesBeside(holding, { ...facts, question: { ...question, ...given } })?.length === 0;
  if (settles({})) return undefined;
  if (settles({ protocol })) return 'the protocol';
  if (!destination || !settles({ protocol, destination })) return undefined;
  return `${question.protocol === undefined ? 'the protocol with ' : ''}the far end's address and port`;
}

/**
 * The nearest time at which someone who is no candidate had the port, if a slightly wrong clock would make them the
 * answer.
 */
function handoverNear({ holdings, question }: Facts, { near }: Candidates): number | undefined {
  if (question.port === undefined) return undefined;
  const window = windowOf(question);
  const weighed = new Set(near.map(({ subscriber }) => subscriber));
  const [nearest] = holdings
    .filter(({ subscriber, record }) => !weighed.has(subscriber) && !isWholeAddress(record))
    .filter((holding) => overlap(holding, widened(window, HANDOVER_WARNING_MS)) && !overlap(holding, window))
    .sort((a, b) => distance(a, window) - distance(b, window));
  return nearest && (nearest.from > window.to ? nearest.from : nearest.to);
}
