import { namesIn, shownBy } from '../evidence/disclosure.ts';
import { formatTarget, type Question } from '../holdings/question.ts';
import type { Inquiry } from '../open/inquiry.ts';
import type { Reader } from '../reader/reader.ts';
import type { Answer } from '../verdict/answer.ts';
import { answerTo } from '../verdict/verdict.ts';
import { gatherFacts } from './gather.ts';

export async function lookup(reader: Reader, question: Question): Promise<Answer> {
  return answerTo(await gatherFacts(reader, question));
}

/** In the questions' order. */
export function lookupAll(reader: Reader, questions: readonly Question[]): Promise<Answer[]> {
  // A whole address can take tens of thousands of records, so those go one at a time.
  let turn: Promise<unknown> = Promise.resolve();
  return Promise.all(
    questions.map((question) => {
      if (question.port !== undefined) return lookup(reader, question);
      const answer = turn.then(() => lookup(reader, question));
      turn = answer;
      return answer;
    }),
  );
}

/** Audited before anyone sees them. */
export async function auditedAnswers(inquiry: Inquiry, questions: readonly Question[]): Promise<Answer[]> {
  const found = await lookupAll(inquiry.reader, questions);
  const entries = found.map(({ question, at, until, verdict, candidates }) => ({
    query: formatTarget(question),
    protocol: question.protocol,
    at,
    ...(until && { from: at, to: until }),
    verdict,
    candidates: candidates.length,
    ...namesIn(candidates.flatMap((each) => [each, ...(each.leases ?? []), ...each.evidence.map(shownBy)])),
  }));
  const { audited, notes } = await inquiry.audit('lookup', entries);
  return found.map((answer) => ({ ...answer, notes: [...answer.notes, ...notes], audited }));
}
