import { FOREVER, parseTimeValue } from './schedule.ts';

// ISM runs a state's actions, then takes the first of its transitions whose condition holds. The order in which the
// states are listed means nothing. Times here are counted from the rollover.

export interface Transition {
  state_name: string;
  /** At most one. Those that are no age, such as a size or a cron, may hold at any time or never. */
  conditions?: { min_rollover_age?: string; min_index_age?: string; min_state_age?: string };
}

export interface State {
  name: string;
  actions?: { rollover?: { min_index_age?: string; any_of?: object }; [action: string]: unknown }[];
  transitions?: Transition[];
}

export function does({ actions = [] }: State, ...names: string[]): boolean {
  return actions.some((action) => names.some((name) => name in action));
}

/** `cold_delete` is Amazon's, for an index in its cold storage. */
export function deletes(state: State): boolean {
  return does(state, 'delete', 'cold_delete');
}

export function isUnconditional({ conditions = {} }: Transition): boolean {
  return Object.keys(conditions).length === 0;
}

/** None after one with no condition is ever tried. */
function tried({ transitions = [] }: State): Transition[] {
  return transitions.slice(0, transitions.findIndex(isUnconditional) + 1 || undefined);
}

/** When a transition can first hold. An index may be of any age when it rolls over. */
function opens({ conditions = {} }: Transition, entered: number): number {
  const { min_rollover_age = '0s', min_state_age = '0s' } = conditions;
  return Math.max(parseTimeValue(min_rollover_age), entered + parseTimeValue(min_state_age));
}

/** When it is sure to hold. */
function due(transition: Transition, entered: number): number {
  if (isUnconditional(transition)) return entered;
  const { min_rollover_age, min_index_age, min_state_age } = transition.conditions ?? {};
  if (min_state_age) return entered + parseTimeValue(min_state_age);
  return Math.max(entered, parseTimeValue(min_rollover_age ?? min_index_age));
}

/** The ways through one policy's states. */
export class StateGraph {
  readonly #states: ReadonlyMap<string, State>;

  constructor(states: readonly State[]) {
    this.#states = new Map(states.map((state) => [state.name, state]));
  }

  named(name: string | undefined): State | undefined {
    return this.#states.get(name ?? '');
  }

  /** Each state that can follow, with the transition to it. */
  next(state: State): (readonly [State, Transition])[] {
    return tried(state).flatMap((transition) => {
      const target = this.named(transition.state_name);
      return target ? [[target, transition] as const] : [];
    });
  }

  /** All that can come after it; itself only if there is a way back. */
  after(state: State): Set<State> {
    const found = new Set(this.next(state).map(([target]) => target));
    for (const each of found) for (const [target] of this.next(each)) found.add(target);
    return found;
  }

  /** When an index that entered it then is sure to have left. */
  leftBy(state: State, entered: number): number {
    return Math.min(...tried(state).map((transition) => due(transition, entered)));
  }

  /** By any way at all, as an index whose jobs have stalled may take one that is otherwise overtaken. */
  soonestDeletion(state: State, entered = 0, passed: readonly State[] = []): number {
    if (deletes(state)) return entered;
    if (passed.includes(state)) return FOREVER;
    const ways = this.next(state);
    return Math.min(...ways.map(([to, way]) => this.soonestDeletion(to, opens(way, entered), [...passed, state])));
  }

  latestDeletion(state: State, entered = 0, passed: readonly State[] = []): number {
    if (deletes(state)) return entered;
    const left = this.leftBy(state, entered);
    if (left === FOREVER || passed.includes(state)) return FOREVER;
    const ways = this.next(state).filter(([, way]) => opens(way, 0) <= left);
    return Math.max(...ways.map(([to]) => this.latestDeletion(to, left, [...passed, state])));
  }
}
