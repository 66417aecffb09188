import type { BulkItem } from '../../cluster/bulk.ts';
import { reasonOf } from '../../cluster/error.ts';
import type { Batch } from '../../ecs/batch.ts';

export type Outcome = 'created' | 'duplicate' | 'refused';

/** A 400 that is about the index and not the document, so that mending the cluster lets the document in. */
const INDEX_FAULT = /index_closed|cluster_block|^validation_exception|pipeline with id|no write index/;
/** Lucene's wording, and Elasticsearch's. One full shard of many refuses only its share, so the share cannot tell. */
const SHARD_FULL = /number of documents in the (index|shard) can(no|')t exceed/i;
/** An ingest pipeline's verdict on one document comes as a 500. */
const PIPELINE_VERDICT = /^(fail_processor|ingest_processor|script)_exception$/;

/** Undefined if the item must be sent again. */
export function outcomeOf({ status, error, failure_store }: BulkItem): Outcome | undefined {
  if (status < 300) return failure_store === 'used' ? 'refused' : 'created';
  if (status === 409) return 'duplicate';
  if (status === 500 && PIPELINE_VERDICT.test(error?.type ?? '')) return 'refused';
  const ours = status === 400 && !INDEX_FAULT.test(`${error?.type} ${error?.reason}`) && !isShardFull(error);
  return ours ? 'refused' : undefined;
}

export function isShardFull(error: BulkItem['error']): boolean {
  return error !== undefined && SHARD_FULL.test(reasonOf(error));
}

export function itemAt({ body, ends }: Batch, index: number): Buffer {
  return body.subarray(ends[index - 1] ?? 0, ends[index]);
}

export function idAt(batch: Batch, index: number): string {
  const item = itemAt(batch, index);
  return JSON.parse(item.toString('utf8', 0, item.indexOf('\n'))).create._id;
}

/** A copy that holds only these items. */
export function pick(batch: Batch, indices: readonly number[]): Batch {
  if (indices.length === batch.ends.length) return batch;
  const items = indices.map((index) => itemAt(batch, index));
  let end = 0;
  return { body: Buffer.concat(items), ends: items.map((item) => (end += item.length)) };
}

/** For a batch of two items or more. */
export function halves(batch: Batch): Batch[] {
  return cutAfter(batch, batch.ends.length >> 1);
}

/** As many items as fit in `bytes`, but at least one, and the rest. For a batch of two items or more that is larger. */
export function cutTo(batch: Batch, bytes: number): Batch[] {
  const fitting = batch.ends.findIndex((end) => end > bytes);
  return cutAfter(batch, Math.max(1, fitting));
}

function cutAfter({ body, ends }: Batch, count: number): Batch[] {
  const cut = ends[count - 1] as number;
  return [
    { body: body.subarray(0, cut), ends: ends.slice(0, count) },
    { body: body.subarray(cut), ends: ends.slice(count).map((end) => end - cut) },
  ];
}
