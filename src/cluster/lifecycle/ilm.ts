import type { Cluster } from '../connect.ts';
import { noneOn } from '../error.ts';
import { type IndexPolicyState, indexLists, type Lifecycle, type Policy } from './lifecycle.ts';
import { FOREVER, MAX_SHARD_SIZE, parseTimeValue, type Schedule, timeValue } from './schedule.ts';

interface Phase {
  min_age?: string;
  actions?: { rollover?: { max_age?: string }; delete?: object };
}

interface IlmPolicy {
  phases?: { hot?: Phase; delete?: Phase };
}

interface Explained {
  policy?: string;
  step?: string;
  step_info?: { reason?: string };
}

/** The body that stores a policy. ILM counts `min_age` from the rollover. */
export function ilmPolicy({ rollover, retention }: Schedule, base: IlmPolicy = {}): { policy: IlmPolicy } {
  const { hot, delete: last, ...between } = base.phases ?? {};
  const conditions = {
    max_primary_shard_size: MAX_SHARD_SIZE,
    ...hot?.actions?.rollover,
    max_age: timeValue(rollover),
  };
  const phases = {
    hot: { ...hot, actions: { ...hot?.actions, rollover: conditions } },
    ...between,
    ...(retention !== FOREVER && {
      delete: { min_age: timeValue(retention), actions: { delete: {}, ...last?.actions } },
    }),
  };
  return { policy: { ...base, phases } };
}

export function ilmSettings(stream: string): Record<string, string> {
  return { 'index.lifecycle.name': stream };
}

/** Elasticsearch's index lifecycle management. An index reads a changed policy itself before its next phase. */
export class Ilm implements Lifecycle {
  readonly name = 'ILM';
  readonly indexSettings = ilmSettings;
  readonly #cluster: Cluster;

  constructor(cluster: Cluster) {
    this.#cluster = cluster;
  }

  async read(stream: string): Promise<Policy | undefined> {
    const reply = await this.#cluster
      .request<Record<string, { policy: IlmPolicy }>>({ method: 'GET', path: `/_ilm/policy/${stream}` })
      .catch(noneOn(404));
    const policy = reply?.[stream]?.policy;
    if (!policy) return undefined;
    const { hot, delete: last } = policy.phases ?? {};
    return {
      rollover: parseTimeValue(hot?.actions?.rollover?.max_age),
      retention: last?.actions?.delete ? parseTimeValue(last.min_age ?? '0s') : FOREVER,
      update: (schedule) => this.#store(stream, ilmPolicy(schedule, policy)),
    };
  }

  create(stream: string, schedule: Schedule): Promise<void> {
    return this.#store(stream, ilmPolicy(schedule));
  }

  async explain(stream: string): Promise<IndexPolicyState[]> {
    const { indices = {} } = await this.#cluster.request<{ indices?: Record<string, Explained> }>({
      method: 'GET',
      path: `/${stream}/_ilm/explain`,
    });
    return Object.entries(indices).map(([index, { policy, step, step_info }]) => ({
      index,
      policy: policy || undefined,
      failure: step === 'ERROR' ? (step_info?.reason ?? 'no reason is given') : undefined,
    }));
  }

  async attach(stream: string, indices: readonly IndexPolicyState[]): Promise<void> {
    // Elastic warns that a policy set over another can leave the old one's phase running.
    for (const list of indexLists(indices.filter(({ policy }) => policy))) {
      await this.#cluster.request({ method: 'POST', path: `/${list}/_ilm/remove` });
    }
    for (const list of indexLists(indices)) {
      await this.#cluster.request({ method: 'PUT', path: `/${list}/_settings`, body: ilmSettings(stream) });
    }
  }

  async #store(stream: string, body: object): Promise<void> {
    await this.#cluster.request({ method: 'PUT', path: `/_ilm/policy/${stream}`, body });
  }
}
