import { expect, onTestFinished, test, vi } from 'vitest';
import { ClusterError } from '../../../src/cluster/error.ts';
import { Sender } from '../../../src/collect/delivery/sender.ts';
import { BatchBuilder } from '../../../src/ecs/batch.ts';
import { jsonLines } from '../../support/cli.ts';

vi.mock('node:timers/promises', () => ({ setTimeout: () => new Promise((resolve) => setImmediate(resolve)) }));

const CREATED = { status: 201 };
const REFUSED = { status: 400, error: { type: 'illegal_argument_exception', reason: 'never seen before' } };

/** `counts` gives the documents of each stream. */
function batchOf(counts, fields = {}) {
  const builder = new BatchBuilder('default', 1024);
  const items = Object.entries(counts).flatMap(([kind, count]) =>
    Array.from({ length: count }, (_, n) => {
      builder.addDocument('translation', `id${n}`, { kind, n, ...fields });
      return Buffer.from(builder.take().body.toString().replace('cgnat.translation', `cgnat.${kind}`));
    }),
  );
  let end = 0;
  return { body: Buffer.concat(items), ends: items.map((item) => (end += item.length)) };
}

/** `cluster.answer` is asked for each document, and may throw for the whole request. */
function deferringSender(answer) {
  const stop = new AbortController();
  onTestFinished(() => stop.abort());
  const cluster = { answer, sizes: [], errors: [] };
  const bulk = async ({ body }) => {
    cluster.sizes.push(body.length);
    return jsonLines(body.toString()).flatMap((line) => (line.kind ? cluster.answer(line, body.length) : []));
  };
  const retrying = ({ message }, reason) => cluster.errors.push(`${reason}: ${message}`);
  const sender = new Sender({ prepare: async () => {}, bulk }, { deferRefused: true, retrying }, stop.signal);
  const deferred = () =>
    vi.waitUntil(() => cluster.errors.filter((text) => text.startsWith('refusing')).length > 5, 20_000);
  return { sender, cluster, deferred };
}

const reject = (status) => {
  throw new ClusterError(`failed with ${status}`, status);
};
const full = (reason) => (doc) => (doc.n % 8 === 0 ? { status: 400, error: { reason } } : CREATED);

test.each([
  ['all are refused', { translation: 100, collector: 2 }, () => REFUSED],
  ['nearly all are', { translation: 100 }, ({ n }) => (n < 5 ? CREATED : REFUSED)],
  ['a pipeline fails', { account: 20 }, () => ({ status: 500, error: { type: 'script_exception' } })],
  ['all go to the failure store', { translation: 20 }, () => ({ status: 201, failure_store: 'used' })],
  ['only the pack is refused', { translation: 99, archive: 1 }, ({ kind }) => (kind === 'archive' ? REFUSED : CREATED)],
  ['a shard of eight is full', { translation: 80 }, full("Number of documents in the index can't exceed [2147483519]")],
  ["so in Elasticsearch's words", { failure: 8 }, full('Number of documents in the shard cannot exceed [2147483519]')],
  ['every request gets a 400', { translation: 50 }, () => reject(400)],
  ['every request gets a 413', { translation: 50 }, () => reject(413)],
])('documents are deferred until the cluster is mended: %s', async (_, counts, answer) => {
  const { sender, cluster, deferred } = deferringSender(answer);
  const batch = batchOf(counts);
  const sending = sender.send(batch);
  await deferred();
  expect([sender.deferred > 0, sender.trouble !== undefined]).toEqual([true, true]);
  cluster.answer = () => CREATED;
  expect(await sending).toEqual([]);
  expect([sender.counts.created, sender.deferred, sender.trouble]).toEqual([batch.ends.length, 0, undefined]);
});

test('a bad document alone is a dead letter, but a run of them is deferred', async () => {
  const { sender, deferred } = deferringSender(() => REFUSED);
  for (let turn = 1; turn < 10; turn++) expect(await sender.send(batchOf({ translation: 1 }))).toHaveLength(1);
  sender.send(batchOf({ translation: 1 })).catch(() => {});
  await deferred();
  expect([sender.counts.refused, sender.deferred]).toEqual([9, 1]);
});

test('a request of nothing but bad documents is given up once the stream has taken enough others', async () => {
  const { sender, deferred } = deferringSender(({ bad }) => (bad ? REFUSED : CREATED));
  const sending = sender.send(batchOf({ translation: 90 }, { bad: true }));
  await sender.send(batchOf({ collector: 100, translation: 9 }));
  await deferred();
  await sender.send(batchOf({ translation: 1 }));
  expect(await sending).toHaveLength(90);
});

test('a small stream that refuses everything does not stop the translations', async () => {
  const { sender } = deferringSender(({ kind }) => (kind === 'failure' ? REFUSED : CREATED));
  expect(await sender.send(batchOf({ translation: 100, failure: 50 }))).toHaveLength(50);
});

test('a document that spoils its request is found, and costs no other', async () => {
  const { sender } = deferringSender(({ n }) => (n === 37 ? reject(400) : CREATED));
  expect(await sender.send(batchOf({ translation: 100 }))).toMatchObject([{ id: 'id37' }]);
});

test('after 413s to everything, requests are back to their size within twenty', async () => {
  const { sender, cluster, deferred } = deferringSender(() => reject(413));
  const batch = batchOf({ translation: 5000 });
  const sending = sender.send(batch);
  await deferred();
  const alone = sender.deferred;
  [cluster.answer, cluster.sizes] = [() => CREATED, []];
  await sending;
  await sender.send(batch);
  expect(cluster.sizes.length - alone).toBeLessThan(20);
  expect(cluster.sizes.at(-1)).toBe(batch.body.length);
});

test('under a limit that stays, few requests are wasted and the rest are large', async () => {
  const { sender, cluster } = deferringSender((_, bytes) => (bytes > 10_000 ? reject(413) : CREATED));
  const batch = batchOf({ translation: 2000 });
  for (let turn = 0; turn < 10; turn++) await sender.send(batch);
  const passed = cluster.sizes.filter((bytes) => bytes <= 10_000);
  expect(passed.length / cluster.sizes.length).toBeGreaterThan(0.9);
  expect((10 * batch.body.length) / passed.length).toBeGreaterThan(4000);
});
