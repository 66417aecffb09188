import { ClusterError, type ErrorCause } from './error.ts';

/** What became of one document. */
export interface BulkItem {
  readonly status: number;
  readonly error?: ErrorCause;
  /** `used` means that Elasticsearch refused the document and put it aside, although the status is 201. */
  readonly failure_store?: string;
}

/** The status keeps every item in the reply, so that positions still match. */
export const BULK_FILTER = 'items.*.status,items.*.error,items.*.failure_store';

/** Throws unless the reply accounts for every document, as anything less is no acknowledgement. */
export function bulkItems(reply: { items?: { create?: BulkItem }[] }, count: number): BulkItem[] {
  const items = Array.isArray(reply.items) ? reply.items.map((item) => item?.create) : [];
  if (items.length === count && items.every((item) => typeof item?.status === 'number')) return items as BulkItem[];
  throw new ClusterError(
    `the reply to a bulk request does not account for its ${count} documents; check any proxy in front of the cluster`,
  );
}
