import type { JSX } from 'preact';
import type { ProblemBody } from '../api.ts';
import { sentence } from '../words.ts';

export function Alert({ problem }: { problem: ProblemBody | undefined }): JSX.Element | null {
  return problem ? (
    <p class="alert" role="alert">
      {sentence(problem.message)}
    </p>
  ) : null;
}
