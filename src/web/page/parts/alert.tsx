import type { JSX } from 'preact';
import type { ProblemBody } from '../api.ts';
import { sentence } from '../words.ts';

export function Alert({
  problem,
  lead,
  onRetry,
}: {
  problem: ProblemBody | undefined;
  /** What did not happen. */
  lead?: string;
  onRetry?(): void;
}): JSX.Element | null {
  return problem ? (
    <div class="alert heading">
      <p role="alert">
        {lead && <b>{lead} </b>}
        {sentence(problem.message, problem.field)}
      </p>
      {onRetry && (
        <button type="button" onClick={onRetry}>
          Try again
        </button>
      )}
    </div>
  ) : null;
}
