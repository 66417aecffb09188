import { type ComponentChildren, Fragment, type JSX } from 'preact';
import { useState } from 'preact/hooks';
import { Unbroken } from '../lookup/unbroken.tsx';
import { number } from '../words.ts';

export type Columns<Item> = Readonly<Record<string, (item: Item) => ComponentChildren>>;

/** At a phone's width, each row becomes a list of labelled values. */
export function Table<Item>({
  label,
  columns,
  items,
  remark,
}: {
  label: string;
  columns: Columns<Item>;
  items: readonly Item[];
  /** Stands under an item's row, at the table's width. */
  remark?(item: Item): string;
}): JSX.Element {
  const whole = (content: ComponentChildren): ComponentChildren =>
    typeof content === 'string' && content ? (
      <span>
        <Unbroken text={content} />
      </span>
    ) : (
      content
    );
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
          <Fragment key={index}>
            <tr>
              {Object.entries(columns).map(([title, cell]) => (
                <td key={title} data-label={title}>
                  {whole(cell(item))}
                </td>
              ))}
            </tr>
            {remark?.(item) && (
              <tr class="remark">
                <td colSpan={Object.keys(columns).length}>{whole(remark(item))}</td>
              </tr>
            )}
          </Fragment>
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
