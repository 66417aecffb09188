import type { ComponentChildren, JSX } from 'preact';
import { useState } from 'preact/hooks';
import { number } from '../words.ts';

export type Columns<Item> = Readonly<Record<string, (item: Item) => ComponentChildren>>;

/** At a phone's width, each row becomes a list of labelled values. */
export function Table<Item>({
  label,
  columns,
  items,
}: {
  label: string;
  columns: Columns<Item>;
  items: readonly Item[];
}): JSX.Element {
  return (
    <table aria-label={label}>
      <thead>
        <tr>
          {Object.keys(columns).map((title) => (
            <th key={title} scope="col">
              {title}
            </th>
          ))}
        </tr>
      </thead>
      <tbody>
        {items.map((item, index) => (
          <tr key={index}>
            {Object.entries(columns).map(([title, cell]) => (
              <td key={title} data-label={title}>
                {cell(item)}
              </td>
            ))}
          </tr>
        ))}
      </tbody>
    </table>
  );
}

/** The first of a long list, and the button that shows more. */
export function useSome<Item>(
  items: readonly Item[],
  first: number,
  noun: string,
): [readonly Item[], JSX.Element | false] {
  const [shown, setShown] = useState(first);
  const more = items.length > shown && (
    <button type="button" class="quiet show-more" onClick={() => setShown(shown + Math.max(first, 200))}>
      Show more {noun} ({number(items.length - shown)} not shown)
    </button>
  );
  return [items.slice(0, shown), more];
}
