import type { ComponentChildren, JSX } from 'preact';
import { useEffect, useRef } from 'preact/hooks';
import { goAfresh } from '../links.ts';
import type { Outcome } from '../use-question.ts';
import { Alert } from './alert.tsx';

interface Props<Reply> {
  readonly outcome: Outcome<Reply>;
  /** The form's fields, which show their own refusals. */
  readonly fields: readonly string[];
  /** What stands there until there is a reply. */
  readonly intro: ComponentChildren;
  /** The reply comes while someone types, so it must not take the focus. */
  readonly live?: boolean;
  children(reply: Reply): ComponentChildren;
}

/** The place beside a form for its reply. */
export function OutcomePane<Reply>({
  outcome: { busy, reply, problem },
  fields,
  intro,
  live,
  children,
}: Props<Reply>): JSX.Element {
  const pane = useRef<HTMLElement>(null);
  const general = problem && !fields.includes(problem.field ?? '') ? problem : undefined;
  useEffect(() => {
    if (live) return;
    if (problem?.field && !general) document.getElementById(problem.field)?.focus();
    if (!reply && !general) return;
    pane.current?.focus({ preventScroll: true });
    // Beside the form, the page goes to its top; below it, to the reply.
    pane.current?.scrollIntoView({ block: 'start' });
  }, [reply, problem]);
  return (
    <section class="outcome" ref={pane} tabIndex={-1} aria-label="Result" aria-busy={busy}>
      {!live && (reply || general) && (
        <div class="onward">
          <button type="button" onClick={() => scrollTo(0, 0)}>
            Edit question
          </button>
          <button type="button" onClick={goAfresh}>
            New question
          </button>
        </div>
      )}
      <Alert problem={general} />
      {reply ? children(reply) : !general && <div class="intro">{intro}</div>}
    </section>
  );
}
