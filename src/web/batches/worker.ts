import { once } from 'node:events';
import { type MessagePort, parentPort } from 'node:worker_threads';
import { gzipSync } from 'node:zlib';
import { EvidenceText } from '../../inquiry/evidence/text.ts';
import type { Question } from '../../inquiry/holdings/question.ts';
import { answerRows } from '../../inquiry/requests/answer-rows.ts';
import { replyKind } from '../../inquiry/requests/reply.ts';
import type { Batch } from '../../inquiry/requests/request.ts';
import { ANSWERS } from '../../inquiry/requests/result-columns.ts';
import { formatOf, Results, resultObject } from '../../inquiry/requests/results.ts';
import type { Answer } from '../../inquiry/verdict/answer.ts';
import { problemOf } from '../http/problem.ts';
import type { Answered, Download, FromThread, Order, Part, Signing } from './messages.ts';
import { readOrder } from './read-order.ts';
import { rowOf } from './row.ts';

/** Few, as the server's own thread answers them between other callers' questions. */
const CHUNK_ROWS = 25;

const port = parentPort as MessagePort;
const tell = (message: FromThread): void => port.postMessage(message);
const next = async <Message>(): Promise<Message> => (await once(port, 'message'))[0];

/** Copied, since zlib's result is a view of a larger buffer that would be kept with it. */
const pack = (download: Download, content: string | Uint8Array): Part['packed'][number] => [
  download,
  new Uint8Array(gzipSync(content)),
];

async function answerAll({ tables }: Batch, order: Order, { about, key }: Signing): Promise<void> {
  const [results, reply] = [new Results(ANSWERS), new Results(replyKind(order.all_holders))];
  const evidence = new EvidenceText(about, key);
  const entries = (objects: readonly object[]): Part['packed'] => [
    pack('evidence', evidence.entries(objects)),
    pack('ndjson', objects.map((object) => `${JSON.stringify(object)}\n`).join('')),
  ];
  const add = (...packed: Part['packed']): void => tell({ part: { rows: [], packed } });
  async function answer(questions: readonly Question[]): Promise<Answer[]> {
    tell({ questions });
    const { answers, seals } = await next<Answered>();
    if (seals.length > 0) add(pack('evidence', evidence.entries(seals)));
    return answers;
  }

  add(pack('evidence', evidence.head));
  const common = await answerRows(tables, { answer, sameUser: order.same_user, chunkRows: CHUNK_ROWS }, (rows) => {
    results.add(rows);
    reply.add(rows);
    const packed = entries(rows.map(({ table, request, answer }) => resultObject(table, request, answer)));
    tell({
      part: { rows: rows.map((row) => [row.answer?.verdict ?? 'error', JSON.stringify(rowOf(row, order))]), packed },
    });
  });
  if (common) add(...entries([{ same_user: common }]));
  for (const type of ['csv', 'xlsx'] as const) {
    for await (const chunk of results.chunks({ ...formatOf(tables), type }, common)) add(pack(type, chunk));
  }
  for await (const chunk of reply.chunks(formatOf(tables))) add(pack('reply', chunk));
  const { text, digests } = evidence.seal();
  add(pack('evidence', text));
  const sealed = { sha256: digests.file, seal: digests.seal, signed: key !== undefined, created: evidence.created };
  tell({ ending: { same_user: common, evidence: sealed } });
}

try {
  const { order } = await next<{ order: Order }>();
  const { batch, preview } = await readOrder(order);
  tell({ preview });
  await answerAll(batch, order, (await next<{ signing: Signing }>()).signing);
} catch (error) {
  const problem = problemOf(error);
  if (!problem) throw error;
  tell({ problem: { status: problem.status, body: problem.body } });
}
