import { deletes, does, isUnconditional, type State, StateGraph } from './ism-states.ts';
import { type Course, unfitPolicy } from './lifecycle.ts';
import { FOREVER, inWords, MAX_SHARD_SIZE, parseTimeValue, type Schedule, timeValue } from './schedule.ts';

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

/** After these an index is no longer in its data stream, or not under that name. */
const MOVES_AWAY = ['cold_migration', 'convert_index_to_remote'];

export function deletingStates({ states = [] }: IsmPolicy): string[] {
  return states.filter(deletes).map(({ name }) => name);
}

/** The state that rolls an index over, if every new index goes straight there. */
function rollingState(graph: StateGraph, state: State | undefined, passed: readonly State[] = []): State | undefined {
  if (!state || passed.includes(state)) return undefined;
  if (does(state, 'rollover')) return state;
  const [target, way] = graph.next(state)[0] ?? [];
  return way && isUnconditional(way) ? rollingState(graph, target, [...passed, state]) : undefined;
}

/** What a policy really does, found by following its transitions. */
export function ismSchedule({ states = [], default_state }: IsmPolicy): Course {
  const graph = new StateGraph(states);
  const first = graph.named(default_state) ?? { name: '' };
  const rollover = rollingState(graph, first)?.actions?.find((action) => action.rollover)?.rollover;
  const latest = graph.latestDeletion(first);
  const retention = graph.soonestDeletion(first);
  const reached = [first, ...graph.after(first)];
  const late = reached.flatMap((state) =>
    graph
      .next(state)
      .filter(([, { conditions }]) => parseTimeValue(conditions?.min_rollover_age ?? '0s') > latest)
      .map(([{ name }]) => `deletes an index before it reaches the state "${name}"`),
  );
  const hidden = reached
    .filter((state) => does(state, 'close', ...MOVES_AWAY) && !deletes(state))
    .map(({ name }) => `puts an index where lookups cannot read it, in the state "${name}"`);
  return { rollover: parseTimeValue(rollover?.min_index_age), retention, latest, notes: [...late, ...hidden] };
}

/** The states that need a transition to the deletion: each in which an index can be when its time is up. */
function lastStates(stream: string, graph: StateGraph, rolling: State, retention: number): Set<State> {
  const last = new Set<State>();
  const visit = (state: State, entered: number): void => {
    const later = [...graph.after(state)];
    if (later.includes(state)) throw unfitPolicy(stream, `its transitions lead back to the state "${state.name}"`);
    if (does(state, ...MOVES_AWAY)) {
      throw unfitPolicy(stream, `its state "${state.name}" moves an index out of the data stream`);
    }
    const left = graph.leftBy(state, entered);
    if (left > retention) {
      last.add(state);
      const skipped = later.find((each) => does(each, 'snapshot'));
      if (skipped) {
        const fault = `an index could be deleted after ${inWords(retention)} without the snapshot of its state "${skipped.name}"`;
        throw unfitPolicy(stream, fault);
      }
    }
    for (const [target] of graph.next(state)) visit(target, Math.min(left, retention));
  };
  visit(rolling, 0);
  return last;
}

function withRollover({ actions = [] }: State, rollover: number): NonNullable<State['actions']> {
  const age = { min_index_age: timeValue(rollover) };
  return actions.map((action) =>
    action.rollover
      ? { retry: RETRY, ...action, rollover: { min_primary_shard_size: MAX_SHARD_SIZE, ...action.rollover, ...age } }
      : action,
  );
}

/** The body that stores a policy. Throws if the base has a shape in which the schedule cannot be made to hold. */
export function ismPolicy(stream: string, { rollover, retention }: Schedule, base = FRESH): { policy: IsmPolicy } {
  const deleting = deletingStates(base);
  if (deleting.length > 1) throw unfitPolicy(stream, `several of its states delete (${deleting.join(', ')})`);
  if (base.states?.some(({ actions }) => actions?.some((action) => action.rollover?.any_of))) {
    throw unfitPolicy(stream, 'its rollover has groups of conditions');
  }
  const states = (base.states ?? [])
    .filter((state) => !deletes(state))
    .map((state) => ({
      name: state.name,
      actions: withRollover(state, rollover),
      transitions: (state.transitions ?? []).filter(({ state_name }) => !deleting.includes(state_name)),
    }));
  const graph = new StateGraph(states);
  const rolling = rollingState(graph, graph.named(base.default_state));
  if (!rolling) throw unfitPolicy(stream, 'a new index does not go straight to a state that rolls it over');
  const {
    policy_id: _id,
    last_updated_time: _time,
    schema_version: _schema,
    ...others
  } = base as Record<string, unknown>;
  const kept = { ...others, states, ism_template: [{ index_patterns: [stream], priority: PRIORITY }] };
  if (retention === FOREVER) return { policy: kept };

  const end = base.states?.find(deletes) ?? {
    name: graph.named('delete') ? 'cgnat_delete' : 'delete',
    actions: [{ retry: RETRY, delete: {} }],
    transitions: [],
  };
  const way = { state_name: end.name, conditions: { min_rollover_age: timeValue(retention) } };
  // Listed last, so that an overdue index still passes through the states on its way.
  for (const state of lastStates(stream, graph, rolling, retention)) state.transitions?.push(way);
  return { policy: { ...kept, states: [...states, end] } };
}
