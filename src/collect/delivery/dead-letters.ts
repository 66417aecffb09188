import type { BulkItem } from '../../cluster/bulk.ts';
import { reasonOf } from '../../cluster/error.ts';
import type { Document } from '../../ecs/document.ts';
import { LEASE_ACTIONS } from '../../ecs/lease.ts';
import { NOTICE_ACTIONS, type Notice } from '../../ecs/notice.ts';
import { STATEMENT } from '../../ecs/statement.ts';
import { DATA_FORMAT } from '../journal/format.ts';

/** A document that the cluster refused for good: one line of a dead-letter file. */
export interface DeadLetter {
  readonly version: number;
  readonly refused_at: string;
  readonly status: number;
  readonly reason: string;
  readonly index: string;
  readonly id: string;
  readonly document: Document;
}

/** The part of a record's id that all the records of its message share. */
const MESSAGE_ID_LENGTH = 16;
const FAILURE_STORE = "it was put in the stream's failure store, which has the reason";

/** `item` is an action line and a document line. */
export function deadLetter(item: Buffer, { status, error }: BulkItem): DeadLetter {
  const [action = '', document = ''] = item.toString().split('\n');
  const { _index: index, _id: id } = JSON.parse(action).create;
  const reason = error ? reasonOf(error) : FAILURE_STORE;
  const refused_at = new Date().toISOString();
  return { version: DATA_FORMAT, refused_at, status, reason, index, id, document: JSON.parse(document) };
}

/**
 * One notice for each message, as batches fall differently after a restart and messages do not. A refused notice gets
 * none, or that could go on for ever.
 */
export function refusalNotices(letters: readonly DeadLetter[], kept: boolean): Notice[] {
  const notices = new Map<string, Notice>();
  const remedy = kept ? 'mend the cause and run cgnat replay' : 'there was no room to keep them as dead letters';
  for (const { id, reason, document } of letters) {
    if (document.event.action in NOTICE_ACTIONS) continue;
    // A lease or a statement is no translation, so its loss leaves no gap in them.
    if (document.event.action in LEASE_ACTIONS || document.event.action === STATEMENT) continue;
    const message = id.slice(0, MESSAGE_ID_LENGTH);
    const earlier = notices.get(message);
    const time = Date.parse(document['@timestamp']);
    const [address] = [document.observer?.ip ?? []].flat();
    const pack = document.cgnat?.pack;
    notices.set(message, {
      action: 'document-refused',
      reason: kept ? 'dead-letter' : 'not-kept',
      message: `the cluster refused documents (${reason.slice(0, 500)}); ${remedy}`,
      // A delete proves a holding back to its start.
      start: Math.min(earlier?.start ?? time, time, Date.parse(document.event.start ?? document['@timestamp'])),
      end: Math.max(earlier?.end ?? time, pack ? Date.parse(document.event.end as string) : time),
      exporter: address === undefined ? undefined : { address, name: document.observer?.name },
      lost: { records: (earlier?.lost?.records ?? 0) + (pack?.count ?? 1) },
      key: earlier && earlier.key < id ? earlier.key : id,
    });
  }
  return [...notices.values()];
}
