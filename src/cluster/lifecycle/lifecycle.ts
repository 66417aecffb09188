import { Failure } from '../../errors.ts';
import type { Schedule } from './schedule.ts';

/** What a policy really does, with all that an operator has added to it. */
export interface Course extends Schedule {
  /** What the operator may not expect. Each completes "the policy …". */
  readonly notes: readonly string[];
}

/** A stored policy. */
export interface Policy extends Course {
  /** Changes its rollover and deletion, and keeps whatever else an operator has added, such as a warm tier. */
  update(schedule: Schedule): Promise<void>;
}

/** How one backing index is managed. */
export interface IndexPolicyState {
  readonly index: string;
  readonly policy: string | undefined;
  /** By the index's own copy of the policy, where the engine keeps one. */
  readonly retention?: number | undefined;
  /** The time from which the engine counts its age, if it says. */
  readonly agedFrom?: number | undefined;
  /** It has left the course on which a changed policy would reach it. */
  readonly detached?: boolean;
  /** Why its last step failed. */
  readonly failure?: string | undefined;
}

/** ILM, ISM or the data stream lifecycle. A stream's policy has the stream's name. */
export interface Lifecycle {
  readonly name: 'ILM' | 'ISM' | 'data stream lifecycle';
  /** The policy is a property of the stream, and so can be stored only once that exists. */
  readonly partOfStream?: boolean;
  /** Where the engine chooses the rollover age itself. */
  readonly rolloverFor?: (retention: number) => number;
  /** What an index template needs so that new indices are managed. */
  indexSettings(stream: string): Record<string, string>;
  read(stream: string): Promise<Policy | undefined>;
  create(stream: string, schedule: Schedule): Promise<void>;
  /** What would be in force once that schedule was stored. Throws if the stored policy cannot take it. */
  foresee(stream: string, schedule: Schedule): Promise<Course>;
  explain(stream: string): Promise<IndexPolicyState[]>;
  /** Puts indices under the stream's policy as it now stands. */
  attach(stream: string, indices: readonly IndexPolicyState[]): Promise<void>;
}

export function unfitPolicy(stream: string, fault: string): Failure {
  return new Failure(
    `cannot set the retention in the policy ${stream}, as ${fault}; nothing was changed. ` +
      'Edit that policy, or delete it for setup to make a new one',
  );
}

/** Index names between commas, few enough at a time for a request line of 4 kB. */
export function indexLists(indices: readonly IndexPolicyState[]): string[] {
  const size = 20;
  return Array.from({ length: Math.ceil(indices.length / size) }, (_, at) =>
    indices
      .slice(at * size, (at + 1) * size)
      .map(({ index }) => encodeURIComponent(index))
      .join(),
  );
}
