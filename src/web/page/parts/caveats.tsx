import type { JSX } from 'preact';
import type { Gap } from '../../../inquiry/facts/gaps.ts';
import type { Note } from '../../../inquiry/facts/notes.ts';
import { Unbroken } from '../lookup/unbroken.tsx';
import { period, sentence } from '../words.ts';
import { useSome } from './table.tsx';

export function GapItem({ gap }: { gap: Gap }): JSX.Element {
  const { start, end, exporter, exporter_name: name = exporter, message } = gap;
  return (
    <li>
      <b>
        <Unbroken text={`Gap, ${period(start, end)} UTC${name ? `, in the log of ${name}` : ''}.`} />
      </b>{' '}
      <Unbroken text={sentence(message)} />
    </li>
  );
}

export function NoteItems({ notes }: { notes: readonly Note[] }): JSX.Element {
  return (
    <>
      {notes.map(({ message }) => (
        <li key={message}>
          <Unbroken text={sentence(message)} />
        </li>
      ))}
    </>
  );
}

export function Caveats({
  notes = [],
  gaps = [],
}: {
  notes?: readonly Note[];
  gaps?: readonly Gap[];
}): JSX.Element | null {
  const [some, more] = useSome(gaps, 5, 'gaps');
  return notes.length + gaps.length === 0 ? null : (
    <div class="caveats">
      <ul aria-label="Caveats">
        <NoteItems notes={notes} />
        {some.map((gap, index) => (
          <GapItem key={index} gap={gap} />
        ))}
      </ul>
      {more}
    </div>
  );
}
