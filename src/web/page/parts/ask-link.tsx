import type { ComponentChildren, JSX } from 'preact';
import { useState } from 'preact/hooks';
import { go, linkTo, type Values } from '../links.ts';

/** A link that asks its question, if it has one, when followed here, and only fills it in when opened elsewhere. */
export function AskLink({
  view,
  values,
  current,
  children,
}: {
  view: string;
  values?: Values;
  current?: boolean;
  children: ComponentChildren;
}): JSX.Element {
  const follow = (event: MouseEvent): void => {
    if (event.ctrlKey || event.metaKey || event.shiftKey) return;
    event.preventDefault();
    go(view, values, { ask: Boolean(values) });
  };
  return (
    <a href={linkTo(view, values)} onClick={follow} aria-current={current ? 'page' : undefined}>
      {children}
    </a>
  );
}

export function CopyLink({ link, quiet, children }: { link: string; quiet?: boolean; children: string }): JSX.Element {
  const { href } = new URL(link, location.href);
  const [tried, setTried] = useState<{ href: string; copied: boolean }>();
  const copied = tried?.href === href ? tried.copied : undefined;
  async function copy(): Promise<void> {
    try {
      await navigator.clipboard.writeText(href);
      setTried({ href, copied: true });
    } catch {
      setTried({ href, copied: false });
    }
  }
  return copied === false ? (
    <label class="field">
      The browser would not copy it. Copy it from here:
      <input readOnly value={href} onFocus={({ currentTarget }) => currentTarget.select()} />
    </label>
  ) : (
    <button type="button" class={quiet ? 'quiet' : undefined} onClick={copy} aria-live="polite">
      {copied ? 'Link copied' : children}
    </button>
  );
}
