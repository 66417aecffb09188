import { ARCHIVE_STREAMS, type StreamKind, streamName } from '../ecs/streams.ts';
import type { Cluster } from './connect.ts';
import { FOREVER, parseTimeValue, timeValue } from './lifecycle/schedule.ts';
import { findStreams, readMeta } from './streams.ts';

/** What setup chose for a namespace's sessions. */
export interface Archiving {
  /** False once the archive has been turned off. Its packs are then still read and kept. */
  readonly packs: boolean;
  /** In ms. Infinite: as long as the packs, in the translation stream. 0: none are written. Else in the session stream. */
  readonly documentsFor: number;
}

export const ARCHIVE_OFF: Archiving = { packs: false, documentsFor: FOREVER };

/** The choice is kept in the `_meta` of the archive stream's mapping, which needs no privilege but to see that stream. */
export interface ArchivingMeta {
  readonly packs?: boolean;
  readonly documents_for?: string;
}

export function archivingMeta({ packs, documentsFor }: Archiving): ArchivingMeta {
  return documentsFor === FOREVER ? { packs } : { packs, documents_for: timeValue(documentsFor) };
}

/** Undefined if there is no archive. */
export async function readArchiving(cluster: Cluster, namespace: string): Promise<Archiving | undefined> {
  const recorded = await readMeta(cluster, streamName('archive', namespace));
  if (!recorded) return undefined;
  const meta = recorded.archive;
  if (meta?.packs !== true) return ARCHIVE_OFF;
  // What cannot be read must not be taken for "no documents".
  const documentsFor = meta.documents_for === timeValue(0) ? 0 : parseTimeValue(meta.documents_for) || FOREVER;
  return { packs: true, documentsFor };
}

/** Those of the archive's data streams that exist. */
export async function existingArchiveStreams(cluster: Cluster, namespace: string): Promise<StreamKind[]> {
  const found = await Promise.all(ARCHIVE_STREAMS.map((kind) => findStreams(cluster, [streamName(kind, namespace)])));
  return ARCHIVE_STREAMS.filter((_, at) => found[at]?.length);
}

/** How long a collector gathers sessions. Coverage waits for the packs, so it is shorter where documents answer sooner. */
export function packPeriodOf({ documentsFor }: Archiving, setting: number | undefined): number {
  return setting ?? (documentsFor > 0 ? 30_000 : 60_000);
}

/** Whether sessions' documents go to the stream that has a shorter life. */
export function usesSessionStream({ packs, documentsFor }: Archiving): boolean {
  return packs && documentsFor > 0 && documentsFor < FOREVER;
}
