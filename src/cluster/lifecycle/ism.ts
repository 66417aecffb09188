import type { Cluster } from '../connect.ts';
import { ClusterError, noneOn } from '../error.ts';
import { deletingStates, type IsmPolicy, ismPolicy, ismSchedule } from './ism-policy.ts';
import { type Course, type IndexPolicyState, indexLists, type Lifecycle, type Policy } from './lifecycle.ts';
import { FOREVER, type Schedule } from './schedule.ts';

const API = '/_plugins/_ism';

interface Stored {
  _seq_no: number;
  _primary_term: number;
  policy: IsmPolicy;
}

interface Explained {
  policy_id?: string | null;
  'index.plugins.index_state_management.policy_id'?: string | null;
  policy?: IsmPolicy;
  enabled?: boolean | null;
  policy_completed?: boolean;
  state?: { name?: string };
  transition_to?: string;
  action?: { failed?: boolean };
  retry_info?: { failed?: boolean };
  info?: { message?: string; cause?: string };
}

interface Outcome {
  failures?: boolean;
  failed_indices?: { index_name: string; reason: string }[];
}

/** OpenSearch's index state management. Each index keeps a copy of its policy, which only `attach` replaces. */
export class Ism implements Lifecycle {
  readonly name = 'ISM';
  readonly #cluster: Cluster;

  constructor(cluster: Cluster) {
    this.#cluster = cluster;
  }

  /** None: the policy names the stream instead. */
  indexSettings(): Record<string, string> {
    return {};
  }

  async read(stream: string): Promise<Policy | undefined> {
    const path = `${API}/policies/${stream}`;
    const stored = await this.#stored(stream);
    if (!stored) return undefined;
    const query = { if_seq_no: stored._seq_no, if_primary_term: stored._primary_term };
    return {
      ...ismSchedule(stored.policy),
      update: (schedule) =>
        this.#cluster.request({ method: 'PUT', path, query, body: ismPolicy(stream, schedule, stored.policy) }),
    };
  }

  async create(stream: string, schedule: Schedule): Promise<void> {
    await this.#cluster.request({
      method: 'PUT',
      path: `${API}/policies/${stream}`,
      body: ismPolicy(stream, schedule),
    });
  }

  async foresee(stream: string, schedule: Schedule): Promise<Course> {
    return ismSchedule(ismPolicy(stream, schedule, (await this.#stored(stream))?.policy).policy);
  }

  async explain(stream: string): Promise<IndexPolicyState[]> {
    const reply = await this.#cluster.request<Record<string, Explained | number>>({
      method: 'GET',
      path: `${API}/explain/${stream}`,
      query: { show_policy: true, size: 10_000 },
    });
    return Object.entries(reply).flatMap(([index, state]) =>
      typeof state === 'object' ? management(index, state) : [],
    );
  }

  async attach(stream: string, indices: readonly IndexPolicyState[]): Promise<void> {
    const body = { policy_id: stream };
    await this.#call(
      'change_policy',
      indices.filter(({ policy, detached }) => policy && !detached),
      body,
    );
    await this.#call(
      'remove',
      indices.filter(({ policy, detached }) => policy && detached),
    );
    await this.#call(
      'add',
      indices.filter(({ policy, detached }) => !policy || detached),
      body,
    );
  }

  #stored(stream: string): Promise<Stored | undefined> {
    return this.#cluster.request<Stored>({ method: 'GET', path: `${API}/policies/${stream}` }).catch(noneOn(404));
  }

  /** These fail with HTTP 200. */
  async #call(action: string, indices: readonly IndexPolicyState[], body?: { policy_id: string }): Promise<void> {
    for (const list of indexLists(indices)) {
      const outcome = await this.#cluster.request<Outcome>({ method: 'POST', path: `${API}/${action}/${list}`, body });
      if (!outcome.failures) continue;
      const reasons = outcome.failed_indices?.map(({ index_name, reason }) => `${index_name}: ${reason}`) ?? [];
      throw new ClusterError(
        `ISM's ${action} failed, so the retention is not in force on every index; run cgnat setup again\n${reasons.join('\n')}`,
      );
    }
  }
}

function management(index: string, explained: Explained): IndexPolicyState {
  const { policy, state, transition_to, info } = explained;
  const failed = explained.action?.failed || explained.retry_info?.failed;
  const deleting = policy && deletingStates(policy).some((name) => name === state?.name || name === transition_to);
  return {
    index,
    policy: explained.policy_id ?? explained['index.plugins.index_state_management.policy_id'] ?? undefined,
    retention: explained.policy_completed ? FOREVER : policy && ismSchedule(policy).retention,
    // A job that has ended never takes up a change, and an index that is already due stays due after one.
    detached: Boolean(explained.enabled === false || explained.policy_completed || failed || deleting),
    failure: failed ? [info?.message, info?.cause].filter(Boolean).join(': ') || 'no reason is given' : undefined,
  };
}
