import type { Cluster } from '../../cluster/connect.ts';
import { findStreams, refreshStreams } from '../../cluster/streams.ts';
import type { Delivery } from '../../collect/delivery/delivery.ts';
import { streamName } from '../../ecs/streams.ts';
import { Failure } from '../../errors.ts';
import { bucketsOf, searchIndex } from '../reader/cluster/multi-search.ts';
import { none, toQuery } from '../reader/filter.ts';
import { type Period, spanOf } from '../reader/period.ts';
import { recordOf } from '../reader/record.ts';
import { Scan } from '../reader/scan.ts';
import type { Source } from '../reader/source.ts';
import { SESSIONS } from './backfill.ts';

/** A backing index of the translation stream that takes no more writes. Its period is that of its sessions. */
export interface OldIndex extends Period {
  readonly name: string;
  readonly sessions: number;
  /** Blocks and bindings, which stay documents. */
  readonly others: number;
  /** With their times. */
  readonly whole: Period;
}

type Part = Readonly<{ doc_count: number } & Record<'from' | 'to', { value: number }>>;

/** Those that hold sessions. Ask before the documents are packed, so that all they hold is then seen. */
export async function oldIndices(cluster: Cluster, namespace: string): Promise<OldIndex[]> {
  const [stream] = await findStreams(cluster, [streamName('translation', namespace)]);
  const indices: OldIndex[] = [];
  for (const { index_name: name } of stream?.indices.slice(0, -1) ?? []) {
    const index = await describe(cluster, name).catch((error: unknown) => {
      if ((error as { type?: string }).type !== 'index_closed_exception') throw error;
    });
    if (index?.sessions) indices.push(index);
  }
  return indices;
}

/** Deletes an index whose sessions are all in packs, once its other records are in the index that takes the writes. */
export async function retire(cluster: Cluster, namespace: string, delivery: Delivery, index: OldIndex): Promise<void> {
  const { name, sessions, others } = index;
  const { counts } = delivery.sender;
  const before = counts.created + counts.duplicate;
  const source: Pick<Source, 'find'> = {
    find: async ({ filter }, size, order) => {
      const { hits } = await searchIndex(cluster, name, {
        query: toQuery(filter),
        size,
        sort: order && [{ '@timestamp': order }],
      });
      return hits?.hits.map(({ _id, _source }) => recordOf(_id, _source)) ?? [];
    },
  };
  for await (const page of new Scan(source, { streams: ['translation'], filter: none(SESSIONS) }, 'asc').pages()) {
    for (const { id, document } of page) {
      delivery.batch.addDocument('translation', JSON.stringify(id).slice(1, -1), { ...document, _id: undefined });
      // It outlasts its first seal, which has counted it.
      delivery.sealer.notCreated(id, 'duplicate');
      if (delivery.batch.full) await delivery.flush();
    }
  }
  await delivery.finish();
  await refreshStreams(cluster, [streamName('translation', namespace)]);
  const moved = counts.created + counts.duplicate - before;
  const now = await describe(cluster, name);
  if (now.sessions !== sessions || now.others !== others) {
    throw new Failure(`${name} has changed since it was checked, so it is kept; run this again`);
  }
  if (moved !== others) {
    throw new Failure(`only ${moved} of the ${others} blocks and bindings in ${name} could be moved, so it is kept`);
  }
  await cluster.request({ method: 'DELETE', path: `/${encodeURIComponent(name)}` });
}

async function describe(cluster: Cluster, name: string): Promise<OldIndex> {
  await refreshStreams(cluster, [encodeURIComponent(name)]);
  const field = '@timestamp';
  const aggs = { from: { min: { field } }, to: { max: { field } } };
  const found = { filters: { filters: [SESSIONS, none(SESSIONS)].map(toQuery) }, aggs };
  const [own, others] = bucketsOf<Part>(await searchIndex(cluster, name, { size: 0, aggs: { found } })) as [Part, Part];
  const periodOf = ({ from, to }: Part): Period => ({ from: from.value, to: to.value });
  const whole = spanOf([own, others].filter((part) => part.doc_count > 0).map(periodOf));
  return { name, sessions: own.doc_count, others: others.doc_count, ...periodOf(own), whole };
}
