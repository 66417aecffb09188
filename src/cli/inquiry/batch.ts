import { createReadStream } from 'node:fs';
import { open, rm } from 'node:fs/promises';
import { codeOf, messageOf, UsageError } from '../../errors.ts';
import type { Question } from '../../inquiry/holdings/question.ts';
import { answerRows } from '../../inquiry/requests/answer-rows.ts';
import { CONFIRMED_BY, draftsOf } from '../../inquiry/requests/formats/draft.ts';
import { MAX_BATCH_BYTES, readRequests } from '../../inquiry/requests/read.ts';
import { readingText } from '../../inquiry/requests/reading.ts';
import { replyKind } from '../../inquiry/requests/reply.ts';
import { type Batch, nameOf, type ReadOptions, type RequestFile } from '../../inquiry/requests/request.ts';
import { ANSWERS } from '../../inquiry/requests/result-columns.ts';
import { formatOf, type OutputFormat, Results, resultObject } from '../../inquiry/requests/results.ts';
import type { Answer } from '../../inquiry/verdict/answer.ts';
import { tooLarge } from '../../values/allowance.ts';
import { counted, printable, printableLines, warn, writeOut } from '../terminal.ts';
import { commonText } from './common-text.ts';

export type BatchFlags = {
  readonly json?: boolean;
  readonly output?: string;
  readonly format?: OutputFormat['type'];
  readonly sameUser?: boolean;
  readonly reply?: string;
  readonly allHolders?: boolean;
  readonly drafts?: string;
};

const SHOWN_DRAFTS = 10;

/** Reads the files, and says how. */
export async function loadBatch(paths: readonly string[], options: ReadOptions): Promise<Batch> {
  const files: RequestFile[] = [];
  for (const path of new Set(paths)) files.push(await fileAt(path));
  const batch = await readRequests(files, options);
  for (const text of batch.warnings) warn(text);
  for (const table of batch.tables.filter(({ format }) => format)) {
    process.stderr.write(`Read ${printable(readingText(table, options.rules.names.zone))}\n`);
  }
  return batch;
}

async function fileAt(path: string): Promise<RequestFile> {
  const name = path === '-' ? 'the batch' : path;
  const chunks: Buffer[] = [];
  let size = 0;
  try {
    for await (const chunk of path === '-' ? process.stdin : createReadStream(path)) {
      size += chunk.length;
      if (size > MAX_BATCH_BYTES) break;
      chunks.push(chunk);
    }
  } catch (error) {
    throw new UsageError(`cannot read the batch: ${messageOf(error)}; check --batch`);
  }
  if (size > MAX_BATCH_BYTES) throw tooLarge(name, `is larger than ${MAX_BATCH_BYTES / 2 ** 20} MiB`);
  return { name, bytes: Buffer.concat(chunks) };
}

/** `answer` audits, and `keep` adds to the evidence. Gives the tally of the verdicts. */
export async function answerBatch(
  { tables }: Batch,
  flags: BatchFlags,
  answer: (questions: readonly Question[]) => Promise<Answer[]>,
  keep: (entries: readonly object[]) => Promise<void>,
): Promise<string> {
  const [results, reply] = [new Results(ANSWERS), new Results(replyKind(flags.allHolders))];
  const tally = { certain: 0, probable: 0, ambiguous: 0, none: 0, 'not read': 0 };
  const run = async (write: Write, writeReply?: Write): Promise<void> => {
    const emit = async (objects: readonly object[]): Promise<void> => {
      await keep(objects);
      if (flags.json) await write(objects.map((object) => `${JSON.stringify(object)}\n`).join(''));
    };
    const common = await answerRows(tables, { answer, sameUser: flags.sameUser }, (rows) => {
      for (const { answer } of rows) tally[answer?.verdict ?? 'not read']++;
      if (!flags.json) results.add(rows);
      if (writeReply) reply.add(rows);
      return emit(rows.map(({ table, request, answer }) => resultObject(table, request, answer)));
    });
    if (common) await emit([{ same_user: common }]);
    if (!flags.json && tables.some(({ requests }) => requests.length > 0)) {
      for await (const chunk of results.chunks(formatFor(tables, flags), common)) await write(chunk);
    }
    if (writeReply)
      for await (const chunk of reply.chunks(formatFor(tables, { output: flags.reply }))) await writeReply(chunk);
    if (common) process.stderr.write(commonText(common));
  };
  await writing('--output', flags.output, (write) =>
    flags.reply === undefined ? run(write) : writing('--reply', flags.reply, (writeReply) => run(write, writeReply)),
  );
  const total = Object.values(tally).reduce((a, b) => a + b);
  const counts = Object.entries(tally).map(([verdict, count]) => counted(count, verdict, verdict));
  return `${counted(total, 'request')}: ${counts.join(', ')}.`;
}

