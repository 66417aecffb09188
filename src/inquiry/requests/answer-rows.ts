import type { Question } from '../holdings/question.ts';
import type { Answer } from '../verdict/answer.ts';
import { type Common, Sightings } from './common.ts';
import type { Request, RequestTable } from './request.ts';

export interface AnsweredRow {
  readonly table: RequestTable;
  readonly request: Request;
  /** Absent if the row was refused. */
  readonly answer?: Answer | undefined;
}

interface Asking {
  answer(questions: readonly Question[]): Promise<Answer[]>;
  /** The rows are sightings of one user. */
  readonly sameUser?: boolean | undefined;
  /** How many rows are answered, audited and handed on together. */
  readonly chunkRows?: number;
}

/** Hands every row on in order, and returns who is common to them if that was asked. */
export async function answerRows(
  tables: readonly RequestTable[],
  { answer, sameUser, chunkRows = 250 }: Asking,
  take: (rows: readonly AnsweredRow[]) => Promise<void> | void,
): Promise<Common | undefined> {
  const rows = tables.flatMap((table) => table.requests.map((request) => ({ table, request })));
  const sightings = sameUser ? new Sightings() : undefined;
  for (let first = 0; first < rows.length; first += chunkRows) {
    const chunk = rows.slice(first, first + chunkRows);
    const found = await answer(chunk.flatMap(({ request }) => request.question ?? []));
    const answered = chunk.map((row) => ({ ...row, answer: row.request.question && found.shift() }));
    for (const row of answered) sightings?.add(row.answer);
    await take(answered);
  }
  return sightings?.result();
}
