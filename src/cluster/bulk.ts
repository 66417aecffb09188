import { ClusterError, type ErrorCause } from './error.ts';

/** What became of one document. */
export interface BulkItem {
  readonly status: number;
  readonly error?: ErrorCause;
  /** `used` means that Elasticsearch refused the document and put it aside, although the status is 201. */
  readonly failure_store?: string;
}

/** The status keeps every item in the reply, so that positions still match. */
export const BULK_FILTER = 'errors,items.*.status,items.*.error,items.*.failure_store';

const CREATED = { create: { status: 201 } };
const CREATED_TEXT = `${JSON.stringify(CREATED)},`;
const [OPEN, CLOSE] = ['{"errors":false,"items":[', ']}'];

/** Nearly every reply is thousands of identical successes. Recognising that text costs far less than parsing it. */
export function allCreated(text: string): object | undefined {
  const count = (text.length - OPEN.length - CLOSE.length + 1) / CREATED_TEXT.length;
  if (count < 1 || !Number.isInteger(count) || !text.startsWith(OPEN)) return undefined;
  const usual = OPEN + CREATED_TEXT.repeat(count).slice(0, -1) + CLOSE;
  return text === usual ? { errors: false, items: new Array(count).fill(CREATED) } : undefined;
}

/** Throws unless the reply accounts for every document, as anything less is no acknowledgement. */
export function bulkItems(reply: { items?: { create?: BulkItem }[] }, count: number): BulkItem[] {
  const replies = Array.isArray(reply.items) ? reply.items : [];
  const items: BulkItem[] = [];
  for (let index = 0; index < replies.length; index++) {
    const item = replies[index]?.create;
    if (typeof item?.status === 'number') items.push(item);
  }
  if (replies.length === count && items.length === count) return items;
  throw new ClusterError(
    `the reply to a bulk request does not account for its ${count} documents; check any proxy in front of the cluster`,
  );
}
