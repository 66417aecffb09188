import type { Cluster } from '../connect.ts';
import { ClusterError, hasStatus } from '../error.ts';

/** What decides how many copies an index can and must have. */
export interface Topology {
  /** Absent if the account may not ask. */
  readonly dataNodes: number | undefined;
  /** The number of copies must be a multiple of this. It is 1 unless OpenSearch balances them over zones. */
  readonly zones: number;
}

/** From OpenSearch's refusal of a template, under `cluster.routing.allocation.awareness.balance`. */
export function zonesIn(error: unknown): number | undefined {
  const [, zones] = (error instanceof ClusterError && /awareness attributes \[(\d+)\]/.exec(error.message)) || [];
  return zones ? Number(zones) : undefined;
}

function unlessRefused(error: unknown): undefined {
  if (!(error instanceof ClusterError) || error.status === undefined) throw error;
}

/** By simulating a template with one copy, as hosted services need not show the settings. That stores nothing. */
async function detectZones(cluster: Cluster): Promise<number> {
  if ((await cluster.engine()).name !== 'opensearch') return 1;
  const template = { settings: { 'index.number_of_replicas': 0 } };
  const body = { index_patterns: ['logs-cgnat.simulated'], priority: 2 ** 30, template };
  return cluster.request({ method: 'POST', path: '/_index_template/_simulate', body }).then(
    () => 1,
    (error: unknown) => {
      if (hasStatus(error, 403)) throw error;
      return zonesIn(error) ?? unlessRefused(error) ?? 1;
    },
  );
}

export async function detectTopology(cluster: Cluster): Promise<Topology> {
  const health = await cluster
    .request<{ number_of_data_nodes?: number }>({ method: 'GET', path: '/_cluster/health' })
    .catch(unlessRefused);
  return { dataNodes: health?.number_of_data_nodes, zones: await detectZones(cluster) };
}
