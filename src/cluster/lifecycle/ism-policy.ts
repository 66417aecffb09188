import { FOREVER, MAX_SHARD_SIZE, parseTimeValue, type Schedule, timeValue } from './schedule.ts';

interface State {
  name: string;
  actions?: { rollover?: { min_index_age?: string }; delete?: object }[];
  transitions?: { state_name: string; conditions?: { min_rollover_age?: string } }[];
}

export interface IsmPolicy {
  description?: string;
  default_state?: string;
  states?: State[];
}

const FRESH: IsmPolicy = {
  description: 'Rollover and retention for cgnat-ingest. Change the retention with cgnat setup.',
  default_state: 'hot',
  states: [{ name: 'hot', actions: [{ rollover: {} }] }],
};

/** Of two policies whose patterns match a new index, the higher takes it. */
const PRIORITY = 650;

/** The default is three tries in a few minutes, after which the index is left as it is for good. */
const RETRY = { count: 1000, backoff: 'constant', delay: '10m' };

export function deletingStates({ states = [] }: IsmPolicy): string[] {
  return states.filter(({ actions }) => actions?.some((action) => action.delete)).map(({ name }) => name);
}

/** A deletion on any condition but the age since rollover guarantees no time at all. */
export function ismSchedule(policy: IsmPolicy): Schedule {
  const { states = [] } = policy;
  const deleting = deletingStates(policy);
  const ages = states
    .flatMap(({ transitions = [] }) => transitions.filter(({ state_name }) => deleting.includes(state_name)))
    .map(({ conditions }) => parseTimeValue(conditions?.min_rollover_age ?? '0s'));
  const rollover = states.flatMap(({ actions = [] }) => actions).find((action) => action.rollover)?.rollover;
  return { rollover: parseTimeValue(rollover?.min_index_age), retention: Math.min(...ages) };
}

/** The body that stores a policy. Deletion follows the last of the base's other states. */
export function ismPolicy(stream: string, { rollover, retention }: Schedule, base = FRESH): { policy: object } {
  const deleting = deletingStates(base);
  const states = (base.states ?? [])
    .filter(({ name }) => !deleting.includes(name))
    .map(({ name, actions = [], transitions = [] }) => ({
      name,
      actions: actions.map((action) => {
        const conditions = {
          min_primary_shard_size: MAX_SHARD_SIZE,
          ...action.rollover,
          min_index_age: timeValue(rollover),
        };
        return action.rollover ? { retry: RETRY, ...action, rollover: conditions } : action;
      }),
      transitions: transitions.filter(({ state_name }) => !deleting.includes(state_name)),
    }));
  const last = base.states?.find(({ name }) => name === deleting[0]) ?? {
    name: 'delete',
    actions: [{ retry: RETRY, delete: {} }],
    transitions: [],
  };
  if (retention !== FOREVER) {
    states.at(-1)?.transitions.push({ state_name: last.name, conditions: { min_rollover_age: timeValue(retention) } });
  }
  const {
    policy_id: _id,
    last_updated_time: _time,
    schema_version: _schema,
    ...kept
  } = base as Record<string, unknown>;
  const ism_template = [{ index_patterns: [stream], priority: PRIORITY }];
  return { policy: { ...kept, states: retention === FOREVER ? states : [...states, last], ism_template } };
}
