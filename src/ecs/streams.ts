import { FAILURE_ACTIONS, type NatEvent, NOT_UNDERSTOOD } from '../decode/nat/event.ts';

export const ECS_VERSION = '9.4.0';

/** The version of the documents' format, which each stream's mapping records. */
export const DOCUMENT_FORMAT = 1;

export const STREAMS = ['translation', 'failure', 'collector', 'audit', 'account'] as const;
/** Only where setup was asked for an archive: packs, and those documents of sessions that go before their packs do. */
export const ARCHIVE_STREAMS = ['session', 'archive'] as const;
export const ALL_STREAMS = [...STREAMS, ...ARCHIVE_STREAMS] as const;
export type StreamKind = (typeof ALL_STREAMS)[number];

/** The session stream has the translation stream's very documents, mappings and settings. */
export function holdsTranslations(kind: StreamKind): boolean {
  return kind === 'translation' || kind === 'session';
}

export function datasetOf(kind: StreamKind): string {
  return `cgnat.${kind}`;
}

export function streamName(kind: StreamKind, namespace: string): string {
  return `logs-${datasetOf(kind)}-${namespace}`;
}

export function streamOf(action: NatEvent['action']): StreamKind {
  if (action === NOT_UNDERSTOOD) return 'collector';
  return (FAILURE_ACTIONS as readonly string[]).includes(action) ? 'failure' : 'translation';
}

export interface Envelope {
  readonly ecs: { readonly version: string };
  readonly data_stream: { readonly type: 'logs'; readonly dataset: string; readonly namespace: string };
}

/** The fields that all documents of a stream share. */
export function envelope(kind: StreamKind, namespace: string): Envelope {
  return { ecs: { version: ECS_VERSION }, data_stream: { type: 'logs', dataset: datasetOf(kind), namespace } };
}
