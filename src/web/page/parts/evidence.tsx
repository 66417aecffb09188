import type { ComponentChildren, JSX } from 'preact';
import type { Evidence } from '../../api/evidence.ts';
import type { Sealed } from '../../batches/messages.ts';

export function evidenceName({ sha256 }: Sealed): string {
  return `evidence-${sha256.slice(0, 12)}.json`;
}

export function SaveEvidence({ evidence }: { evidence: Evidence }): JSX.Element {
  const save = (): void => {
    const href = URL.createObjectURL(new Blob([evidence.text], { type: 'application/json' }));
    Object.assign(document.createElement('a'), { href, download: evidenceName(evidence) }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60_000);
  };
  return (
    <button type="button" onClick={save}>
      Save evidence file
    </button>
  );
}

/** The buttons that hand an answer on, and the digest to quote with it. */
export function Handover({ sealed, children }: { sealed: Sealed; children: ComponentChildren }): JSX.Element {
  return (
    <section class="handover" aria-label="Hand over">
      <div class="actions">{children}</div>
      <p class="hint">
        SHA-256 of the {sealed.signed && 'signed '}evidence file: <code>{sealed.sha256}</code>
      </p>
    </section>
  );
}
