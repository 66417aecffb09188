import { formatTarget, momentOf, type Question } from '../../inquiry/holdings/question.ts';
import type { AnsweredRow } from '../../inquiry/requests/answer-rows.ts';
import { questionFrom } from '../../inquiry/requests/ask.ts';
import { nameOf as fileOf } from '../../inquiry/requests/request.ts';
import { type Answer, questionOf } from '../../inquiry/verdict/answer.ts';
import { nameOf } from '../../inquiry/verdict/wording.ts';
import { Refusal } from '../../values/refusal.ts';
import { iso, type Time } from '../../values/time/parse.ts';
import { bodyOfRefusal, type ProblemBody } from '../http/problem.ts';
import { type Asking, type Reading, readingFor, rulesOf } from './asking.ts';

export type RowVerdict = Answer['verdict'] | 'error';

/** A row of a batch in brief. */
export interface Row {
  readonly file: string;
  readonly line: number;
  readonly sighting?: number | undefined;
  readonly verdict?: RowVerdict | undefined;
  readonly why?: string | undefined;
  readonly reading?: Reading;
  /** The members with which `lookup` asks the same. */
  readonly question?: Readonly<Record<string, string | undefined>>;
  readonly candidates?: number | undefined;
  readonly holders?: readonly string[] | undefined;
  readonly gaps?: number | undefined;
  readonly error?: ProblemBody | undefined;
  readonly cells?: readonly string[];
}

const SHOWN_HOLDERS = 3;
const SHOWN_CELLS = 12;

export function rowOf(
  { table, request: { line, cells, question, refusal }, sighting, answer }: AnsweredRow,
  { tolerance }: Asking,
): Row {
  const file = fileOf(table);
  if (!question) {
    const shown = cells.slice(0, SHOWN_CELLS).map((cell) => cell.slice(0, 100));
    return { file, line, sighting, verdict: 'error', error: refusal && bodyOfRefusal(refusal), cells: shown };
  }
  const { protocol, destination, public_vrf } = questionOf(question);
  return {
    file,
    line,
    sighting,
    verdict: answer?.verdict,
    why: answer?.why,
    reading: readingFor(question),
    question: {
      ip: question.ip,
      port: question.port?.toString(),
      ...timeMembers(question),
      protocol,
      destination: destination && formatTarget(destination),
      public_vrf: public_vrf?.toString(),
      confirmed: question.confirmed && 'true',
      tolerance: tolerance === undefined ? undefined : `${tolerance / 1000}s`,
    },
    candidates: answer?.candidates.length,
    holders: answer?.candidates.slice(0, SHOWN_HOLDERS).map(nameOf),
    gaps: answer?.gaps.length,
  };
}

/** The requester's own words, if they mean the same without their file's headers and notes; or else UTC. */
function timeMembers(question: Question): Record<string, string | undefined> {
  const { ip, asked, time, until } = question;
  const given = { timezone: time.assumedZone, date_order: time.assumedOrder };
  try {
    const again = momentOf(questionFrom({ address: ip, time: asked }, rulesOf(given), question));
    const { from, to } = momentOf(question);
    if (again.from === from && again.to === to) return { at: asked, ...given };
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
  }
  if (!until && time.precision !== 'day') return { at: utcText(time) };
  return { at: iso(time.at), until: iso(momentOf(question).to) };
}

function utcText({ at, precision }: Time): string {
  return precision === 'millisecond' ? iso(at) : `${iso(at).slice(0, precision === 'second' ? 19 : 16)}Z`;
}
