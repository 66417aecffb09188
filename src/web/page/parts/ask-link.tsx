import type { ComponentChildren, JSX } from 'preact';
import { go, linkTo, type Values } from '../links.ts';

/** A link that asks its question when followed here, and only fills it in when opened elsewhere. */
export function AskLink({
  view,
  values,
  children,
}: {
  view: string;
  values: Values;
  children: ComponentChildren;
}): JSX.Element {
  const follow = (event: MouseEvent): void => {
    if (event.ctrlKey || event.metaKey || event.shiftKey) return;
    event.preventDefault();
    go(view, values, { ask: true });
  };
  return (
    <a href={linkTo(view, values)} onClick={follow}>
      {children}
    </a>
  );
}
