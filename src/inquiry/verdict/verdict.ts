import { iso } from '../../values/time/parse.ts';
import { NO_LEASES } from '../accounts/known-leases.ts';
import { accountOf } from '../accounts/naming.ts';
import { distinctHoles, gapsOf } from '../facts/gaps.ts';
import { logNotes } from '../facts/notes.ts';
import { HANDOVER_WARNING_MS } from '../facts/reach.ts';
import { proves, recordsOf } from '../holdings/holdings.ts';
import { isWholeAddress } from '../holdings/port-match.ts';
import { momentOf, windowOf } from '../holdings/question.ts';
import { distance, overlap, widened } from '../reader/period.ts';
import { type Answer, candidateOf, questionOf } from './answer.ts';
import { type Candidates, candidatesOf } from './candidates.ts';
import type { Facts } from './facts.ts';
import { holdingNotes, limitNotes, questionNotes } from './notes.ts';
import { holesHidingOthers, holesInHolding, holesOfMisreading } from './proof.ts';

/** Of more, the nearest are listed. */
const MAX_HOLES = 1000;

/** The answer to a question, from the facts alone. Nothing changes its verdict or its gaps afterwards. */
export function answerTo(facts: Facts): Answer {
  const { question, clock } = facts;
  const window = windowOf(question);
  const found = candidatesOf(facts);
  const { candidates } = found;
  const [first, second] = candidates;

  const ownHoles = candidates.flatMap(([best]) => holesInHolding(best, facts));
  const othersHoles = [
    ...holesHidingOthers(candidates, facts),
    ...holesOfMisreading(candidates, facts),
    ...found.holes,
    ...facts.skipped,
  ];
  const theyHadIt = first !== undefined && proves(first[0], question) && ownHoles.length === 0;
  const nobodyElseDid = second === undefined && othersHoles.length === 0;
  const verdict = theyHadIt && nobodyElseDid ? 'certain' : second ? 'ambiguous' : first ? 'probable' : 'none';

  const holes = distinctHoles([...ownHoles, ...othersHoles]).sort((a, b) => distance(a, window) - distance(b, window));
  const accounts = candidates.map((own) => {
    const { known = NO_LEASES, listed = [] } = facts.accounts.get(own[0].subscriber) ?? {};
    return accountOf(known, listed, own, question);
  });
  const handover = handoverNear(facts, found);
  const fromHold = recordsOf(candidates.flat()).some((record) => facts.copies.has(record));
  return {
    verdict,
    at: iso(question.time.at),
    until: question.until && iso(momentOf(question).to),
    question: questionOf(question),
    candidates: candidates.map((own, at) => candidateOf(own, question, accounts[at]?.members)),
    gaps: gapsOf({ holes: holes.slice(0, MAX_HOLES), notices: facts.log.notices }, window),
    notes: [
      ...questionNotes(facts, found, handover),
      ...holdingNotes(facts, candidates),
      ...logNotes(holes, window, { ...facts, fromHold }),
      ...limitNotes(holes, holes.length > MAX_HOLES),
      ...accounts.flatMap(({ notes }) => notes),
    ],
    handover: handover === undefined ? undefined : iso(handover),
    clock_error_ms: clock.error?.skewMs,
  };
}

/**
 * The nearest time at which someone who is no candidate had the port, if a slightly wrong clock would make them the
 * answer. An answer that its records prove is left alone: the tolerance says how far it trusts the clocks.
 */
function handoverNear({ holdings, question }: Facts, { near, candidates }: Candidates): number | undefined {
  if (question.port === undefined || candidates.some(([best]) => proves(best, question))) return undefined;
  const window = windowOf(question);
  const weighed = new Set(near.map(({ subscriber }) => subscriber));
  const [nearest] = holdings
    .filter(({ subscriber, record }) => !weighed.has(subscriber) && !isWholeAddress(record))
    .filter((holding) => overlap(holding, widened(window, HANDOVER_WARNING_MS)) && !overlap(holding, window))
    .sort((a, b) => distance(a, window) - distance(b, window));
  return nearest && (nearest.from > window.to ? nearest.from : nearest.to);
}
