import { posix } from 'node:path';
import { groupBy } from '../../values/group-by.ts';
import type { Question } from '../holdings/question.ts';
import type { Answer } from '../verdict/answer.ts';
import { type Common, Sightings } from './common.ts';
import { nameOf, type Request, type RequestTable } from './request.ts';

export interface AnsweredRow {
  readonly table: RequestTable;
  readonly request: Request;
  /** Its place in the batch, from 1, by which a `Common` knows it. Only if the rows are sightings of one user. */
  readonly sighting?: number | undefined;
  /** Its file and sheet, with the path only if another file has the same name. */
  readonly source?: string | undefined;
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
  const namesakes = groupBy([...new Set(tables.map(({ file }) => file))], (file) => posix.basename(file));
  const rows = tables.flatMap((table) => {
    const file = posix.basename(table.file);
    const source = nameOf(namesakes.get(file)?.length === 1 ? { ...table, file } : table);
    return table.requests.map((request) => ({ table, request, source }));
  });
  const sightings = sameUser ? new Sightings() : undefined;
  for (let first = 0; first < rows.length; first += chunkRows) {
    const chunk = rows.slice(first, first + chunkRows);
    const found = await answer(chunk.flatMap(({ request }) => request.question ?? []));
    const answered = chunk.map((row, index) => ({
      ...row,
      sighting: sightings && first + index + 1,
      answer: row.request.question && found.shift(),
    }));
    for (const row of answered) sightings?.add(row.answer);
    await take(answered);
  }
  return sightings?.result();
}
