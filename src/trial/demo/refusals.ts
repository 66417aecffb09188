import type { Cluster } from '../../cluster/connect.ts';
import { streamName } from '../../ecs/streams.ts';

const TOP_SUBSCRIBERS = 3;

interface Buckets<More = object> {
  buckets: ({ key: string | number; doc_count: number } & More)[];
}

interface Reply {
  aggregations: { actions: Buckets<{ pools: Buckets; subscribers: Buckets<{ vrfs: Buckets }> }> };
}

/** A count of events, and whose they are. */
export type Share = readonly [name: string, count: number];

/** One kind of failure or quota event. Each list has its largest first. */
export interface Refusals {
  readonly action: string;
  readonly count: number;
  readonly pools: readonly Share[];
  readonly subscribers: readonly Share[];
}

/** The failure stream by pool and top subscriber, as the dashboards split it. */
export async function searchRefusals(cluster: Cluster, namespace: string): Promise<Refusals[]> {
  const pools = { terms: { field: 'cgnat.pool.name', missing: '(no name sent)' } };
  // The same address in two VRFs is two subscribers.
  const vrfs = { terms: { field: 'cgnat.subscriber.vrf', missing: -1 } };
  const subscribers = { terms: { field: 'cgnat.subscriber.ip', size: 100 }, aggs: { vrfs } };
  const { aggregations } = await cluster.request<Reply>({
    method: 'POST',
    path: `/${streamName('failure', namespace)}/_search`,
    body: { size: 0, aggs: { actions: { terms: { field: 'event.action' }, aggs: { pools, subscribers } } } },
  });
  return aggregations.actions.buckets.map((action) => ({
    action: String(action.key),
    count: action.doc_count,
    pools: action.pools.buckets.map((pool) => [String(pool.key), pool.doc_count]),
    subscribers: action.subscribers.buckets
      .flatMap(({ key: ip, vrfs }) =>
        vrfs.buckets.map(({ key: vrf, doc_count }): Share => [vrf === -1 ? `${ip}` : `${ip} (VRF ${vrf})`, doc_count]),
      )
      .sort(([, one], [, other]) => other - one)
      .slice(0, TOP_SUBSCRIBERS),
  }));
}
