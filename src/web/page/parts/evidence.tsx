import type { ComponentChildren, JSX } from 'preact';
import { useLayoutEffect } from 'preact/hooks';
import type { Evidence } from '../../api/evidence.ts';
import type { Sealed } from '../../batches/messages.ts';
import { API, send } from '../api.ts';
import { checkSession } from '../session.tsx';
import { useRequest } from '../use-question.ts';
import { Alert } from './alert.tsx';

export function evidenceName({ sha256 }: Sealed): string {
  return `evidence-${sha256.slice(0, 12)}.json`;
}

export function saveAs(name: string, content: Blob): void {
  const href = URL.createObjectURL(content);
  Object.assign(document.createElement('a'), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

/** The margins of a sheet are filled by the style sheet alone, from these properties. */
export function useMargin(property: '--foot' | '--user', text: string): void {
  useLayoutEffect(() => {
    const { style } = document.documentElement;
    style.setProperty(property, `"${CSS.escape(text)}"`);
    return () => void style.removeProperty(property);
  }, [text]);
}

export function useFoot(reference: string | undefined, sealed?: Sealed): void {
  useMargin(
    '--foot',
    `${reference ? `Case ${reference}` : 'No case given'}${sealed ? ` · ${evidenceName(sealed)}` : ''}`,
  );
}

/** Any printout has the file's digest, and nothing else has the file, so printing saves it too. */
export function SaveEvidence({ evidence }: { evidence: Evidence }): JSX.Element {
  async function save(): Promise<void> {
    if (await checkSession()) saveAs(evidenceName(evidence), new Blob([evidence.text], { type: 'application/json' }));
  }
  useLayoutEffect(() => {
    addEventListener('beforeprint', save);
    return () => removeEventListener('beforeprint', save);
  }, [evidence]);
  return (
    <button type="button" onClick={save}>
      Save evidence file
    </button>
  );
}

/** A file from the server. The page fetches it, since a plain link could neither name the tab's user nor tell of a failure. */
export function Download(props: { path: string; name?: string; primary?: boolean; children: string }): JSX.Element {
  const request = useRequest<void>();
  function fetchFile(event: Event): void {
    event.preventDefault();
    request.run(async (signal) => {
      const response = await send('GET', props.path, undefined, signal);
      const [, given = ''] = /filename="(.*?)"/.exec(response.headers.get('content-disposition') ?? '') ?? [];
      saveAs(props.name ?? given, await response.blob());
    });
  }
  return (
    <>
      <a class={props.primary ? 'button primary' : 'button'} href={API + props.path} onClick={fetchFile}>
        {request.busy && <span class="spinner" />}
        {props.children}
      </a>
      <Alert problem={request.problem} lead="Nothing was saved." />
    </>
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
