import { type FunctionComponent, type JSX, render } from 'preact';
import { useEffect } from 'preact/hooks';
import type { SessionReply } from '../api/session.ts';
import { BatchView } from './batch/batch.tsx';
import { IntakeView } from './batch/intake.tsx';
import { HealthView } from './health/health.tsx';
import { go, linkTo, type Place, typedCase, watchPlace } from './links.ts';
import { LookupView } from './lookup/lookup.tsx';
import { Alert } from './parts/alert.tsx';
import { useMargin } from './parts/evidence.tsx';
import { CoverageView } from './periods/coverage.tsx';
import { HistoryView } from './periods/history.tsx';
import { checkSession, SignIn, type Standing, signOut, watchSession } from './session.tsx';
import { useRequest } from './use-question.ts';

const TABS = {
  lookup: 'Look up',
  requests: 'Paste or drop',
  history: 'History',
  coverage: 'Coverage',
  health: 'Health',
} as const;

const VIEWS = new Map<
  string,
  readonly [tab: keyof typeof TABS, view: FunctionComponent<Place & { session: SessionReply }>]
>([
  ['requests', ['requests', IntakeView]],
  ['batch', ['requests', BatchView]],
  ['history', ['history', HistoryView]],
  ['coverage', ['coverage', CoverageView]],
  ['health', ['health', HealthView]],
]);

interface Shown {
  readonly place: Place;
  readonly visit: number;
  readonly standing: Standing;
}

function App({ place, visit, standing: { session, notice, problem } }: Shown): JSX.Element {
  const leaving = useRequest<void>();
  // A network engineer's role has one tab.
  const confined = Boolean(session?.user) && !session?.may_look_up;
  const [tab, View] = VIEWS.get(confined ? 'health' : place.view) ?? ['lookup', LookupView];
  useMargin('--user', session?.user ? `Printed by ${session.user}` : '');
  useEffect(() => {
    document.title = `${session?.user === null ? 'Sign in' : TABS[tab]} · cgnat`;
    leaving.clear();
    // A page's first two visits are its loading, before and after the session is known.
    if (visit > 2 && !document.activeElement?.closest('main'))
      document.querySelector('main')?.focus({ preventScroll: true });
  }, [visit, session]);

  return (
    <>
      <header class="top">
        <div class="brand">
          <img src={new URL('icon.svg', import.meta.url).href} alt="" width="26" height="26" />
          cgnat
        </div>
        {session?.user && (
          <>
            <nav aria-label="Tasks">
              {Object.entries(confined ? { health: TABS.health } : TABS).map(([name, label]) => (
                <a key={name} href={linkTo(name)} data-tab aria-current={name === tab ? 'page' : undefined}>
                  {label}
                </a>
              ))}
            </nav>
            <div class="who">
              <span>
                {session.sign_in
                  ? session.user
                  : session.records === 'files'
                    ? 'Capture files, not audited'
                    : 'No sign-in: this machine only'}
              </span>
              {session.sign_in && (
                <button type="button" class="quiet" onClick={() => leaving.run(() => signOut(session))}>
                  Sign out
                </button>
              )}
            </div>
          </>
        )}
      </header>
      <main tabIndex={-1}>
        <Alert problem={problem} onRetry={checkSession} />
        <Alert problem={leaving.problem} lead="You are still signed in." />
        {notice && (
          <p class="caveats" role="status">
            {notice}
          </p>
        )}
        {session?.user === null && <SignIn />}
        {session?.user && <View key={visit} {...place} session={session} />}
      </main>
    </>
  );
}

let shown: Shown = { place: { view: '', values: {} }, visit: 0, standing: {} };

function show(change: Partial<Shown>): void {
  shown = { ...shown, ...change };
  render(<App {...shown} />, document.body);
}

watchPlace((place, visit) => show({ place, visit, standing: { ...shown.standing, notice: undefined } }));
watchSession((standing) => show({ standing }));
// A browser may keep the page whole for Back, by when the session may be over.
addEventListener('pagehide', () => render(null, document.body));
addEventListener('pageshow', ({ persisted }) => persisted && location.reload());
addEventListener('dragover', (event) => event.dataTransfer?.types.includes('Files') && event.preventDefault());
addEventListener('drop', (event) => {
  const files = [...(event.dataTransfer?.files ?? [])];
  if (files.length === 0 || event.defaultPrevented) return;
  event.preventDefault();
  if (shown.standing.session?.user) go('requests', { files: 'dropped', case: typedCase() }, { files });
});
