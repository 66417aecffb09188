import { setTimeout } from 'node:timers/promises';
import { connect } from '../../cluster/connect.ts';
import { settingsSchema } from '../../config/schema.ts';
import type { Document } from '../../ecs/document.ts';
import { NOTICE_ACTIONS } from '../../ecs/notice.ts';
import { type StreamKind, streamName } from '../../ecs/streams.ts';

const PATIENCE_MS = 90_000;
const NOTICES = { terms: { 'event.action': Object.keys(NOTICE_ACTIONS) } };

interface Reply {
  hits: { hits: { _source: Document }[] };
  aggregations: { actions: { buckets: { key: string; doc_count: number }[] } };
}

export interface Arrivals {
  readonly byAction: ReadonlyMap<string, number>;
  readonly events: number;
  readonly sample: Document | undefined;
  readonly notices: readonly Document[];
}

/** What the cluster holds, once every one of `sent` events is there or counted as lost, or patience has run out. */
export async function awaitArrivals(url: string, sent: number, signal: AbortSignal): Promise<Arrivals> {
  const settings = settingsSchema.parse({ url });
  const cluster = connect(settings);
  const search = async (size: number, kinds: StreamKind[], query?: object): Promise<Reply> => {
    const streams = kinds.map((kind) => streamName(kind, settings.namespace)).join();
    await cluster.request({ method: 'POST', path: `/${streams}/_refresh` });
    const body = { size, query, aggs: { actions: { terms: { field: 'event.action', size: 20 } } } };
    return cluster.request<Reply>({ method: 'POST', path: `/${streams}/_search`, body });
  };
  try {
    for (const deadline = Date.now() + PATIENCE_MS; ; await setTimeout(500, undefined, { signal })) {
      const { buckets } = (await search(0, ['translation', 'failure'])).aggregations.actions;
      const events = buckets.reduce((sum, bucket) => sum + bucket.doc_count, 0);
      const notices = (await search(100, ['collector'], NOTICES)).hits.hits.map((hit) => hit._source);
      const lost = notices.reduce((sum, notice) => sum + (notice.cgnat?.loss?.records ?? 0), 0);
      if (events + lost < sent && Date.now() < deadline) continue;
      const sample = (await search(1, ['translation'])).hits.hits[0]?._source;
      const byAction = new Map(buckets.map((bucket) => [bucket.key, bucket.doc_count]));
      return { byAction, events, sample, notices };
    }
  } finally {
    await cluster.close();
  }
}
