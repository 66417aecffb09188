import type { Settings } from '../../config/schema.ts';
import { streamName } from '../../ecs/streams.ts';
import { UsageError } from '../../errors.ts';
import { ARCHIVE_OFF, type Archiving } from '../archiving.ts';
import type { Cluster } from '../connect.ts';
import { FOREVER } from '../lifecycle/schedule.ts';
import { mappingsOf, type StreamOnEngine } from './mappings.ts';
import type { Step } from './step.ts';

/** What is not given stays as it is. Undefined if there is no archive, and none is wanted. `retention` is in force. */
export function chooseArchiving(
  { archive, documents_for }: Settings,
  before: Archiving | undefined,
  retention: number,
): Archiving | undefined {
  if (!(archive ?? before?.packs)) {
    if (documents_for === undefined || documents_for === FOREVER) return before && ARCHIVE_OFF;
    throw new UsageError('--documents-for needs --archive, or the sessions would be gone with their documents');
  }
  const documentsFor = documents_for ?? before?.documentsFor ?? FOREVER;
  return { packs: true, documentsFor: documentsFor >= retention ? FOREVER : documentsFor };
}

/** A template reaches only later indices, and a choice is read from the one that takes the writes. */
export function choiceStep(cluster: Cluster, target: StreamOnEngine, choice: string, unchanged: boolean): Step {
  const stream = streamName(target.kind, target.namespace);
  const subject = `${choice}, in ${stream}`;
  if (unchanged) return { subject, action: 'keep' };
  const body = { _meta: mappingsOf(target)._meta };
  const request = { method: 'PUT', path: `/${stream}/_mapping`, query: { write_index_only: true }, body } as const;
  return { subject, action: 'update', apply: () => cluster.request(request) };
}
