import { Readable } from 'node:stream';
import { ReadableStream } from 'node:stream/web';
import { createGunzip } from 'node:zlib';
import type { z } from 'zod';
import { evidenceAbout } from '../../inquiry/evidence/asker.ts';
import { auditedAnswers } from '../../inquiry/lookup/lookup.ts';
import type { BatchStatus, Job } from '../batches/job.ts';
import type { Order, Preview } from '../batches/messages.ts';
import { BatchThread } from '../batches/thread.ts';
import { wrong } from '../http/problem.ts';
import { downloadInput, noInput, refreshInput, requestsInput, rowsInput } from './inputs.ts';
import * as outputs from './outputs.ts';
import { type Call, type Route, route } from './route.ts';

type Input = z.output<typeof requestsInput>;

/** What a zip file or a workbook may grow by. */
const UNPACKED = 8;

const DOWNLOADS = {
  csv: ['answers.csv', 'text/csv'],
  xlsx: ['answers.xlsx', 'application/vnd.openxmlformats-officedocument.spreadsheetml.sheet'],
  ndjson: ['answers.ndjson', 'application/x-ndjson'],
  evidence: ['evidence.json', 'application/json'],
} as const;

async function orderOf({ file = [], ...input }: Input, { settings }: Call): Promise<Order> {
  if (file.length === 0 && input.text === undefined)
    throw wrong('file', 'missing', 'is missing; upload one, or give "text"');
  if (file.length > 0 && input.text !== undefined)
    throw wrong('text', 'several', 'is in place of files; give one or the other');
  const files = (file as unknown as File[]).map(async (each) => ({
    name: each.name.slice(-200) || 'the file',
    bytes: new Uint8Array(await each.arrayBuffer()),
  }));
  return {
    ...input,
    files: await Promise.all(files),
    usualToleranceMs: settings.tolerance,
    maxBytes: settings.max_upload * UNPACKED,
    maxRows: settings.max_batch_rows,
  };
}

async function preview(input: Input, call: Call): Promise<Preview> {
  const thread = new BatchThread();
  try {
    return await thread.read(await orderOf(input, call), call.signal);
  } finally {
    await thread.stop();
  }
}

async function begin(input: Input, call: Call): Promise<BatchStatus> {
  const [caller, { asker, inquiry }] = [await call.caller(), await call.open(input.case)];
  const given = new Set<string>();
  const { status } = await call.batches.begin(
    caller.id,
    {
      order: await orderOf(input, call),
      signing: { about: evidenceAbout(asker, await inquiry.describe()), key: call.signingKey },
      async answer(questions, signal) {
        const own = caller.inquiry(asker, signal);
        const [answers, seals] = [await auditedAnswers(own, questions), [] as object[]];
        for await (const page of own.reader.sealEntries(given)) seals.push(...page);
        return { answers, seals };
      },
    },
    call.signal,
  );
  call.context.header('location', `batches/${status.id}`);
  return status;
}

async function jobOf({ batches, caller, context }: Call): Promise<Job> {
  return batches.find((await caller()).id, context.req.param('id') ?? '');
}

async function download({ format }: z.output<typeof downloadInput>, call: Call): Promise<Response> {
  const job = await jobOf(call);
  const wanted = format ?? job.status.format;
  const [name, type] = DOWNLOADS[wanted === 'reply' ? job.status.format : wanted];
  // A download that breaks off shows as broken, as its last chunk is missing.
  const body = ReadableStream.from(Readable.from(job.packed(wanted)).pipe(createGunzip())) as BodyInit;
  const disposition = `attachment; filename="${wanted === 'reply' ? name.replace('answers', wanted) : name}"`;
  return new Response(body, { headers: { 'content-type': type, 'content-disposition': disposition } });
}

export const BATCH_ROUTES: readonly Route[] = [
  route('post', '/batches', 'beginBatch', {
    summary: 'Read requests, and begin to answer them',
    description: 'Poll the batch until it is done. It is kept for an hour, and only for the same credentials.',
    kind: 'upload',
    input: requestsInput,
    status: 202,
    output: outputs.batch,
    handle: begin,
  }),
  route('get', '/batches', 'batches', {
    summary: "List the caller's own batches",
    input: refreshInput,
    output: outputs.batches,
    handle: async (_, call) => ({ batches: call.batches.list((await call.caller()).id) }),
  }),
  route('post', '/batches/preview', 'previewBatch', {
    summary: 'Say how requests are read, and look nothing up',
    kind: 'upload',
    input: requestsInput,
    output: outputs.preview,
    handle: preview,
  }),
  route('get', '/batches/{id}', 'batch', {
    summary: "Give a batch's progress",
    input: refreshInput,
    output: outputs.batch,
    handle: async (_, call) => (await jobOf(call)).status,
  }),
  route('get', '/batches/{id}/rows', 'batchRows', {
    summary: 'List the rows that are answered so far, in brief',
    input: rowsInput,
    output: outputs.rows,
    handle: async (input, call) => (await jobOf(call)).rows(input),
  }),
  route('get', '/batches/{id}/download', 'downloadBatch', {
    summary: "Give a finished batch's answers, its reply, or its evidence file",
    checksAnew: true,
    input: downloadInput,
    output: Object.values(DOWNLOADS).map(([, type]) => type),
    handle: download,
  }),
  route('delete', '/batches/{id}', 'deleteBatch', {
    summary: 'Stop a batch, and forget its answers',
    input: noInput,
    status: 204,
    handle: async (_, call) => call.batches.forget(await jobOf(call)),
  }),
];
