import type { JSX } from 'preact';
import { capitalised } from '../words.ts';

/** An account's name is not broken at a hyphen, where it could be misread. */
export function Summary({ text }: { text: string }): JSX.Element {
  const parts = capitalised(text).split(/(?<!\S)(\S+-\S+)/);
  return (
    <>
      {parts.map((part, index) =>
        index % 2 === 1 ? (
          <span key={index} class="word">
            {part}
          </span>
        ) : (
          part
        ),
      )}
    </>
  );
}
