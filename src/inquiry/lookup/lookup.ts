import { iso } from '../../values/time/parse.ts';
import type { CachedStore } from '../search/cached-store.ts';
import { type Answer, candidateOf, gapOf, type Note, questionOf } from './answer.ts';
import { fetchRecords } from './fetch-records.ts';
import { type Doubts, doubtsAbout } from './gaps.ts';
import { doubtNotes, holdingNotes, periodNotes, questionNotes } from './notes.ts';
import { momentOf, type Question } from './question.ts';
import { isInferred, proves, type Resolution, resolve } from './resolve.ts';

const BRIDGED: Note = {
  code: 'pairing-across-gap',
  message: 'Records were lost on both sides of the time, so the create and the delete may be of two sessions.',
};

/** In the questions' order. */
export function lookupAll(store: CachedStore, questions: readonly Question[]): Promise<Answer[]> {
  // A whole address can take tens of thousands of records, so those go one at a time.
  let turn: Promise<unknown> = Promise.resolve();
  return Promise.all(
    questions.map((question) => {
      if (question.port !== undefined) return lookup(store, question);
      const answer = turn.then(() => lookup(store, question));
      turn = answer;
      return answer;
    }),
  );
}

export async function lookup(store: CachedStore, question: Question): Promise<Answer> {
  const [{ records, cut }, period] = await Promise.all([fetchRecords(store, question), store.period()]);
  const resolution = resolve(records, question);
  const doubts = await doubtsAbout(store, question, resolution);
  const { verdict, candidates } = resolution;
  const bridged = verdict === 'certain' && bridgesGaps(resolution, doubts, question);
  const unread = cut.from !== undefined || cut.to !== undefined;
  // A delete proves its own holding, even one that began before the first record.
  const proven = candidates.some(([best]) => proves(best, question));
  return {
    verdict: verdict === 'certain' && (bridged || unread) ? 'probable' : verdict,
    at: iso(question.time.at),
    question: questionOf(question),
    candidates: candidates.map(candidateOf),
    gaps: doubts.gaps.map(gapOf),
    notes: [
      ...(proven ? [] : periodNotes(momentOf(question), period)),
      ...questionNotes(question, resolution, cut),
      ...holdingNotes(question, resolution),
      ...(bridged ? [BRIDGED] : []),
      ...doubtNotes(question, resolution, doubts),
    ],
  };
}

/** One gap could hide the create's own delete, and one the delete's own create, with someone else in between. */
function bridgesGaps({ candidates }: Resolution, { gaps }: Doubts, question: Question): boolean {
  const { from, to } = momentOf(question);
  const best = candidates[0]?.[0];
  const losses = gaps.filter(({ publicIp }) => publicIp === undefined);
  return (
    best !== undefined &&
    isInferred(best) &&
    losses.some(({ time }) => time <= to) &&
    losses.some(({ time, end = time }) => end >= from)
  );
}
