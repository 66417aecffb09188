import type { JSX } from 'preact';

/** A time or an account's name is not broken at a hyphen, where it could be misread. */
export function Unbroken({ text }: { text: string }): JSX.Element {
  const parts = text.split(/(?<!\S)(\S+-\S+(?: \d\d:\S+)?)/);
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
