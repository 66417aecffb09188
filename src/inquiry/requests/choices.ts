import { groupBy } from '../../values/group-by.ts';
import { Refusal } from '../../values/refusal.ts';
import type { DateOrder } from '../../values/time/rules.ts';
import { type Batch, nameOf, type Request, type RequestTable } from './request.ts';

/** What a user says to settle a refusal. */
export interface Settling {
  readonly timezone?: string | undefined;
  readonly date_order?: DateOrder | undefined;
  readonly year?: number | undefined;
  readonly read_as?: readonly string[] | undefined;
  readonly column?: readonly string[] | undefined;
  readonly encoding?: string | undefined;
}

/** For one row, or with no line for one file. */
export interface Choice extends Settling {
  readonly file: string;
  readonly line?: number | undefined;
}

/**
 * A choice may bear on a header or a note as well as on the row, so the batch is read again with it, and only its own row
 * or file is taken from that reading. Those that say the same share one.
 */
export async function readAsChosen(
  usual: Settling,
  choices: readonly Choice[],
  read: (settling: Settling) => Promise<Batch>,
): Promise<Batch> {
  const filesFirst = choices.toSorted((a, b) => (a.line ?? 0) - (b.line ?? 0));
  const settlingOf = ({ file, line }: Choice): Settling =>
    filesFirst.filter((each) => each.file === file && (!each.line || each.line === line)).reduce(narrowed, usual);
  let batch = await read(usual);
  for (const alike of groupBy(filesFirst, (each) => JSON.stringify([!each.line, settlingOf(each)])).values()) {
    const again = await read(settlingOf(alike[0]));
    for (const choice of alike) batch = taken(choice, again, batch);
  }
  return batch;
}

/** Wordings and columns add to the wider ones, and come first. Any other choice takes their place. */
function narrowed(wider: Settling, { file, line, read_as = [], column = [], ...own }: Choice): Settling {
  return {
    ...wider,
    ...own,
    read_as: [...read_as, ...(wider.read_as ?? [])],
    column: [...column, ...(wider.column ?? [])],
  };
}

function taken({ file, line }: Choice, from: Batch, { tables, warnings }: Batch): Batch {
  // A workbook or a zip file that was refused whole comes back as its parts.
  const isOwn = (table: RequestTable): boolean => nameOf(table) === file || `${table.file}/`.startsWith(`${file}/`);
  const [own, first] = [from.tables.filter(isOwn), tables.findIndex(isOwn)];
  const rows = own.flatMap(({ requests }) => requests.filter((request) => request.line === line));
  if (first < 0 || own.length === 0 || (line && rows.length === 0)) {
    const message = `a choice is for ${line ? `line ${line} of ` : ''}${file}, which is not among the requests; remove it`;
    throw new Refusal(message, { field: 'choices', code: 'unknown-row' });
  }
  if (line) {
    const swap = (request: Request): Request => (request.line === line && rows.shift()) || request;
    return {
      warnings,
      tables: tables.map((table) => (isOwn(table) ? { ...table, requests: table.requests.map(swap) } : table)),
    };
  }
  const isAbout = (warning: string): boolean => warning.startsWith(file);
  return {
    tables: tables.flatMap((table, index) => (index === first ? own : isOwn(table) ? [] : [table])),
    warnings: [...warnings.filter((each) => !isAbout(each)), ...from.warnings.filter(isAbout)],
  };
}
