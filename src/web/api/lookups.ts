import type { z } from 'zod';
import type { Question } from '../../inquiry/holdings/question.ts';
import { auditedAnswers } from '../../inquiry/lookup/lookup.ts';
import { typedQuestion } from '../../inquiry/requests/period.ts';
import type { Answer } from '../../inquiry/verdict/answer.ts';
import { sentenceOf } from '../../inquiry/verdict/wording.ts';
import { defaultsOf, type Reading, readingFor, rulesOf } from '../batches/asking.ts';
import { json, type Reply } from '../http/reply.ts';
import { askerFor } from './desk.ts';
import { type Evidence, evidenceOf } from './evidence.ts';
import { instantInput, questionInput } from './inputs.ts';
import * as outputs from './outputs.ts';
import { type Call, type Route, route } from './route.ts';
import { wrong } from './validate.ts';

type Input = z.output<typeof questionInput>;

export interface Report {
  readonly summary: string;
  readonly reading: Reading;
  readonly answer: Answer;
  readonly case: string | undefined;
  readonly asked_by: string;
  readonly evidence: Evidence;
}

function questionOf(input: Input, { desk }: Call): Question {
  const { ip, port, at, until, last, confirmed } = input;
  if ((at ?? last) === undefined)
    throw wrong('at', 'missing', 'is missing; give the time with its zone, as in 2026-03-01T10:15:00Z');
  return typedQuestion(
    { address: ip, port, time: at, until, last, confirmed },
    rulesOf(input),
    defaultsOf(input, desk.settings.tolerance),
    { from: '"at"', to: '"until"', last: '"last"' },
  );
}

async function ask(question: Question, input: Input, call: Call) {
  const caller = await call.caller();
  const asker = askerFor(caller, call.visitor, input.case);
  const inquiry = caller.inquiry(asker, call.signal);
  const [answer] = (await auditedAnswers(inquiry, [question])) as [Answer];
  return { answer, asker, inquiry };
}

async function report(input: Input, call: Call): Promise<Reply> {
  const question = questionOf(input, call);
  const { answer, asker, inquiry } = await ask(question, input, call);
  return json({
    summary: sentenceOf(answer),
    reading: readingFor(question),
    answer,
    case: asker.case,
    asked_by: asker.user,
    evidence: await evidenceOf([answer], asker, inquiry, call.desk.signingKey),
  } satisfies Report);
}

async function resolve(input: Input, call: Call): Promise<Reply> {
  const question = questionOf(input, call);
  if (question.until) throw wrong('at', 'period', 'is a period; give one time, or use lookup to list every holder');
  const { answer } = await ask(question, input, call);
  const reason = reasonOf(answer);
  const account = reason === 'certain' ? answer.candidates[0]?.account : null;
  return json({ account, verdict: answer.verdict, reason, why: answer.why, audited: answer.audited });
}

function reasonOf({ verdict, candidates: [holder] }: Answer): z.output<typeof outputs.resolution>['reason'] {
  if (!holder) return 'no-holder';
  if (verdict !== 'certain') return verdict === 'ambiguous' ? 'several-holders' : 'holder-not-certain';
  if (holder.account_verdict === 'certain') return 'certain';
  return (holder.account_verdict ?? 'none') === 'none' ? 'no-account' : 'account-not-certain';
}

const RESOLVE = {
  path: '/resolve',
  summary: 'Give a ticket system the one sure account, or none',
  description:
    'It gives no period of validity: the next second or the next port may be someone else’s. Never cache it.',
  kind: 'question',
  input: instantInput,
  output: outputs.resolution,
  handle: resolve,
} as const;

export const LOOKUP_ROUTES: readonly Route[] = [
  route({
    method: 'POST',
    path: '/lookup',
    name: 'lookup',
    summary: 'Say who had a public address and port at a time',
    kind: 'question',
    input: questionInput,
    output: outputs.answer,
    handle: async (input, call) => json((await ask(questionOf(input, call), input, call)).answer),
  }),
  route({
    method: 'POST',
    path: '/lookup/report',
    name: 'report',
    summary: 'Look up, and add the answer in words and its evidence file',
    kind: 'question',
    input: questionInput,
    output: outputs.report,
    handle: report,
  }),
  route({
    method: 'POST',
    path: '/lookup/preview',
    name: 'previewLookup',
    summary: 'Say how a question is read, and look nothing up',
    kind: 'quick',
    input: questionInput,
    output: outputs.reading,
    handle: (input, call) => json(readingFor(questionOf(input, call))),
  }),
  route({ ...RESOLVE, method: 'GET', name: 'resolveByQuery' }),
  route({ ...RESOLVE, method: 'POST', name: 'resolve' }),
];
