import type { JSX } from 'preact';
import type { RowVerdict } from '../../batches/row.ts';

/** Each has a shape as well as a colour. */
export const VERDICTS: Readonly<Record<RowVerdict, { label: string; mark: string; meaning: string }>> = {
  certain: {
    label: 'Certain',
    mark: 'M3.5 8.5l3 3 6-7',
    meaning: 'The log proves that one subscriber had it at that time, and no gap or clock error could hide another.',
  },
  probable: {
    label: 'Probable',
    mark: 'M2.5 9c2-5 3.5-2.5 5.5-1s3.5 3 5.5-1.5',
    meaning: 'One subscriber was found, but the records do not prove that it was them and nobody else.',
  },
  ambiguous: {
    label: 'Ambiguous',
    mark: 'M8 14V9L3.5 3M8 9l4.5-6',
    meaning: 'Several subscribers fit. All are listed, and none may be named on this alone.',
  },
  none: {
    label: 'No holder',
    mark: 'M3.5 8h9',
    meaning: 'No record shows anyone. Where the log has a gap, there may still have been someone.',
  },
  error: { label: 'Not read', mark: 'M4 4l8 8M12 4l-8 8', meaning: 'The request could not be read.' },
};

export function Verdict({ verdict }: { verdict: RowVerdict }): JSX.Element {
  return (
    <span class={`verdict ${verdict}`}>
      <svg viewBox="0 0 16 16" aria-hidden="true">
        <path d={VERDICTS[verdict].mark} />
      </svg>
      {VERDICTS[verdict].label}
    </span>
  );
}
