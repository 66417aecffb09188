import type { JSX } from 'preact';

/** An address, a port, a time or an account's name is not broken across lines, where it could be misread. */
export function Unbroken({ text }: { text: string }): JSX.Element {
  const parts = text.split(/(?<!\S)(VRF \S+|\S*(?:\S-|[\da-f][.:–]:?(?=[\da-f]))\S+(?: \d\d:\S+)?)/);
  return (
    <>
      {parts.map((part, index) =>
        index % 2 === 1 ? (
          <span key={index} class={/^[\da-f\p{P}TZ ]{1,60}$/u.test(part) ? 'word unbroken' : 'word'}>
            {part}
          </span>
        ) : (
          part
        ),
      )}
    </>
  );
}
