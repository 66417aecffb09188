import { type Grounds, Refusal } from '../../../values/refusal.ts';
import type { Question } from '../../holdings/question.ts';
import type { Request } from '../request.ts';

// Faults that no one row shows.

const HALF = / ?[ap]\.? ?m\b\.?/gi;
/** So many hours, all from 1 to 12, are unlikely on a 24-hour clock. */
const SUSPECT_ROWS = 12;

function refuseWhere(
  requests: readonly Request[],
  suspect: (question: Question, request: Request) => boolean,
  cause: string,
  grounds: Omit<Grounds, 'field'>,
): Request[] {
  return requests.map((request) => {
    const { question, ...row } = request;
    if (!question || !suspect(question, request)) return request;
    return { ...row, refusal: new Refusal(`the time "${question.asked}" ${cause}`, { field: 'time', ...grounds }) };
  });
}

/** A 12-hour clock that lost its AM or PM names someone else, half a day away. */
export function checkHalves(requests: readonly Request[], warning: (text: string) => void): readonly Request[] {
  const questions = requests.flatMap(({ question }) => question ?? []);
  if (questions.length >= SUSPECT_ROWS && questions.every(({ time }) => time.bareHour)) {
    warning('every hour is from 1 to 12; make sure that they are on a 24-hour clock');
  }
  const shape = ({ asked }: Question): string => asked.replace(HALF, '').replace(/\d+/g, '0');
  const twelveHour = new Set(questions.filter(({ asked }) => asked.search(HALF) >= 0).map(shape));
  if (twelveHour.size === 0) return requests;
  const lacking = (question: Question): boolean => question.time.bareHour === true && twelveHour.has(shape(question));
  return refuseWhere(requests, lacking, 'lacks the AM or PM that others like it have; add it', { code: 'no-half' });
}

/** One date that cannot be in the order given shows that the others may not be. */
export function checkOrder(requests: readonly Request[]): readonly Request[] {
  const misfit = requests.find(({ refusal }) => refusal?.grounds.code === 'date-order-conflict');
  if (!misfit?.refusal) return requests;
  const cause = `may have its day and month swapped, since on line ${misfit.line} ${misfit.refusal.message}`;
  return refuseWhere(requests, ({ time }) => time.assumedOrder !== undefined, cause, misfit.refusal.grounds);
}

/** Excel turns 01/03/2026 into a date by its own order, and leaves as text only those that do not fit that. */
export function checkConversion(requests: readonly Request[], index: number | undefined): readonly Request[] {
  if (index === undefined) return requests;
  const converted = ({ dates }: Request): boolean => dates?.includes(index) === true;
  const partsOf = ({ cells }: Request): number[] => (cells[index]?.match(/\d+/g) ?? []).map(Number);
  const left = requests.find(
    (row) =>
      !converted(row) && /^(1[3-9]|[23]\d)[/.-]\d\d?[/.-]|^\d\d?[/.-](1[3-9]|[23]\d)[/.-]/.test(row.cells[index] ?? ''),
  );
  if (!left || requests.some((row) => converted(row) && (partsOf(row)[2] ?? 0) > 12)) return requests;
  return refuseWhere(
    requests,
    (_, row) => converted(row) && partsOf(row)[1] !== partsOf(row)[2],
    `is a date cell, while row ${left.line} is text, so the spreadsheet may have swapped its day and month; enter it again as text`,
    { code: 'mangled' },
  );
}
