import type { Schedule } from './schedule.ts';

/** A stored policy. */
export interface Policy extends Schedule {
  /** Changes its rollover and deletion, and keeps whatever else an operator has added, such as a warm tier. */
  update(schedule: Schedule): Promise<void>;
}

/** How one backing index is managed. */
export interface IndexPolicyState {
  readonly index: string;
  readonly policy: string | undefined;
  /** By the index's own copy of the policy, where the engine keeps one. */
  readonly retention?: number | undefined;
  /** It has left the course on which a changed policy would reach it. */
  readonly detached?: boolean;
  /** Why its last step failed. */
  readonly failure?: string | undefined;
}

/** ILM or ISM. A stream's policy has the stream's name. */
export interface Lifecycle {
  readonly name: 'ILM' | 'ISM';
  /** What an index template needs so that new indices are managed. */
  indexSettings(stream: string): Record<string, string>;
  read(stream: string): Promise<Policy | undefined>;
  create(stream: string, schedule: Schedule): Promise<void>;
  explain(stream: string): Promise<IndexPolicyState[]>;
  /** Puts indices under the stream's policy as it now stands. */
  attach(stream: string, indices: readonly IndexPolicyState[]): Promise<void>;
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
