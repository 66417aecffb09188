import { readFile } from 'node:fs/promises';
import { setImmediate } from 'node:timers/promises';
import { messageOf, UsageError } from '../errors.ts';
import { decodeText } from '../values/csv/decode.ts';
import { assignmentsIn } from './files/assignments.ts';
import type { Reading } from './files/cells.ts';
import { RecentAccounts } from './recent.ts';
import type { AccountSource } from './source.ts';
import { AccountTable } from './table.ts';

/** A few ms of work, after which ingest has its turn. */
const ROWS_PER_TURN = 2000;
/** Sizes the table; rows are rarely shorter. */
const ROW_LENGTH = 32;

export interface AccountsFile {
  readonly source: AccountSource;
  readonly rows: number;
  readonly badRows: number;
  /** The first of those, with its line, cause and remedy. */
  readonly firstProblem: string | undefined;
}

/** The accounts CSV as a table that stamps `user.name`. */
export async function readAccounts(path: string, reading: Reading): Promise<AccountsFile> {
  const bytes = await readFile(path).catch((error: unknown) => {
    throw new UsageError(`cannot read the accounts file: ${messageOf(error)}; check the accounts setting`);
  });
  const text = decodeText(bytes, path, reading);
  const table = new AccountTable(text.length / ROW_LENGTH);
  let [count, badRows] = [0, 0];
  let firstProblem: string | undefined;
  for (const { line, assignment, problem } of assignmentsIn(text, path, reading, { strict: false })) {
    if (assignment) table.add(assignment);
    if (problem) {
      badRows++;
      firstProblem ??= `${path} line ${line}: ${problem}`;
    }
    if (++count % ROWS_PER_TURN === 0) await setImmediate();
  }
  if (firstProblem && badRows === count) throw new UsageError(firstProblem);
  table.seal();
  return { source: new RecentAccounts(table), rows: count, badRows, firstProblem };
}
