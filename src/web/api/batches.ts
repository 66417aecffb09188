import { Readable } from 'node:stream';
import { createGunzip } from 'node:zlib';
import type { z } from 'zod';
import { evidenceAbout } from '../../inquiry/evidence/asker.ts';
import type { Question } from '../../inquiry/holdings/question.ts';
import { auditedAnswers } from '../../inquiry/lookup/lookup.ts';
import type { Job } from '../batches/job.ts';
import type { Order } from '../batches/messages.ts';
import { BatchThread } from '../batches/thread.ts';
import { attachment, json, type Reply } from '../http/reply.ts';
import { askerFor } from './desk.ts';
import { downloadInput, noInput, refreshInput, requestsInput, rowsInput } from './inputs.ts';
import * as outputs from './outputs.ts';
import { type Call, type Route, route } from './route.ts';
import { wrong } from './validate.ts';

type Input = z.output<typeof requestsInput>;

/** What a zip file or a workbook may grow by. */
const UNPACKED = 8;

const DOWNLOADS = {
  csv: ['answers.csv', 'text/csv'],
  xlsx: ['answers.xlsx', 'application/vnd.openxmlformats-officedocument.spreadsheetml.sheet'],
  ndjson: ['answers.ndjson', 'application/x-ndjson'],
  evidence: ['evidence.json', 'application/json'],
} as const;

async function orderOf({ file = [], ...input }: Input, { desk: { settings } }: Call): Promise<Order> {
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

async function preview(input: Input, call: Call): Promise<Reply> {
  const thread = new BatchThread();
  try {
    return json(await thread.read(await orderOf(input, call), call.signal));
  } finally {
    await thread.stop();
  }
}

async function begin(input: Input, call: Call): Promise<Reply> {
  const caller = await call.caller();
  const asker = askerFor(caller, call.visitor, input.case);
  const answer = (questions: readonly Question[], signal: AbortSignal) => {
    return auditedAnswers(caller.inquiry(asker, signal), questions);
  };
  const sealing = { about: evidenceAbout(asker, await caller.inquiry(asker).describe()), key: call.desk.signingKey };
  const job = await call.desk.batches.begin(
    caller.id,
    { order: await orderOf(input, call), sealing, answer },
    call.signal,
  );
  return json(job.status, 202, { location: `batches/${job.status.id}` });
}

async function jobOf(call: Call): Promise<Job> {
  return call.desk.batches.find((await call.caller()).id, call.id);
}

async function download({ format }: z.output<typeof downloadInput>, call: Call): Promise<Reply> {
  const job = await jobOf(call);
  const wanted = format ?? job.status.format;
  const [name, type] = DOWNLOADS[wanted === 'reply' ? job.status.format : wanted];
  return attachment(
    wanted === 'reply' ? name.replace('answers', wanted) : name,
    type,
    Readable.from(job.packed(wanted)).pipe(createGunzip()),
  );
}

export const BATCH_ROUTES: readonly Route[] = [
  route({
    method: 'POST',
    path: '/batches',
    name: 'beginBatch',
    summary: 'Read requests, and begin to answer them',
    description: 'Poll the batch until it is done. It is kept for an hour, and only for the same credentials.',
    kind: 'upload',
    input: requestsInput,
    status: 202,
    output: outputs.batch,
    handle: begin,
  }),
  route({
    method: 'GET',
    path: '/batches',
    name: 'batches',
    summary: "List the caller's own batches",
    kind: 'quick',
    input: refreshInput,
    output: outputs.batches,
    handle: async (_, call) => json({ batches: call.desk.batches.list((await call.caller()).id) }),
  }),
  route({
    method: 'POST',
    path: '/batches/preview',
    name: 'previewBatch',
    summary: 'Say how requests are read, and look nothing up',
    kind: 'upload',
    input: requestsInput,
    output: outputs.preview,
    handle: preview,
  }),
  route({
    method: 'GET',
    path: '/batches/{id}',
    name: 'batch',
    summary: "Give a batch's progress",
    kind: 'quick',
    input: refreshInput,
    output: outputs.batch,
    handle: async (_, call) => json((await jobOf(call)).status),
  }),
  route({
    method: 'GET',
    path: '/batches/{id}/rows',
    name: 'batchRows',
    summary: 'List the rows that are answered so far, in brief',
    kind: 'quick',
    input: rowsInput,
    output: outputs.rows,
    handle: async (input, call) => json((await jobOf(call)).rows(input)),
  }),
  route({
    method: 'GET',
    path: '/batches/{id}/download',
    name: 'downloadBatch',
    summary: "Give a finished batch's answers, its reply, or its evidence file",
    kind: 'quick',
    checksAnew: true,
    input: downloadInput,
    output: Object.values(DOWNLOADS).map(([, type]) => type),
    handle: download,
  }),
  route({
    method: 'DELETE',
    path: '/batches/{id}',
    name: 'deleteBatch',
    summary: 'Stop a batch, and forget its answers',
    kind: 'quick',
    input: noInput,
    status: 204,
    handle: async (_, call) => {
      call.desk.batches.forget(await jobOf(call));
      return { status: 204 };
    },
  }),
];
