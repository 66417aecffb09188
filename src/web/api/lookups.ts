import type { z } from 'zod';
import type { Question } from '../../inquiry/holdings/question.ts';
import { auditedAnswers } from '../../inquiry/lookup/lookup.ts';
import { typedQuestion } from '../../inquiry/requests/period.ts';
import type { Answer } from '../../inquiry/verdict/answer.ts';
import { sentenceOf } from '../../inquiry/verdict/wording.ts';
import { defaultsOf, type Reading, readingFor, rulesOf } from '../batches/asking.ts';
import { wrong } from '../http/problem.ts';
import { type Evidence, evidenceOf } from './evidence.ts';
import { instantInput, questionInput } from './inputs.ts';
import * as outputs from './outputs.ts';
import { type Call, type Route, route } from './route.ts';

type Input = z.output<typeof questionInput>;

export interface Report {
  readonly summary: string;
  readonly reading: Reading;
  readonly answer: Answer;
  readonly case: string | undefined;
  readonly asked_by: string;
  readonly evidence: Evidence;
}

function questionOf(input: Input, { settings }: Call): Question {
  const { ip, port, at, until, last, confirmed } = input;
  if ((at ?? last) === undefined)
    throw wrong('at', 'missing', 'is missing; give the time with its zone, as in 2026-03-01T10:15:00Z');
  return typedQuestion(
    { address: ip, port, time: at, until, last, confirmed },
    rulesOf(input),
    defaultsOf(input, settings.tolerance),
    { from: '"at"', to: '"until"', last: '"last"' },
  );
}

async function ask(question: Question, input: Input, call: Call) {
  const { asker, inquiry } = await call.open(input.case);
  const [answer] = (await auditedAnswers(inquiry, [question])) as [Answer];
  return { answer, asker, inquiry };
}

async function report(input: Input, call: Call): Promise<Report> {
  const question = questionOf(input, call);
  const { answer, asker, inquiry } = await ask(question, input, call);
  return {
    summary: sentenceOf(answer),
    reading: readingFor(question),
    answer,
    case: asker.case,
    asked_by: asker.user,
    evidence: await evidenceOf([answer], asker, inquiry, call.signingKey),
  };
}

async function resolve(input: Input, call: Call): Promise<z.output<typeof outputs.resolution>> {
  const question = questionOf(input, call);
  if (question.until) throw wrong('at', 'period', 'is a period; give one time, or use lookup to list every holder');
  const { answer } = await ask(question, input, call);
  const reason = reasonOf(answer);
  const account = reason === 'certain' ? (answer.candidates[0]?.account ?? null) : null;
  return { account, verdict: answer.verdict, reason, why: answer.why, audited: answer.audited };
}

function reasonOf({ verdict, candidates: [holder] }: Answer): z.output<typeof outputs.resolution>['reason'] {
  if (!holder) return 'no-holder';
  if (verdict !== 'certain') return verdict === 'ambiguous' ? 'several-holders' : 'holder-not-certain';
  if (holder.account_verdict === 'certain') return 'certain';
  return (holder.account_verdict ?? 'none') === 'none' ? 'no-account' : 'account-not-certain';
}

const RESOLVE = {
  summary: 'Give a ticket system the one sure account, or none',
  description:
    'It gives no period of validity: the next second or the next port may be someone else’s. Never cache it.',
  kind: 'question',
  input: instantInput,
  output: outputs.resolution,
  handle: resolve,
} as const;

export const LOOKUP_ROUTES: readonly Route[] = [
  route('post', '/lookup', 'lookup', {
    summary: 'Say who had a public address and port at a time',
    kind: 'question',
    input: questionInput,
    output: outputs.answer,
    handle: async (input, call) => (await ask(questionOf(input, call), input, call)).answer,
  }),
  route('post', '/lookup/report', 'report', {
    summary: 'Look up, and add the answer in words and its evidence file',
    kind: 'question',
    input: questionInput,
    output: outputs.report,
    handle: report,
  }),
  route('post', '/lookup/preview', 'previewLookup', {
    summary: 'Say how a question is read, and look nothing up',
    input: questionInput,
    output: outputs.reading,
    handle: (input, call) => readingFor(questionOf(input, call)),
  }),
  route('get', '/resolve', 'resolveByQuery', RESOLVE),
  route('post', '/resolve', 'resolve', RESOLVE),
];
