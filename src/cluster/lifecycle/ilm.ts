import type { Cluster } from '../connect.ts';
import { noneOn } from '../error.ts';
import {
  type Course,
  type IndexPolicyState,
  indexLists,
  type Lifecycle,
  type Policy,
  unfitPolicy,
} from './lifecycle.ts';
import { FOREVER, inWords, MAX_SHARD_SIZE, parseTimeValue, type Schedule, timeValue } from './schedule.ts';

interface Phase {
  min_age?: string;
  actions?: {
    rollover?: { max_age?: string; min_age?: string; [condition: string]: unknown };
    delete?: object;
    wait_for_snapshot?: { policy?: string };
  };
}

interface IlmPolicy {
  phases?: { hot?: Phase; warm?: Phase; cold?: Phase; frozen?: Phase; delete?: Phase };
}

interface Explained {
  policy?: string;
  lifecycle_date_millis?: number;
  step?: string;
  step_info?: { reason?: string };
}

/** The phase that begins last before the deletion. Phases run in a fixed order, and none is skipped. */
function lastTier({ phases = {} }: IlmPolicy): { name: string; begins: number } {
  return (['warm', 'cold', 'frozen'] as const)
    .map((name) => ({ name, begins: parseTimeValue(phases[name]?.min_age ?? '0s') }))
    .reduce((last, tier) => (tier.begins >= last.begins ? tier : last));
}

/** What a policy really does. */
export function ilmSchedule(policy: IlmPolicy): Course {
  const { hot, delete: last } = policy.phases ?? {};
  const { max_age, min_age = '0s', ...others } = hot?.actions?.rollover ?? {};
  // Each least amount must be met, however old the index is. An empty index keeps no record waiting.
  const waits = Object.entries(others).some(
    ([name, value]) => name.startsWith('min_') && !/^[01]$/.test(String(value)),
  );
  const age = last?.actions?.delete ? parseTimeValue(last.min_age ?? '0s') : FOREVER;
  const snapshots = last?.actions?.wait_for_snapshot?.policy;
  return {
    rollover: waits ? FOREVER : Math.max(parseTimeValue(max_age), parseTimeValue(min_age)),
    retention: Math.max(age, lastTier(policy).begins),
    notes: snapshots ? [`deletes later than these figures say, as it waits for a snapshot by "${snapshots}"`] : [],
  };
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
    const policy = await this.#stored(stream);
    return policy && { ...ilmSchedule(policy), update: (schedule) => this.#store(stream, ilmPolicy(schedule, policy)) };
  }

  create(stream: string, schedule: Schedule): Promise<void> {
    return this.#store(stream, ilmPolicy(schedule));
  }

  async foresee(stream: string, schedule: Schedule): Promise<Course> {
    const { policy } = ilmPolicy(schedule, await this.#stored(stream));
    const { name, begins } = lastTier(policy);
    // Elasticsearch would refuse it too, but only after the streams before this one had been changed.
    if (begins > schedule.retention) {
      const fault = `its ${name} phase begins after ${inWords(begins)}, and the deletion would after ${inWords(schedule.retention)}`;
      throw unfitPolicy(stream, fault);
    }
    return ilmSchedule(policy);
  }

  async explain(stream: string): Promise<IndexPolicyState[]> {
    const { indices = {} } = await this.#cluster.request<{ indices?: Record<string, Explained> }>({
      method: 'GET',
      path: `/${stream}/_ilm/explain`,
    });
    return Object.entries(indices).map(([index, { policy, step, step_info, lifecycle_date_millis }]) => ({
      index,
      policy: policy || undefined,
      agedFrom: lifecycle_date_millis,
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

  async #stored(stream: string): Promise<IlmPolicy | undefined> {
    const reply = await this.#cluster
      .request<Record<string, { policy: IlmPolicy }>>({ method: 'GET', path: `/_ilm/policy/${stream}` })
      .catch(noneOn(404));
    return reply?.[stream]?.policy;
  }

  async #store(stream: string, body: object): Promise<void> {
    await this.#cluster.request({ method: 'PUT', path: `/_ilm/policy/${stream}`, body });
  }
}
