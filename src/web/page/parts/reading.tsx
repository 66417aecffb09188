import type { JSX } from 'preact';
import type { Reading } from '../../batches/asking.ts';
import { givenOf, whenOf } from '../words.ts';

/** Stands above the button that asks. */
export function TimeAsRead({
  reading,
  label = 'The time',
}: {
  reading: Reading | undefined;
  label?: string;
}): JSX.Element {
  return (
    <div class="reading" role="status">
      {reading ? (
        <>
          <span class="hint">{label} is read as</span>
          <b>{whenOf(reading)}</b>
          <span class="hint">from {givenOf(reading)}</span>
        </>
      ) : (
        <span class="hint">How the time is read shows here, before you ask.</span>
      )}
    </div>
  );
}
