import { createHash } from 'node:crypto';
import type { Document } from './document.ts';
import { type Observer, observerFields } from './observer.ts';
import { datasetOf, envelope } from './streams.ts';

/** What the collector stream reports, and whether records may be missing because of it. */
export const NOTICE_ACTIONS = {
  'sequence-gap': true,
  'data-discarded': true,
  'socket-dropped': true,
  'collector-outage': true,
  'document-refused': true,
  'exporter-silent': true,
  'exporter-restarted': false,
  'clock-skewed': false,
} as const;

export type NoticeAction = keyof typeof NOTICE_ACTIONS;

/** Something that qualifies the records around it. Plain data. */
export interface Notice {
  readonly action: NoticeAction;
  readonly reason?: string | undefined;
  /** Whether records may be missing, where that is not as usual for its action. */
  readonly possible?: boolean | undefined;
  /** The cause and the remedy. */
  readonly message: string;
  /** The window that it concerns, in epoch ms. */
  readonly start: number;
  readonly end: number;
  /** Absent if it concerns every exporter. */
  readonly exporter?: (Observer & { readonly port?: number; readonly domain?: number }) | undefined;
  readonly lost?: { readonly records?: number; readonly messages?: number; readonly bytes?: number } | undefined;
  readonly skewMs?: number | undefined;
  readonly collector?: string | undefined;
  /** Tells this occurrence from all others of its action, and is the same when a replay meets it again. */
  readonly key: string;
}

export function noticeId(notice: Notice): string {
  return createHash('sha256').update(`${notice.action} ${notice.key}`).digest('base64url').slice(0, 20);
}

export function noticeDocument(notice: Notice, namespace: string): Document {
  const { action, exporter, skewMs } = notice;
  const start = new Date(notice.start).toISOString();
  const stream = { port: exporter?.port, domain: exporter?.domain, skew_ms: skewMs };
  return {
    '@timestamp': start,
    ...envelope('collector', namespace),
    message: notice.message,
    event: {
      kind: 'event',
      category: ['network'],
      type: ['info'],
      action,
      dataset: datasetOf('collector'),
      reason: notice.reason,
      start,
      end: new Date(notice.end).toISOString(),
    },
    agent: notice.collector === undefined ? undefined : { name: notice.collector },
    observer: exporter && observerFields(exporter),
    cgnat: {
      exporter: Object.values(stream).some((value) => value !== undefined) ? stream : undefined,
      loss: { possible: notice.possible ?? NOTICE_ACTIONS[action], ...notice.lost },
    },
  };
}
