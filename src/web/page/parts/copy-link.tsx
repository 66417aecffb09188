import type { JSX } from 'preact';
import { useState } from 'preact/hooks';

/** With no `link`, that of the address bar. */
export function CopyLink({ link, quiet, children }: { link?: string; quiet?: boolean; children: string }): JSX.Element {
  const [outcome, setOutcome] = useState<{ link: string | undefined; label: string }>();
  async function copy(): Promise<void> {
    const { href } = new URL(link ?? location.href, location.href);
    try {
      await navigator.clipboard.writeText(href);
      setOutcome({ link, label: 'Link copied' });
    } catch {
      history.replaceState(null, '', href);
      setOutcome({ link, label: 'Copy it from the address bar' });
    }
  }
  return (
    <button type="button" class={quiet ? 'quiet' : undefined} onClick={copy} aria-live="polite">
      {outcome && outcome.link === link ? outcome.label : children}
    </button>
  );
}