function formatFor(tables: Batch['tables'], { format, output }: BatchFlags): OutputFormat {
  const own = formatOf(tables);
  const named = /\.xlsx$/i.test(output ?? '') ? 'xlsx' : /\.(csv|tsv|txt)$/i.test(output ?? '') ? 'csv' : undefined;
  const wanted = format ? { type: format } : { ...own, type: named ?? own.type };
  if (wanted.type === 'csv' || output !== undefined || !process.stdout.isTTY) return wanted;
  warn('a terminal cannot show a workbook, so this is CSV; give --output answers.xlsx');
  return { type: 'csv' };
}

type Write = (chunk: string | Uint8Array) => Promise<void>;

async function writing(flag: string, path: string | undefined, run: (write: Write) => Promise<void>): Promise<void> {
  if (path === undefined) {
    return run((chunk) => writeOut(process.stdout.isTTY && typeof chunk === 'string' ? printableLines(chunk) : chunk));
  }
  const file = await open(path, 'wx', 0o600).catch((error: unknown) => {
    const cause =
      codeOf(error) === 'EEXIST' ? `${path} exists, and answers are never written over anything` : messageOf(error);
    throw new UsageError(`${cause}; give another ${flag}`);
  });
  try {
    await run((chunk) => file.appendFile(chunk));
  } catch (error) {
    // Half the answers must not pass for all.
    await rm(path, { force: true });
    throw error;
  } finally {
    await file.close();
  }
}

/** Writes what might be meant as a request CSV. With no file for it, its start is shown. */
export async function offerDrafts({ tables }: Batch, path: string | undefined): Promise<void> {
  const { count, chunks } = draftsOf(tables);
  if (count === 0) return;
  const then = `Check the address, port and time against the request, put your name under ${CONFIRMED_BY}, and pass the file to --batch`;
  if (path !== undefined) {
    await writing('--drafts', path, async (write) => {
      for await (const chunk of chunks) await write(chunk);
    });
    process.stderr.write(`${counted(count, 'draft')} written to ${printable(path)}. ${then}.\n`);
    return;
  }
  const lines: string[] = [];
  for await (const chunk of chunks) if (lines.push(...chunk.trim().split('\n')) > SHOWN_DRAFTS) break;
  const shown = printableLines(lines.slice(0, SHOWN_DRAFTS + 1).join('\n'));
  process.stderr.write(`${shown}\n${counted(count, 'draft')}, which --drafts FILE saves. ${then}.\n`);
}

/** Warns of each file's first refusal. A batch with no readable row is wrong input. */
export function reportRefusals({ tables }: Batch): void {
  const reports = tables.flatMap((table) => {
    const bad = table.requests.filter(({ refusal }) => refusal);
    const [{ line, refusal } = { line: 0, refusal: undefined }] = bad;
    if (!refusal) return [];
    if (!table.format) return refusal.message;
    return `${nameOf(table)}: ${counted(bad.length, 'row')} of ${table.requests.length} could not be read; line ${line}: ${refusal.message}`;
  });
  if (!tables.some(({ requests }) => requests.some(({ question }) => question))) {
    throw new UsageError(reports.join('\n') || 'the batch has no requests; check --batch');
  }
  for (const report of reports) warn(report);
}
