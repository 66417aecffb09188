import type { Answer } from '../lookup/answer.ts';
import { lookupAll } from '../lookup/lookup.ts';
import { formatTarget, type Question } from '../lookup/question.ts';
import type { CachedStore } from '../search/cached-store.ts';
import type { Source } from './source.ts';

/** Audited before anyone sees them. */
export async function auditedAnswers(
  source: Source,
  store: CachedStore,
  questions: readonly Question[],
): Promise<Answer[]> {
  const found = await lookupAll(store, questions, source.restOf);
  const entries = found.map(({ question, at, until, verdict, candidates }) => ({
    query: formatTarget(question),
    protocol: question.protocol,
    at,
    ...(until && { from: at, to: until }),
    verdict,
    candidates: candidates.length,
  }));
  const { audited, notes } = await source.account('lookup', entries);
  return found.map((answer) => ({ ...answer, notes: [...answer.notes, ...notes], audited }));
}
