import { existsSync, readFileSync, rmSync } from 'node:fs';
import { expect, test } from 'vitest';
import { ClusterError } from '../../../src/cluster/error.ts';
import { refusalNotices } from '../../../src/collect/delivery/dead-letters.ts';
import { claimReplayFiles, ReplayFileWriter } from '../../../src/collect/delivery/replay-files.ts';
import { Sender } from '../../../src/collect/delivery/sender.ts';
import { BatchBuilder } from '../../../src/ecs/batch.ts';
import { jsonLines, scratchDir } from '../../support/cli.ts';

// Replies that a real node cannot be made to give. The collector's tests have the others.

function batchOf(count) {
  const builder = new BatchBuilder('default', 1024);
  for (let number = 0; number < count; number++) builder.addDocument('translation', `id${number}`, { number });
  return builder.take();
}

/** `answer` gets the numbers of a request's documents. */
function senderTo(answer, options = {}, signal = new AbortController().signal) {
  const bulk = async ({ body }) => answer(jsonLines(body.toString()).flatMap(({ number }) => number ?? []));
  return new Sender({ prepare: async () => {}, bulk }, options, signal);
}

const failWith = (status?) => Promise.reject(new ClusterError(`failed with ${status}`, status));
const created = (numbers) => numbers.map(() => ({ status: 201 }));

test('each item is done, refused or sent again by its own result', async () => {
  const first = [
    { status: 201 },
    { status: 409 },
    { status: 201, failure_store: 'used' },
    { status: 400, error: { type: 'mapper_parsing_exception', reason: 'not an IP' } },
    { status: 429 },
    { status: 503 },
    { status: 403, error: { type: 'cluster_block_exception' } },
    { status: 400, error: { type: 'index_closed_exception' } },
    { status: 404, error: { type: 'index_not_found_exception' } },
  ];
  const requests = [];
  const sender = senderTo((numbers) => (requests.push(numbers) === 1 ? first : created(numbers)));
  expect(await sender.send(batchOf(first.length))).toMatchObject([
    { id: 'id2', reason: expect.stringContaining('failure store'), document: { number: 2 } },
    { id: 'id3', status: 400, reason: 'mapper_parsing_exception: not an IP', index: 'logs-cgnat.translation-default' },
  ]);
  expect(requests[1]).toEqual([4, 5, 6, 7, 8]);
  expect(sender.counts).toEqual({ created: 6, duplicate: 1, refused: 2 });
});

test.each([400, 413])('a document that gets its whole request a %i is found, and costs no other', async (status) => {
  const sender = senderTo((numbers) => (numbers.includes(37) ? failWith(status) : created(numbers)));
  expect(await sender.send(batchOf(100))).toMatchObject([{ id: 'id37', status }]);
  expect(sender.counts).toEqual({ created: 99, duplicate: 0, refused: 1 });
});

test('a large request that is always reset is cut down', async () => {
  const sender = senderTo((numbers) => (numbers.length > 4000 ? failWith() : created(numbers)));
  await sender.send(batchOf(8000));
  expect(sender.counts.created).toBe(8000);
});

test('with a patience it gives up: in time on an outage, at once on a refused account', async () => {
  const reasons = [];
  const options = { patienceMs: 200, retrying: (_, reason) => reasons.push(reason) };
  await expect(senderTo(() => failWith(401), options).send(batchOf(1))).rejects.toThrow('failed with 401');
  expect(reasons).toEqual([]);
  await expect(senderTo(() => failWith(503), options).send(batchOf(1))).rejects.toThrow('failed with 503');
  expect(reasons).toContain('server-error');
});

test('an abort ends the retries', async () => {
  const stop = new AbortController();
  const sender = senderTo(() => failWith(429), { retrying: () => stop.abort() }, stop.signal);
  await expect(sender.send(batchOf(1))).rejects.toThrow(/abort/);
});

test('refusals make one notice for each message, whatever their order, and a refused notice makes none', () => {
  const letter = (id, time, event = { action: 'session-created' }) => ({
    id,
    reason: 'why',
    document: { '@timestamp': new Date(time).toISOString(), event, observer: { ip: ['192.0.2.1'] } },
  });
  const letters = [
    letter(`${'A'.repeat(16)}0001`, 5000),
    letter(`${'A'.repeat(16)}0002`, 7000, { action: 'session-deleted', start: new Date(1000).toISOString() }),
    letter('B'.repeat(20), 9000, { action: 'document-refused' }),
  ];
  const notices = refusalNotices(letters, true);
  expect(notices).toMatchObject([{ start: 1000, end: 7000, lost: { records: 2 }, exporter: { address: '192.0.2.1' } }]);
  expect(refusalNotices(letters.toReversed(), true)).toEqual(notices);
});

test('no line is missed when files are claimed while they are written to', async () => {
  const data_dir = scratchDir();
  const writer = new ReplayFileWriter({ data_dir, journal_size: 2 ** 20, namespace: 'east' }, 'dead-letters');
  expect(existsSync(writer.folder)).toBe(false);
  const lines = Array.from({ length: 100 }, (_, index) => String(index));
  const seen = new Set();
  const collect = async () => {
    for (const { path, namespace } of await claimReplayFiles(data_dir, 'dead-letters')) {
      expect(namespace).toBe('east');
      for (const number of jsonLines(readFileSync(path, 'utf8'))) seen.add(String(number));
      rmSync(path);
    }
  };
  for (const [index, line] of lines.entries()) await Promise.all([writer.append([line]), index % 3 === 0 && collect()]);
  await collect();
  expect([...seen].sort()).toEqual(lines.sort());
});

test('kept files stop at their limit', async () => {
  const data_dir = scratchDir();
  const writer = new ReplayFileWriter({ data_dir, journal_size: 10, namespace: 'default' }, 'undecoded');
  await writer.append(['longer than the limit']);
  await expect(writer.append(['more'])).rejects.toThrow(/reached journal_size; run cgnat replay/);
});
