import type { ComponentChildren, JSX } from 'preact';
import { useState } from 'preact/hooks';
import { linkTo, type Values } from '../links.ts';

/** A link that asks its question when followed here, and only fills it in when opened elsewhere. */
export function AskLink(props: { view: string; values: Values; children: ComponentChildren }): JSX.Element {
  return (
    <a href={linkTo(props.view, props.values)} data-ask>
      {props.children}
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
